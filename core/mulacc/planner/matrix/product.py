"""Chooses the plan of a matrix product."""

import functools

from mulacc.formulas.compiled import CompiledFormula
from mulacc.operands.bounds import Bounds
from mulacc.paper import catalogue
from mulacc.planner.costs import cutoffs
from mulacc.planner.matrix.leaves import matrix_leaf, matrix_leaves, small_leaf
from mulacc.planner.matrix.narrow import narrow_leaves
from mulacc.planner.matrix.summing import summing_recursions
from mulacc.planner.matrix.words import word_leaves
from mulacc.planner.names import MATRIX_ALGORITHMS, unknown_algorithm
from mulacc.planner.plan import Plan, Problem, contest, ranked
from mulacc.planner.recursion import matrix_thresholds, plan_recursion

STRASSEN_WINOGRAD = catalogue.strassen_winograd()


def matrix_candidates(problem: Problem) -> list[Plan]:
    match problem.algorithm:
        case _ if choice := _by_rule(problem):
            return [choice, *matrix_leaves(problem)]
        case "classical":
            return matrix_leaves(problem)
        case "auto":
            leaves = matrix_leaves(problem)
            if _is_small(problem, leaves[0]):
                return leaves
            if problem.obstacle:
                return contest(leaves, ranked(summing_recursions(problem, leaves[0], best_matrix)))
            return contest(leaves, _recursions(problem, STRASSEN_WINOGRAD))
        case name if formula := catalogue.resolve(name, "matrix", problem.field):
            return _recursions(problem, formula)
    raise unknown_algorithm(problem.algorithm, MATRIX_ALGORITHMS)


@functools.lru_cache(maxsize=256)
def best_matrix(problem: Problem) -> Plan:
    return _by_rule(problem) or matrix_candidates(problem)[0]


def plan_matrix(problem: Problem) -> Plan:
    return best_matrix(problem).built()


def narrow_matrix_candidates(problem: Problem, bounds: Bounds) -> list[Plan]:
    """Modulo a word, for inputs within these bounds. None has a level of recursion: its sums would not be."""
    (a, b), n = bounds, problem.field.characteristic
    plans = [*narrow_leaves(problem, bounds)]
    if n > 1 << 16 and not (a.signed or b.signed):
        plans += word_leaves(problem.costs, a.most * b.most).plans(problem)
    return ranked(plans)


@functools.lru_cache(maxsize=256)
def plan_narrow_matrix(problem: Problem, bounds: Bounds) -> Plan | None:
    return next((plan.built() for plan in narrow_matrix_candidates(problem, bounds)), None)


def _by_rule(problem: Problem) -> Plan | None:
    return (
        small_leaf(problem) if problem.algorithm in ("auto", "classical") and not problem.threshold else None
    )


def _is_small(problem: Problem, leaf: Plan) -> bool:
    if problem.threshold:
        return min(problem.sizes) <= problem.threshold
    return leaf.cost < cutoffs.WORTH_A_LEVEL_SECONDS or min(problem.sizes) < 2 * cutoffs.SMALLEST_BLOCK


def _recursions(problem: Problem, formula: CompiledFormula) -> list[Plan]:
    return ranked(plan_recursion(problem, formula, x, matrix_leaf) for x in matrix_thresholds(problem))
