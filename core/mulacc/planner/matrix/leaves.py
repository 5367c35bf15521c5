"""The classical matrix product in any finite ring. Its kernels take any sizes, and only read a and b."""

import functools
import math

from mulacc._kernels import engine, recursion, rings
from mulacc.fields.extension import Extension
from mulacc.planner.costs import cutoffs
from mulacc.planner.costs.rings import Leaf
from mulacc.planner.kinds import Method
from mulacc.planner.matrix.words import word_leaves
from mulacc.planner.plan import Plan, Problem

# A square this small fits on the stack of `recursion.Triangles`.
STACK_SQUARE_BYTES = 4 << 10


def matrix_leaves(problem: Problem) -> list[Plan]:
    costs = problem.costs
    if costs.matrix_leaf is None:
        return word_leaves(costs).plans(problem)
    return [(_by_coefficients if costs.leaves_convert else _own_leaf)(problem, costs.matrix_leaf)]


def small_leaf(problem: Problem) -> Plan | None:
    """For one small product modulo a word, a choice that takes no search."""
    if problem.batch != 1 or max(problem.sizes) > cutoffs.SMALL_MATRIX:
        return None
    costs = problem.costs
    return None if costs.matrix_leaf else word_leaves(costs).by_rule(problem)


@functools.lru_cache(maxsize=256)
def matrix_leaf(problem: Problem) -> Plan:
    return small_leaf(problem) or matrix_leaves(problem)[0]


def triangle_leaf(problem: Problem) -> Plan:
    """One triangle of c. Planes skip the tiles outside it; other leaves get it as rectangles."""
    leaf, (n, k, _) = matrix_leaf(problem), problem.sizes

    def cost(rows: int, cols: int) -> float:
        return matrix_leaf(problem._replace(sizes=(rows, k, cols))).cost

    if leaf.skips_tiles:
        return leaf.under(Method.triangle, cost=cost(min(n, n // 2 + cutoffs.DIAGONAL_ROWS), n))
    options, rectangles, element = [], 0.0, problem.costs.element_bytes
    for halvings in range(max(n, 1).bit_length()):
        side = -(-n // 2**halvings)
        if side * side * element <= max(problem.cap(1) // 4, STACK_SQUARE_BYTES):
            options.append((rectangles + 2**halvings * cost(side, side), side))
        rectangles += 2**halvings * cost(side - side // 2, side // 2)
    seconds, side = min(options)
    # The square on the diagonal may take a quarter of the workspace.
    square = side * side * element
    workspace = max(leaf.workspace, 4 * square if square > STACK_SQUARE_BYTES else 0)
    return leaf.under(
        Method.triangle,
        cost=seconds,
        workspace=workspace,
        build=lambda: recursion.Triangles(leaf.kernel, side),
    )


def _own_leaf(problem: Problem, speed: Leaf) -> Plan:
    cost, workspace = _seconds(problem, speed), min(problem.cap(1), cutoffs.CRAMPED_BYTES)
    description = f"{problem.isa}{speed.suffix} leaves"
    build = functools.partial(engine.ClassicalMatrix, problem.field.ring)
    threads = problem.threads_for(cost)
    return Plan("classical", description, cost, workspace, build, threads=threads, kind=(Method.ring_loops,))


def _seconds(problem: Problem, speed: Leaf) -> float:
    m, k, n = problem.sizes
    rows, cols = (-(-size // unit) * unit for size, unit in zip(sorted((m, n)), speed.tile, strict=True))
    product = speed.product + (speed.repacking if problem.cap(1) < cutoffs.CRAMPED_BYTES else 0)
    each = speed.call + rows * k * cols * product + k * (m + n) * speed.read + m * n * speed.write
    return problem.batch * each * cutoffs.NANOSECOND


def _by_coefficients(problem: Problem, conversion: Leaf) -> Plan:
    """An extension's product, from those of its matrices of coefficients over the prime field."""
    field, (m, k, n) = problem.field, problem.sizes
    assert isinstance(field, Extension)
    share = problem.cap(problem.threads) // problem.threads
    taken, prime_field = min(cutoffs.COEFFICIENT_BYTES, share // 2), field.prime_field
    side = math.isqrt(max(taken, rings.FRAME_BYTES) // (4 * field.degree * prime_field.element_bytes))
    tile = min(m, side), min(k, side), min(n, side) * field.degree
    inner = matrix_leaf(problem.part(prime_field, tile, "classical", share - taken))
    calls = m * k * n * field.degree**2 / max(math.prod(tile), 1)
    # Each tile of c spreads its own rows of a and columns of b.
    spreading = m * k * n * 2 / side * conversion.read * cutoffs.NANOSECOND
    cost = _seconds(problem, conversion) + problem.batch * (calls * inner.cost + spreading)
    return Plan(
        "classical",
        f"{field.degree}×{field.degree} matrices of coefficients over {inner.description}",
        cost,
        taken + inner.workspace,
        lambda: rings.PlanarMatrix(field.ring, inner.kernel, taken),
        threads=problem.threads_for(cost),
        kind=(Method.coefficients, *inner.kind),
    )
