"""Plans for matrix products."""

import functools
from collections.abc import Iterator

from mulacc.paper import catalogue
from mulacc.planner.plan import MATRIX_ALGORITHMS, Plan, Problem, cheapest, unknown_algorithm
from mulacc.planner.recursion import matrix_thresholds, plan_recursion
from mulacc.planner.ring_leaves import matrix_leaf

STRASSEN_WINOGRAD = catalogue.strassen_winograd()


@functools.lru_cache(maxsize=256)
def plan_matrix(problem: Problem) -> Plan:
    if problem.algorithm == "classical":
        return matrix_leaf(problem)
    if problem.algorithm == "auto":
        return cheapest(_candidates(problem))
    formula = catalogue.resolve(problem.algorithm, "matrix", problem.field)
    if formula is None:
        raise unknown_algorithm(problem.algorithm, MATRIX_ALGORITHMS)
    plans = (
        plan_recursion(problem, formula, threshold, matrix_leaf) for threshold in matrix_thresholds(problem)
    )
    return min(plans, key=lambda plan: plan.seconds)


def _candidates(problem: Problem) -> Iterator[Plan]:
    yield matrix_leaf(problem)
    if problem.obstacle:
        return
    for threshold in matrix_thresholds(problem):
        if threshold < min(problem.sizes):
            yield plan_recursion(problem, STRASSEN_WINOGRAD, threshold, matrix_leaf)
