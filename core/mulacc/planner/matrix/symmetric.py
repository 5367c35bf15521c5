"""Plans for a·aᵀ and a·a, whose two factors are one matrix."""

import functools
from collections.abc import Iterator

from mulacc._kernels import recursion
from mulacc._kernels.engine import Kernel
from mulacc.fields import Field
from mulacc.formulas.program import Multiply, Program
from mulacc.operands.obstacles import NO_BORROWING
from mulacc.paper import PLAIN_SQUARE, PLAIN_SYRK, SQUARE, five_products
from mulacc.planner.costs import cutoffs
from mulacc.planner.kinds import Method
from mulacc.planner.matrix.leaves import matrix_leaf, matrix_leaves, triangle_leaf
from mulacc.planner.matrix.product import best_matrix, matrix_candidates
from mulacc.planner.plan import Plan, Problem, contest, counted, ranked, refusal
from mulacc.planner.programs import native_program
from mulacc.planner.recursion import matrix_levels, matrix_thresholds, steps_cost


def syrk_candidates(problem: Problem, both_triangles: bool) -> list[Plan]:
    """The sizes are (n, k, n). A kernel serves either triangle, or else the whole."""
    match problem.algorithm:
        case _ if not both_triangles:
            return _triangles(problem)
        case "classical":
            return matrix_leaves(problem)
        case "auto" if not problem.threshold:
            return contest(_as_general(problem), _mirrored(problem))
    return _mirrored(problem)


def _triangles(problem: Problem) -> list[Plan]:
    match problem.algorithm:
        case "auto" if _splits(problem):
            return ranked(_split_triangles(problem))
        case "auto" | "classical":
            return [_on_blocks(problem, PLAIN_SYRK, max(problem.sizes))]
        case "strassen-winograd":
            _require_skew_unitary(problem.field)
            problem.require_writable(problem.algorithm)
            return _recursions(problem, five_products(problem.field.characteristic))
    # A formula needs distinct factors, so it takes the general products of the classical schedule.
    return _recursions(problem, PLAIN_SYRK)


def square_candidates(problem: Problem) -> list[Plan]:
    """The sizes are (n, n, n)."""
    match problem.algorithm:
        case "classical":
            return matrix_leaves(problem)
        case "auto" if problem.obstacle or not _splits(problem):
            return _as_general(problem)
        case "auto":
            return contest(_as_general(problem), _recursions(problem, SQUARE))
        case "strassen-winograd":
            problem.require_writable(problem.algorithm)
            return _recursions(problem, SQUARE)
    return _recursions(problem, PLAIN_SQUARE)


@functools.lru_cache(maxsize=256)
def plan_syrk(problem: Problem, both_triangles: bool) -> Plan:
    return syrk_candidates(problem, both_triangles)[0].built()


@functools.lru_cache(maxsize=256)
def plan_square(problem: Problem) -> Plan:
    return square_candidates(problem)[0].built()


def _as_general(problem: Problem) -> list[Plan]:
    return matrix_candidates(problem._replace(obstacle=NO_BORROWING))


def _mirrored(problem: Problem) -> list[Plan]:
    mirror = problem.batch * problem.costs.passes_seconds(problem.sizes[0] ** 2, cutoffs.TRANSPOSED_PASSES)
    plans = _triangles(problem)
    return [
        x.under(Method.mirrored, description=f"{x.description}, mirrored", cost=x.cost + mirror)
        for x in plans
    ]


def _split_triangles(problem: Problem) -> Iterator[Plan]:
    if not problem.threshold:
        yield _on_blocks(problem, PLAIN_SYRK, max(problem.sizes))
    # Halving saves nothing by itself: it only opens the way to fast general products.
    halved = _recursions(problem, PLAIN_SYRK)
    yield from (plan for plan in halved if problem.threshold or plan.algorithm != "classical")
    if problem.field.is_field and not problem.obstacle:
        yield from _recursions(problem, five_products(problem.field.characteristic))


def _require_skew_unitary(field: Field) -> None:
    if not field.is_field:
        detail = f"strassen-winograd for a·aᵀ needs a matrix Y with Y·Yᵀ = −I, and has none in {field.name}"
        raise refusal(f"{detail}, which is no field: use auto")


def _recursions(problem: Problem, program: Program) -> list[Plan]:
    """The schedule with each number of levels that is worth a try."""
    return ranked(_on_blocks(problem, program, threshold) for threshold in matrix_thresholds(problem))


def _splits(problem: Problem) -> bool:
    return min(problem.sizes) > (problem.threshold or cutoffs.SMALLEST_SPLIT)


def _on_blocks(problem: Problem, program: Program, threshold: int) -> Plan:
    """A schedule down to the threshold. Its general products are by the problem's own algorithm."""
    levels = matrix_levels(program, problem.sizes, threshold, _grain(program))
    bottom = problem._replace(sizes=levels[-1] if levels else problem.sizes)
    leaf = triangle_leaf(bottom) if _is_triangular(program) else matrix_leaf(bottom)
    generals = [best_matrix(problem._replace(sizes=sizes)) for sizes in levels]
    # With no level to run, a named algorithm must still be one that applies.
    general = generals[0] if levels else best_matrix(bottom) if _is_named(problem) else leaf

    cost = leaf.cost
    distinct = sum(isinstance(step, Multiply) and step.is_general for step in program.steps)
    for (n, k, _), below in zip(reversed(levels), reversed(generals), strict=True):
        steps = problem.batch * steps_cost(program, (n * k, 0, n * n), problem.costs)
        cost = (program.counts.products - distinct) * cost + distinct * below.cost + steps
    return Plan(
        "strassen-winograd" if program.writes_inputs else general.algorithm,
        _description(problem, program, len(levels), leaf, general),
        cost,
        max(leaf.workspace, general.workspace),
        lambda: _kernel(program, problem.field, leaf, general, threshold),
        writes_inputs=bool(levels) and (program.writes_inputs or general.writes_inputs),
        threads=max(leaf.threads, general.threads),
        kind=(Method.symmetric,) * len(levels) + leaf.kind,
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
