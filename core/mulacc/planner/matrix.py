"""Plans for matrix products."""

import functools
import math
from dataclasses import replace

from mulacc._kernels import engine
from mulacc.formulas.program import Program
from mulacc.formulas.schedules import STRASSEN_WINOGRAD
from mulacc.planner import cutoffs
from mulacc.planner.plan import MATRIX_ALGORITHMS, Plan, Problem, unknown_algorithm
from mulacc.planner.recursion import matrix_levels, recursive_kernel


@functools.lru_cache(maxsize=256)
def plan_matrix(problem: Problem) -> Plan:
    match problem.algorithm:
        case "auto" | "classical":
            return matrix_leaf(problem)
        case "strassen-winograd":
            problem.require_writable(problem.algorithm)
            threshold = problem.threshold or cutoffs.STRASSEN_THRESHOLD
            return recursive(problem, problem.algorithm, STRASSEN_WINOGRAD, threshold)
    raise unknown_algorithm(problem.algorithm, MATRIX_ALGORITHMS)


def matrix_leaf(problem: Problem) -> Plan:
    """The fastest classical product at these sizes. Its kernel takes any sizes, and only reads a and b."""
    cost = problem.batch * math.prod(problem.sizes) * 1e-9
    return Plan(engine.ClassicalMatrix(problem.field.ring), "classical", f"{problem.isa} leaves", cost)


def recursive(problem: Problem, name: str, program: Program, threshold: int) -> Plan:
    levels = matrix_levels(program, problem.sizes, threshold)
    leaf = matrix_leaf(problem._replace(sizes=levels[-1] if levels else problem.sizes))
    return replace(
        leaf,
        kernel=recursive_kernel(program, problem.field, leaf.kernel, threshold),
        algorithm=name,
        description=f"{len(levels)} levels of {name} over {leaf.description}",
        cost=leaf.cost * program.counts.products ** len(levels),
        writes_inputs=bool(levels),
    )
