"""Plans that run a formula recursively, on matrices or polynomials."""

from collections.abc import Callable, Iterator

from mulacc.fields import Field
from mulacc.formulas.compiled import CompiledFormula
from mulacc.formulas.program import Program
from mulacc.operands.shapes import Shape
from mulacc.paper import KARATSUBA, catalogue
from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan, Problem, counted
from mulacc.planner.programs import recursive_kernel


def plan_recursion(
    problem: Problem, formula: CompiledFormula, threshold: int, plan_leaf: Callable[[Problem], Plan]
) -> Plan:
    """`formula` on blocks until the smallest size is at most `threshold`, and then a leaf.

    `plan_leaf` is asked for the usual size at the bottom. Its kernel also gets what is peeled off: blocks
    of about that size, and strips as long as the operands but narrower than the formula's shape.
    """
    program = formula.recursive
    if program.writes_inputs:
        problem.require_writable(formula.id)
    levels = (polynomial_levels if program.double_width else matrix_levels)(program, problem.sizes, threshold)
    leaf = plan_leaf(problem._replace(sizes=levels[-1] if levels else problem.sizes))
    calls, above, steps = 1.0, problem.sizes, 0.0
    for sizes in levels:
        calls *= _pieces(program, above, sizes)
        steps += calls * steps_cost(program, _block_sizes(sizes), problem.costs)
        calls, above = calls * program.counts.products, sizes
    # However thin a strip is left over, a leaf that transforms takes its whole time on it.
    if levels and _pieces(program, problem.sizes, levels[0]) % 1:
        calls += 1
    return Plan(
        formula.id,
        f"{counted(len(levels), 'level')} of {formula.id} over {leaf.description}",
        calls * leaf.cost + problem.batch * steps,
        leaf.workspace,
        lambda: recursive_kernel(program, problem.field, leaf.kernel, threshold),
        leaf.writes_inputs or (bool(levels) and program.writes_inputs),
        leaf.threads,
        kind=(Method.recursion,) * len(levels) + leaf.kind,
    )


def worthwhile_formulas(field: Field, seconds: float) -> Iterator[CompiledFormula]:
    """The polynomial formulas that `auto` prices for a product that would otherwise take so long."""
    for name, worthwhile in cutoffs.FORMULA_SECONDS.items():
        formula = catalogue.built_in(name) if seconds >= worthwhile else None
        if formula and formula.applies_to(field):
            yield formula


def matrix_thresholds(problem: Problem) -> list[int]:
    """The caller's, or one for each number of halvings from one up. A named formula recurses if it can."""
    if problem.threshold:
        return [problem.threshold]
    smallest = min(problem.sizes)
    halved = (smallest >> levels for levels in range(1, smallest.bit_length()))
    return [size for size in halved if size >= cutoffs.SMALLEST_BLOCK] or [2 * cutoffs.SMALLEST_BLOCK]


def steps_cost(program: Program, sizes: Shape, costs: Costs) -> float:
    """The seconds of one level without its products' work, on blocks of a, b and c with so many elements."""
    passes = (costs.passes_seconds(size, *counts) for counts, size in zip(program.passes, sizes, strict=True))
    return program.counts.products * cutoffs.DESCENT * cutoffs.NANOSECOND + sum(passes)


def _block_sizes(sizes: Shape) -> Shape:
    if len(sizes) == 2:
        return (sizes[0],) * 3
    m, k, n = sizes
    return m * k, k * n, m * n


def _pieces(program: Program, above: Shape, below: Shape) -> float:
    """How often a level runs on one product: more than once for polynomials of unbalanced lengths."""
    if not program.double_width:
        return 1
    return max(1, above[0] * above[1] / (program.blocks[0] * below[0] * program.blocks[1] * below[1]))


def polynomial_levels(program: Program, lengths: Shape, threshold: int) -> list[Shape]:
    """The lengths of the blocks at each level that the interpreter will go down."""
    (short, long), (few, many) = sorted(lengths), sorted(program.blocks[:2])
    levels: list[Shape] = []
    while short > threshold and many > 1:
        if program is KARATSUBA:
            length = 0 if short == 3 else (short + 1) // 2
        else:
            length = min(short // few, long // many)
        if not length:
            break
        short = long = length
        levels.append((length, length))
    return levels


def matrix_levels(program: Program, sizes: Shape, threshold: int, grain: int = 1) -> list[Shape]:
    """The sizes (m, k, n) of the blocks at each level that the interpreter will go down.

    Each k is a multiple of `grain`.
    """
    assert program.shape is not None
    levels: list[Shape] = []
    while min(sizes) > threshold and max(program.shape) > 1:
        m, k, n = (size // parts for size, parts in zip(sizes, program.shape, strict=True))
        sizes = m, k - k % grain, n
        if 0 in sizes:
            break
        levels.append(sizes)
    return levels
