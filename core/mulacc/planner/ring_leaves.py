"""The classical products of GF(2), GF(2^k), GF(p^k) and wide moduli.

Their kernels take any sizes and any workspace, and only read a and b.
"""

import math

from mulacc._kernels import engine, rings
from mulacc.fields.extension import Extension
from mulacc.planner.plan import Plan, Problem
from mulacc.planner.ring_costs import NANOSECOND, has_own_leaves, leaf_speed
from mulacc.planner.word_matrix import word_leaf
from mulacc.planner.word_polynomial import plan_classical

# In less workspace a leaf packs more often, which adds the time of this many AVX-512 products to each.
CRAMPED_BYTES = 64 << 10
CRAMPED_FACTOR = 3
PLANES_BYTES = 4 << 20


def matrix_leaf(problem: Problem) -> Plan:
    """The classical matrix product, in any finite ring."""
    field = problem.field
    if not has_own_leaves(field):
        return word_leaf(problem)
    m, k, n = problem.sizes
    speed = leaf_speed(field, problem.isa)
    rows, cols = (-(-size // unit) * unit for size, unit in zip(sorted((m, n)), speed.tile, strict=True))
    product = speed.product
    if problem.cap(1) < CRAMPED_BYTES:
        product += CRAMPED_FACTOR * leaf_speed(field, "avx512").product
    each = speed.call + rows * k * cols * product + k * (m + n) * speed.read + m * n * speed.write
    cost = problem.batch * each * NANOSECOND
    if isinstance(field, Extension) and field.family == "extension":
        return _planar(problem, field, cost)
    kernel = engine.ClassicalMatrix(field.ring)
    return Plan(kernel, "classical", _leaves(problem), cost, threads=problem.threads_for(cost))


def _planar(problem: Problem, field: Extension, conversions: float) -> Plan:
    m, k, n = problem.sizes
    share = problem.cap(problem.threads) // problem.threads
    planes = min(PLANES_BYTES, share // 2)
    side = math.isqrt(max(planes, rings.FRAME_BYTES) // (4 * field.degree * field.prime_field.element_bytes))
    tile = min(m, side), min(k, side), min(n, side) * field.degree
    inner = matrix_leaf(_over_prime_field(problem, field, tile, share - planes))
    calls = m * k * n * field.degree**2 / max(math.prod(tile), 1)
    # Each tile of c spreads its own rows of a and columns of b.
    spreading = m * k * n * 2 / side * leaf_speed(field, problem.isa).read * NANOSECOND
    cost = conversions + problem.batch * (calls * inner.cost + spreading)
    description = f"{field.degree}×{field.degree} planes of coefficients over {inner.description}"
    kernel = rings.PlanarMatrix(field.ring, inner.kernel, planes)
    return Plan(kernel, "classical", description, cost, threads=problem.threads_for(cost))


def ring_polynomial_leaf(problem: Problem) -> Plan:
    """The classical polynomial product, in any finite ring."""
    field = problem.field
    if not has_own_leaves(field):
        return plan_classical(problem)
    m, n = problem.sizes
    speed = leaf_speed(field, problem.isa)
    product = speed.product / 2 if field.order == 2 else speed.product
    cost = problem.batch * (speed.call + m * n * product + (m + n) * (speed.read + speed.write)) * NANOSECOND
    if not isinstance(field, Extension) or field.family == "binary":
        return Plan(engine.ClassicalPolynomial(field.ring), "classical", _leaves(problem), cost)
    slots = 2 * field.degree - 1
    piece = rings.FRAME_BYTES // (4 * slots * field.prime_field.element_bytes)
    lengths = min(m, piece) * slots, min(n, piece) * slots
    inner = ring_polynomial_leaf(_over_prime_field(problem, field, lengths, 0))
    kernel = rings.Kronecker(field.ring, field.ring, inner.kernel, rings.Pieces(piece, piece))
    few, many = sorted(max(1, length / piece) for length in (m, n))
    cost = few * (cost + problem.batch * many * inner.cost)
    return Plan(kernel, "classical", f"Kronecker substitution over {inner.description}", cost)


def _over_prime_field(problem: Problem, field: Extension, sizes: tuple[int, ...], workspace: int) -> Problem:
    return Problem(sizes, 1, 1, field.prime_field, "classical", None, workspace, 1, None, problem.isa)


def _leaves(problem: Problem) -> str:
    field, isa = problem.field, problem.isa
    if isa == "portable":
        return "portable leaves"
    if field.family == "wide":
        kind = "ifma" if isa == "avx512" else "limb"
    elif (field.order == 2 and len(problem.sizes) == 2) or field.degree > 16:
        kind = "clmul"
    else:
        kind = "gfni" if isa == "avx512" else "shuffle"
    return f"{isa}-{kind} leaves"
