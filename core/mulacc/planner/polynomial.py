"""Plans for polynomial products, by the name of their algorithm."""

import functools
from dataclasses import replace

from mulacc.errors import AlgorithmNotApplicable
from mulacc.formulas.compiled import CompiledFormula
from mulacc.paper import catalogue
from mulacc.planner import cutoffs
from mulacc.planner.in_place import plan_block_fft, plan_paper_transform
from mulacc.planner.plan import POLYNOMIAL_ALGORITHMS, Plan, Problem, unknown_algorithm
from mulacc.planner.recursion import plan_recursion
from mulacc.planner.ring_costs import has_own_leaves, karatsuba_threshold
from mulacc.planner.ring_leaves import ring_polynomial_leaf
from mulacc.planner.ring_polynomial import plan_ring_polynomial


@functools.lru_cache(maxsize=256)
def plan_polynomial(problem: Problem) -> Plan:
    algorithm, word = problem.algorithm, problem.field.family == "word"
    if formula := catalogue.resolve(algorithm, "polynomial", problem.field):
        return _plan_formula(problem, formula)
    match algorithm:
        case "auto" | "multi-prime-fft":
            return plan_ring_polynomial(problem)
        case "classical":
            return ring_polynomial_leaf(problem)
        case "fft" | "tft":
            return plan_paper_transform(problem, algorithm)
        case "block-fft" if word:
            return plan_block_fft(problem)
        case "block-fft":
            detail = f"{algorithm} serves moduli up to 2^64, and not {problem.field}: use auto"
            raise AlgorithmNotApplicable(detail, "/algorithm")
    raise unknown_algorithm(algorithm, POLYNOMIAL_ALGORITHMS)


def _plan_formula(problem: Problem, formula: CompiledFormula) -> Plan:
    """A named formula runs over classical leaves, as the paper has it."""
    if has_own_leaves(problem.field):
        threshold = karatsuba_threshold(problem.field, problem.isa)
    else:
        threshold = cutoffs.word_speeds(problem.isa, problem.field.characteristic).karatsuba_threshold
    plan = plan_recursion(problem, formula, problem.threshold or threshold, ring_polynomial_leaf)
    return replace(plan, threads=problem.threads_for(plan.cost))
