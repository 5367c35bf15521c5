"""Plans for a·aᵀ and a·a, whose two factors are one matrix."""

import functools
from collections.abc import Iterator
from dataclasses import replace

from mulacc._kernels import matrices, recursion
from mulacc._kernels.engine import Kernel
from mulacc.errors import AlgorithmNotApplicable
from mulacc.fields import Field
from mulacc.formulas.program import Multiply, Program
from mulacc.paper import PLAIN_SQUARE, PLAIN_SYRK, SQUARE, five_products
from mulacc.planner.estimate import counted
from mulacc.planner.matrix import plan_matrix
from mulacc.planner.plan import Plan, Problem, cheapest
from mulacc.planner.recursion import (
    matrix_levels,
    matrix_thresholds,
    native_program,
    passes_cost,
    steps_cost,
)
from mulacc.planner.ring_leaves import matrix_leaf

# A triangle by planes takes as long as half of the rows and this many more, for the tiles on its diagonal.
DIAGONAL_ROWS = 16
# A square this small fits on the stack.
SMALL_SQUARE_BYTES = 4 << 10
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
    mirror = problem.batch * passes_cost(problem.field, problem.sizes[0] ** 2, TRANSPOSED_PASSES)
    whole = replace(triangle, description=f"{triangle.description}, mirrored", cost=triangle.cost + mirror)
    if problem.algorithm == "auto" and not problem.threshold:
        return cheapest([plan_matrix(_shared(problem)), whole])
    return whole


def _plan_triangle(problem: Problem) -> Plan:
    field = problem.field
    match problem.algorithm:
        case "classical":
            return _on_blocks(problem, PLAIN_SYRK, max(problem.sizes))
        case "auto":
            return cheapest(_candidates(problem))
        case "strassen-winograd":
            _require_skew_unitary(field)
            problem.require_writable(problem.algorithm)
            return cheapest(_recursions(problem, five_products(field.characteristic)))
    # A formula needs distinct factors, so it takes the general products of the classical schedule.
    return cheapest(_recursions(problem, PLAIN_SYRK))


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
    return cheapest(_recursions(problem, PLAIN_SQUARE))


def _candidates(problem: Problem) -> Iterator[Plan]:
    if not problem.threshold or not _splits(problem):
        yield _on_blocks(problem, PLAIN_SYRK, max(problem.sizes))
    if not _splits(problem):
        return
    # Halving saves nothing by itself: it only opens the way to fast general products.
    yield from (
        plan
        for plan in _recursions(problem, PLAIN_SYRK)
        if problem.threshold or plan.algorithm != "classical"
    )
    if problem.field.is_field and not problem.obstacle:
        yield from _recursions(problem, five_products(problem.field.characteristic))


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


def _triangle_leaf(problem: Problem) -> Plan:
    """The classical triangle. Planes skip the tiles outside it; other leaves get it as rectangles."""
    leaf, (n, k, _) = matrix_leaf(problem), problem.sizes

    def cost(rows: int, cols: int) -> float:
        return matrix_leaf(problem._replace(sizes=(rows, k, cols))).cost

    if isinstance(leaf.kernel, matrices.PlaneMatrix):
        return replace(leaf, cost=cost(min(n, n // 2 + DIAGONAL_ROWS), n))
    options, rectangles = [], 0.0
    for halvings in range(max(n, 1).bit_length()):
        side = -(-n // 2**halvings)
        if side * side * problem.field.element_bytes <= max(problem.cap(1) // 4, SMALL_SQUARE_BYTES):
            options.append((rectangles + 2**halvings * cost(side, side), side))
        rectangles += 2**halvings * cost(side - side // 2, side // 2)
    seconds, side = min(options)
    return replace(leaf, kernel=recursion.Triangles(leaf.kernel, side), cost=seconds)


def _on_blocks(problem: Problem, program: Program, threshold: int) -> Plan:
    """A schedule down to the threshold. Its general products are by the problem's own algorithm."""
    levels = matrix_levels(program, problem.sizes, threshold, _grain(program))
    bottom = problem._replace(sizes=levels[-1] if levels else problem.sizes)
    leaf = _triangle_leaf(bottom) if _is_triangular(program) else matrix_leaf(bottom)
    generals = [plan_matrix(problem._replace(sizes=sizes)) for sizes in levels]
    # With no level to run, a named algorithm must still be one that applies.
    general = generals[0] if levels else plan_matrix(bottom) if _is_named(problem) else leaf

    cost = leaf.cost
    distinct = sum(isinstance(step, Multiply) and step.is_general for step in program.steps)
    for (n, k, _), below in zip(reversed(levels), reversed(generals), strict=True):
        steps = problem.batch * steps_cost(program, (n * k, 0, n * n), problem.field)
        cost = (program.counts.products - distinct) * cost + distinct * below.cost + steps
    return Plan(
        _kernel(program, problem.field, leaf, general, threshold),
        "strassen-winograd" if program.writes_inputs else general.algorithm,
        _description(problem, program, len(levels), leaf, general),
        cost,
        writes_inputs=bool(levels) and (program.writes_inputs or general.writes_inputs),
        threads=max(leaf.threads, general.threads),
    )


def _kernel(program: Program, field: Field, leaf: Plan, general: Plan, threshold: int) -> Kernel:
    assert program.shape is not None
    parts = leaf.kernel, general.kernel, native_program(program, field)
    if _is_triangular(program):
        return recursion.SymmetricRecursion(*parts, program.shape[1], _grain(program), threshold)
    return recursion.MatrixRecursion(*parts, program.shape, threshold)


def _description(problem: Problem, program: Program, levels: int, leaf: Plan, general: Plan) -> str:
    if not levels and not _is_named(problem):
        return f"a triangle by {leaf.description}"
    product = "a·aᵀ" if _is_triangular(program) else "a·a"
    schedule = f"strassen-winograd for {product}" if program.writes_inputs else "classical halving"
    rest = f", with general products by {general.description}" if levels else ""
    return f"{counted(levels, 'level')} of {schedule} over {leaf.description}{rest}"


def _is_named(problem: Problem) -> bool:
    return problem.algorithm not in ("auto", "classical")


def _is_triangular(program: Program) -> bool:
    return any(step.dst.region == "low" for step in program.steps)


def _grain(program: Program) -> int:
    """What a block's width must be a multiple of."""
    return 2 if any(step.dst.region == "left" for step in program.steps) else 1
