"""Strassen-Winograd on inputs that are only read: their sums of blocks are formed in the workspace."""

import functools
import math
from collections.abc import Callable, Iterator

from mulacc._kernels import recursion
from mulacc._kernels.engine import Kernel
from mulacc.formulas.program import Add, Multiply, Program
from mulacc.operands.shapes import Shape
from mulacc.paper import STRASSEN_WINOGRAD
from mulacc.planner.costs import cutoffs
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan, Problem, aligned, counted
from mulacc.planner.programs import native_program
from mulacc.planner.recursion import matrix_levels, matrix_thresholds, steps_cost

Factor = tuple[int, ...]


def _factors(program: Program) -> Iterator[tuple[Factor, Factor]]:
    """What each product's two blocks hold at that step, as coefficients of the blocks that they began as."""
    held = {(name, i): tuple(int(i == j) for j in range(4)) for name in "abc" for i in range(4)}
    for step in program.steps:
        if isinstance(step, Multiply):
            yield held[step.left[:2]], held[step.right[:2]]
        elif isinstance(step, Add):
            terms = zip(held[step.dst[:2]], held[step.src[:2]], strict=True)
            held[step.dst[:2]] = tuple(x + int(step.by) * y for x, y in terms)


_FACTORS = list(_factors(STRASSEN_WINOGRAD))
_TERMS = sum(abs(x) for left, _ in _FACTORS for x in left) / len(_FACTORS)
_ON_C = Program(
    tuple(step for step in STRASSEN_WINOGRAD.steps if step.dst.operand == "c"),
    STRASSEN_WINOGRAD.blocks,
    STRASSEN_WINOGRAD.shape,
)


def summing_recursions(problem: Problem, leaf: Plan, best: Callable[[Problem], Plan]) -> Iterator[Plan]:
    """One for each number of levels. `leaf` is the classical plan, and `best` plans a product of tiles."""
    threads = leaf.threads
    for threshold in matrix_thresholds(problem)[: recursion.MOST_SUMMED_LEVELS]:
        levels = matrix_levels(_ON_C, problem.sizes, threshold)[: recursion.MOST_SUMMED_LEVELS]
        if levels and (tile := _tile(levels[-1], problem.cap(threads), problem.costs.element_bytes)):
            rest = problem.cap(threads) - _bytes(tile, problem.costs.element_bytes)
            inner = best(problem.part(problem.field, tile, "auto", rest, threads))
            yield Plan(
                "strassen-winograd",
                f"{counted(len(levels), 'level')} of strassen-winograd, with sums in the workspace, "
                f"over {inner.description}",
                problem.batch * _cost(problem, levels, tile, inner),
                _bytes(tile, problem.costs.element_bytes) + inner.workspace,
                functools.partial(_kernel, problem, leaf, inner, threshold, tile),
                threads=threads,
                kind=(Method.summing,) * len(levels) + inner.kind,
            )


def _bytes(tile: Shape, element: int) -> int:
    m, k, n = tile
    return aligned(m * k * element) + aligned(k * n * element)


def _tile(block: Shape, cap: int, element: int) -> Shape | None:
    """The block, cut until both sums fit their share of the workspace, unless that leaves too little."""
    parts = [1, 1, 1]
    while True:
        tile = tuple(-(-size // count) for size, count in zip(block, parts, strict=True))
        if _bytes(tile, element) <= cap * cutoffs.SUMS_SHARE:
            return tile
        if max(tile) < 2 * cutoffs.SMALLEST_BLOCK:
            return None
        longest = max((2, 0, 1), key=tile.__getitem__)
        parts[longest] += parts[longest] // 4 + 1


def _cost(problem: Problem, levels: list[Shape], tile: Shape, inner: Plan) -> float:
    costs, (m, k, n), products = problem.costs, levels[-1], len(_FACTORS)
    on_c = sum(products**i * steps_cost(_ON_C, (0, 0, x * z), costs) for i, (x, _, z) in enumerate(levels))
    # A tile of a is formed again for each tile across b.
    formed = costs.passes_seconds(m * k * -(-n // tile[2]) + k * n, 1) * _TERMS ** len(levels)
    each = inner.cost * m * k * n / math.prod(tile) + formed
    return float(on_c + products ** len(levels) * each)


def _kernel(problem: Problem, leaf: Plan, inner: Plan, threshold: int, tile: Shape) -> Kernel:
    program, width = native_program(_ON_C, problem.field), problem.field.dtype.itemsize
    return recursion.SummingRecursion(leaf.kernel, inner.kernel, program, _FACTORS, threshold, tile, width)
