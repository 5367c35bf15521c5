"""Plans for matrix products."""

import functools
from collections.abc import Iterator

from mulacc.formulas import catalogue
from mulacc.planner.plan import MATRIX_ALGORITHMS, Plan, Problem, cheapest, unknown_algorithm
from mulacc.planner.recursion import plan_recursion
from mulacc.planner.ring_leaves import ring_matrix_leaf

# No level pays on blocks smaller than this.
SMALLEST_BLOCK = 32


@functools.lru_cache(maxsize=256)
def plan_matrix(problem: Problem) -> Plan:
    if problem.algorithm == "classical":
        return matrix_leaf(problem)
    if problem.algorithm == "auto":
        return cheapest(_candidates(problem))
    formula = catalogue.resolve(problem.algorithm, "matrix", problem.field)
    if formula is None:
        raise unknown_algorithm(problem.algorithm, MATRIX_ALGORITHMS)
    plans = (plan_recursion(problem, formula, threshold, matrix_leaf) for threshold in _thresholds(problem))
    return min(plans, key=lambda plan: plan.seconds)


def matrix_leaf(problem: Problem) -> Plan:
    """The fastest classical product at these sizes. Its kernel takes any sizes, and only reads a and b."""
    return ring_matrix_leaf(problem)


def _candidates(problem: Problem) -> Iterator[Plan]:
    yield matrix_leaf(problem)
    if problem.obstacle:
        return
    for threshold in _thresholds(problem):
        if threshold < min(problem.sizes):
            yield plan_recursion(problem, catalogue.built_in("strassen-winograd"), threshold, matrix_leaf)


def _thresholds(problem: Problem) -> list[int]:
    """The caller's, or one for each number of halvings from one up. A named formula recurses if it can."""
    if problem.threshold:
        return [problem.threshold]
    smallest = min(problem.sizes)
    halved = (smallest >> levels for levels in range(1, smallest.bit_length()))
    return [size for size in halved if size >= SMALLEST_BLOCK] or [2 * SMALLEST_BLOCK]
