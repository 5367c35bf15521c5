"""The classical polynomial product in any finite ring. Its kernels take any lengths, and only read."""

import functools

from mulacc._kernels import domains, engine, rings, transforms
from mulacc.fields.extension import Extension
from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan, Problem


def polynomial_leaf(problem: Problem) -> Plan:
    costs, (m, n) = problem.costs, problem.sizes
    if (speed := costs.polynomial_leaf) is None:
        return word_classical(costs, m, n).for_batch(problem)
    each = speed.call + m * n * speed.product + (m + n) * (speed.read + speed.write)
    cost = problem.batch * each * cutoffs.NANOSECOND
    if costs.leaves_convert:
        return _by_kronecker(problem, cost)
    description = f"{problem.isa}{speed.suffix} leaves"
    build = functools.partial(engine.ClassicalPolynomial, problem.field.ring)
    return Plan("classical", description, cost, 0, build, kind=(Method.ring_loops,))


def word_classical(costs: Costs, m: int, n: int) -> Plan:
    """One product modulo a word."""
    # Each coefficient of c is reduced once, at about the price of 8 terms.
    terms = m * n + 8 * (m + n) if min(m, n) > 1 else 3 * m * n
    cost = cutoffs.LEAF_SECONDS + terms * costs.word_speeds.classical * 1e-9
    build = functools.partial(_word_kernel, costs)
    return Plan("classical", f"{costs.isa} leaves", cost, 0, build, kind=(Method.word_loops,))


@functools.lru_cache(maxsize=256)
def _word_kernel(costs: Costs) -> engine.Kernel:
    return transforms.WordClassical(costs.field.ring)


def _by_kronecker(problem: Problem, conversions: float) -> Plan:
    """An extension's product over its prime field, in pieces that fit the stack."""
    field, (m, n) = problem.field, problem.sizes
    assert isinstance(field, Extension)
    slots, prime_field = 2 * field.degree - 1, field.prime_field
    piece = rings.FRAME_BYTES // (4 * slots * prime_field.element_bytes)
    lengths = min(m, piece) * slots, min(n, piece) * slots
    inner = polynomial_leaf(problem.part(prime_field, lengths, "classical", 0))
    few, many = sorted(max(1, length / piece) for length in (m, n))
    return Plan(
        "classical",
        f"Kronecker substitution over {inner.description}",
        few * (conversions + problem.batch * many * inner.cost),
        0,
        lambda: domains.Lifted(
            domains.Kronecker(field.ring, field.ring), (inner.kernel,), 1, domains.Pieces(piece, piece)
        ),
        kind=(Method.kronecker, *inner.kind),
    )
