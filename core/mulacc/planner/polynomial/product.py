"""Chooses the plan of a polynomial product."""

import functools

from mulacc.formulas.compiled import CompiledFormula
from mulacc.operands.obstacles import SAME_ARRAY
from mulacc.paper import catalogue
from mulacc.planner.costs import cutoffs
from mulacc.planner.names import POLYNOMIAL_ALGORITHMS, unknown_algorithm
from mulacc.planner.plan import Plan, Problem, ranked
from mulacc.planner.polynomial.additive import (
    ADDITIVE_FFT,
)
from mulacc.planner.polynomial.blocks import BLOCK_FFT, block_fft_candidates
from mulacc.planner.polynomial.in_place import plan_paper_transform
from mulacc.planner.polynomial.leaves import polynomial_leaf
from mulacc.planner.recursion import plan_recursion


def polynomial_candidates(problem: Problem) -> list[Plan]:
    match problem.algorithm:
        case "auto":
            return problem.methods.polynomials(problem)
        case "classical":
            return [polynomial_leaf(problem)]
        case "fft" | "tft":
            return [plan_paper_transform(problem, problem.algorithm)]
        case "multi-prime-fft":
            return [problem.methods.multi_prime_fft(problem)]
        case "block-fft":
            return block_fft_candidates(problem)
        case "additive-fft":
            return problem.methods.additive_fft(problem)
        case name if formula := catalogue.resolve(name, "polynomial", problem.field):
            return [_by_formula(problem, formula)]
    raise unknown_algorithm(problem.algorithm, POLYNOMIAL_ALGORITHMS)


@functools.lru_cache(maxsize=256)
def best_polynomial(problem: Problem) -> Plan:
    return polynomial_candidates(problem)[0]


def plan_polynomial(problem: Problem) -> Plan:
    return (_best_square if problem.obstacle == SAME_ARRAY else best_polynomial)(problem).built()


@functools.lru_cache(maxsize=64)
def _best_square(problem: Problem) -> Plan:
    """A transform in place may borrow the one input, if it takes the whole product: parts would overlap."""
    free = problem._replace(obstacle=None)
    if problem.algorithm == BLOCK_FFT:
        return best_polynomial(free)
    reading = best_polynomial(problem)
    if problem.algorithm not in ("auto", ADDITIVE_FFT) or sum(problem.sizes) <= cutoffs.SHORTEST_BLOCK_FFT:
        return reading
    each = reading.cost / max(problem.batch, 1)
    return ranked([reading, *problem.methods.squares(free, problem.threads_for(each), each)])[0]


def _by_formula(problem: Problem, formula: CompiledFormula) -> Plan:
    """A named formula runs over classical leaves, as the paper has it."""
    threshold = problem.threshold or problem.costs.karatsuba_threshold
    plan = plan_recursion(problem, formula, threshold, polynomial_leaf)
    return plan.but(threads=problem.threads_for(plan.cost))
