"""Plans for polynomial products."""

import functools
import math

from mulacc._kernels import engine
from mulacc.formulas.schedules import KARATSUBA
from mulacc.planner import cutoffs
from mulacc.planner.plan import POLYNOMIAL_ALGORITHMS, Plan, Problem, unknown_algorithm
from mulacc.planner.recursion import recursive_kernel


@functools.lru_cache(maxsize=256)
def plan_polynomial(problem: Problem) -> Plan:
    cost = problem.batch * math.prod(problem.sizes) * 1e-9
    leaf = Plan(engine.ClassicalPolynomial(problem.field.ring), "classical", f"{problem.isa} leaves", cost)
    if problem.algorithm == "classical" or (problem.algorithm == "auto" and problem.obstacle):
        return leaf
    if problem.algorithm not in ("auto", "karatsuba"):
        raise unknown_algorithm(problem.algorithm, POLYNOMIAL_ALGORITHMS)
    problem.require_writable("karatsuba")
    threshold = problem.threshold or cutoffs.KARATSUBA_THRESHOLD
    levels = max(0, math.ceil(math.log2(max(1, min(problem.sizes)) / threshold)))
    kernel = recursive_kernel(KARATSUBA, problem.field, leaf.kernel, threshold)
    description = f"{levels} levels of karatsuba over {leaf.description}"
    return Plan(kernel, "karatsuba", description, cost * 0.75**levels, writes_inputs=levels > 0)
