"""The classical polynomial product in any finite ring. Its kernels take any lengths, and only read."""

import functools

from mulacc._kernels import engine, transforms
from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.costs.rings import Leaf
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan, Problem


def polynomial_leaf(problem: Problem) -> Plan:
    return problem.methods.polynomial_leaf(problem)


def polynomial_seconds(problem: Problem, speed: Leaf) -> float:
    m, n = problem.sizes
    each = speed.call + m * n * speed.product + (m + n) * (speed.read + speed.write)
    return problem.batch * each * cutoffs.NANOSECOND


def native_polynomial(problem: Problem, speed: Leaf) -> Plan:
    """By the native ring's own loops."""
    description, cost = f"{problem.isa}{speed.suffix} leaves", polynomial_seconds(problem, speed)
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
