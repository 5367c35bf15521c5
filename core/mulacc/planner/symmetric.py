"""Plans for a·aᵀ and a·a, whose two factors are one matrix."""

import functools
from dataclasses import replace

from mulacc._kernels import recursion
from mulacc.errors import AlgorithmNotApplicable
from mulacc.fields import Field
from mulacc.formulas.catalogue import resolve
from mulacc.formulas.program import Product, Program
from mulacc.formulas.schedules import PLAIN_SQUARE, SQUARE
from mulacc.formulas.symmetric import PLAIN, five_products
from mulacc.planner.matrix import matrix_leaf, plan_matrix
from mulacc.planner.plan import Plan, Problem, cheapest
from mulacc.planner.recursion import (
    count_levels,
    matrix_levels,
    matrix_thresholds,
    native_program,
    step_cost,
    steps_cost,
)

# A classical triangle's share of the whole product's time.
TRIANGLE_SHARE = 0.55
# `auto` splits no matrix of this size or less, unless it is given a threshold.
SMALLEST_SPLIT = 128
# An addition from a transposed block takes as long as this many plain ones.
TRANSPOSED_PASSES = 3


@functools.lru_cache(maxsize=256)
def plan_syrk(problem: Problem, both_triangles: bool) -> Plan:
    """The sizes are (n, k, n). The kernel serves either triangle, or else the whole."""
    if both_triangles and problem.algorithm == "classical":
        return matrix_leaf(problem)
    triangle = _plan_triangle(problem)
    if not both_triangles:
        return triangle
    mirror = problem.batch * TRANSPOSED_PASSES * step_cost(problem.sizes[0] ** 2, problem.field)
    whole = replace(triangle, description=f"{triangle.description}, mirrored", cost=triangle.cost + mirror)
    if problem.algorithm == "auto" and not problem.threshold:
        return cheapest([plan_matrix(_shared(problem)), whole])
    return whole


def _plan_triangle(problem: Problem) -> Plan:
    field = problem.field
    match problem.algorithm:
        case "classical":
            return _on_blocks(problem, PLAIN, max(problem.sizes))
        case "auto":
            plans = _recursions(problem, PLAIN) if _splits(problem) else []
            if plans and field.is_field and not problem.obstacle:
                plans += _recursions(problem, five_products(field.characteristic))
            if not (plans and problem.threshold):
                plans.insert(0, _on_blocks(problem, PLAIN, max(problem.sizes)))
            return cheapest(plans)
        case "strassen-winograd":
            _require_skew_unitary(field)
            problem.require_writable(problem.algorithm)
            return cheapest(_recursions(problem, five_products(field.characteristic)))
    return _by_formula(problem, PLAIN)


@functools.lru_cache(maxsize=256)
def plan_square(problem: Problem) -> Plan:
    """The sizes are (n, n, n)."""
    match problem.algorithm:
        case "classical":
            return matrix_leaf(problem)
        case "auto":
            shared = plan_matrix(_shared(problem))
            if problem.obstacle or not _splits(problem):
                return shared
            return cheapest([shared, *_recursions(problem, SQUARE)])
        case "strassen-winograd":
            problem.require_writable(problem.algorithm)
            return cheapest(_recursions(problem, SQUARE))
    return _by_formula(problem, PLAIN_SQUARE)


def _by_formula(problem: Problem, plain: Program) -> Plan:
    """A formula needs distinct factors, so it takes the general products of the classical schedule."""
    if not resolve(problem.algorithm, "matrix", problem.field):
        return plan_matrix(problem)  # which refuses the name
    return cheapest(_recursions(problem, plain))


def _require_skew_unitary(field: Field) -> None:
    if not field.is_field:
        detail = f"strassen-winograd for a·aᵀ needs a matrix Y with Y·Yᵀ = −I, and has none in {field.name}"
        raise AlgorithmNotApplicable(f"{detail}, which is no field: use auto", "/algorithm")


def _shared(problem: Problem) -> Problem:
    return problem._replace(obstacle="both factors are a")


def _recursions(problem: Problem, program: Program) -> list[Plan]:
    """The schedule with each number of levels that is worth a try."""
    return [_on_blocks(problem, program, threshold) for threshold in matrix_thresholds(problem)]


def _splits(problem: Problem) -> bool:
    return min(problem.sizes) > (problem.threshold or SMALLEST_SPLIT)


def _on_blocks(problem: Problem, program: Program, threshold: int) -> Plan:
    """A schedule down to the threshold. Its general products are by the problem's own algorithm."""
    assert program.shape is not None
    products = [step for step in program.steps if isinstance(step, Product)]
    triangular = any(step.dst.region == "low" for step in products)
    grain = 2 if any(step.dst.region == "left" for step in program.steps) else 1
    levels = matrix_levels(program, problem.sizes, threshold, grain)
    leaf = matrix_leaf(problem._replace(sizes=levels[-1] if levels else problem.sizes))
    generals = [plan_matrix(problem._replace(sizes=sizes)) for sizes in levels or [(1, 1, 1)]]
    general = generals[0] if levels else leaf

    cost, count = leaf.cost * (TRIANGLE_SHARE if triangular else 1), sum(step.is_general for step in products)
    for (n, k, _), below in zip(reversed(levels), reversed(generals), strict=False):
        additions = problem.batch * steps_cost(program, (n * k, 0, n * n), problem.field)
        cost = (len(products) - count) * cost + count * below.cost + additions

    native = native_program(program, problem.field)
    kernel = (
        recursion.SymmetricRecursion(leaf.kernel, general.kernel, native, program.shape[1], grain, threshold)
        if triangular
        else recursion.MatrixRecursion(leaf.kernel, general.kernel, native, program.shape, threshold)
    )
    name = "strassen-winograd" if program.writes_inputs else generals[0].algorithm
    schedule = (
        f"{name}'s schedule for {'a·aᵀ' if triangular else 'a·a'}" if program.writes_inputs else "halving"
    )
    description = f"{count_levels(len(levels))} of {schedule} over {leaf.description}"
    if levels:
        description += f", with general products by {general.description}"
    elif problem.algorithm in ("auto", "classical"):
        name, description = leaf.algorithm, f"a triangle by {leaf.description}"
    borrows = bool(levels) and (program.writes_inputs or general.writes_inputs)
    return Plan(kernel, name, description, cost, borrows, max(leaf.threads, general.threads))
