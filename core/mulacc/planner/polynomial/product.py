"""Chooses the plan of a polynomial product."""

import functools

from mulacc.formulas.compiled import CompiledFormula
from mulacc.operands.obstacles import SAME_ARRAY
from mulacc.paper import catalogue
from mulacc.planner.costs import cutoffs
from mulacc.planner.names import POLYNOMIAL_ALGORITHMS, unknown_algorithm
from mulacc.planner.plan import Plan, Planner, Problem, ranked
from mulacc.planner.polynomial.additive import (
    ADDITIVE_FFT,
    additive_fft_candidates,
    additive_transforms,
    is_binary,
)
from mulacc.planner.polynomial.blocks import BLOCK_FFT, block_fft_candidates, block_transforms
from mulacc.planner.polynomial.evaluated import evaluations
from mulacc.planner.polynomial.folding import plan_multi_prime
from mulacc.planner.polynomial.in_place import plan_paper_transform, truncated_transforms
from mulacc.planner.polynomial.leaves import polynomial_leaf
from mulacc.planner.polynomial.rings import plan_whole_lift, ring_candidates
from mulacc.planner.polynomial.words import best_word_product, small_word_product, word_candidates
from mulacc.planner.recursion import plan_recursion


def polynomial_candidates(problem: Problem) -> list[Plan]:
    costs = problem.costs
    match problem.algorithm:
        case "auto" if costs.polynomial_leaf:
            return ring_candidates(problem, best_polynomial)
        case "auto" if small := small_word_product(problem):
            return [small]
        case "auto":
            return word_candidates(problem)
        case "classical":
            return [polynomial_leaf(problem)]
        case "fft" | "tft":
            return [plan_paper_transform(problem, problem.algorithm)]
        case "multi-prime-fft" if costs.word_transforms:
            return [plan_multi_prime(problem)]
        case "multi-prime-fft":
            return [plan_whole_lift(problem, best_polynomial)]
        case "block-fft":
            return block_fft_candidates(problem, _of_blocks(problem))
        case "additive-fft":
            return additive_fft_candidates(problem)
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
    if is_binary(problem.field):
        return ranked([reading, *additive_transforms(free, whole=True)])[0]
    each = reading.cost / max(problem.batch, 1)
    threads = problem.threads_for(each)
    plans = block_transforms(free, threads, _of_blocks(problem), each)[:1]
    m, n = problem.sizes
    plans += truncated_transforms(problem.costs, m, n, problem.cap(threads))
    plans += evaluations(problem.costs, m, n, problem.cap(threads), borrows=True)
    return ranked([reading, *(plan.for_batch(problem, threads) for plan in plans)])[0]


def _of_blocks(problem: Problem) -> Planner:
    return best_word_product if problem.costs.word_transforms else best_polynomial


def _by_formula(problem: Problem, formula: CompiledFormula) -> Plan:
    """A named formula runs over classical leaves, as the paper has it."""
    threshold = problem.threshold or problem.costs.karatsuba_threshold
    plan = plan_recursion(problem, formula, threshold, polynomial_leaf)
    return plan.but(threads=problem.threads_for(plan.cost))
