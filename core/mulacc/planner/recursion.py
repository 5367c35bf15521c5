"""Plans that run a formula recursively, and hand its program to the native interpreter."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from mulacc._kernels import recursion
from mulacc._kernels.engine import Kernel
from mulacc.checks.shapes import Shape
from mulacc.fields import Field
from mulacc.formulas.compiled import CompiledFormula
from mulacc.formulas.program import ONE, OPERANDS, Add, Multiply, Program, Scale, Step, Swap, Variable
from mulacc.paper import KARATSUBA
from mulacc.planner import cutoffs
from mulacc.planner.estimate import counted
from mulacc.planner.plan import Plan, Problem
from mulacc.planner.ring_costs import NANOSECOND, StepSpeed, step_speed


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
        steps += calls * steps_cost(program, _block_sizes(sizes), problem.field)
        calls, above = calls * program.counts.products, sizes
    cost = calls * leaf.cost + problem.batch * steps
    return replace(
        leaf,
        kernel=recursive_kernel(program, problem.field, leaf.kernel, threshold),
        algorithm=formula.id,
        description=f"{counted(len(levels), 'level')} of {formula.id} over {leaf.description}",
        cost=cost,
        writes_inputs=leaf.writes_inputs or (bool(levels) and program.writes_inputs),
    )


def matrix_thresholds(problem: Problem) -> list[int]:
    """The caller's, or one for each number of halvings from one up. A named formula recurses if it can."""
    if problem.threshold:
        return [problem.threshold]
    smallest = min(problem.sizes)
    halved = (smallest >> levels for levels in range(1, smallest.bit_length()))
    return [size for size in halved if size >= cutoffs.SMALLEST_BLOCK] or [2 * cutoffs.SMALLEST_BLOCK]


def steps_cost(program: Program, sizes: Shape, field: Field) -> float:
    """The seconds of one level without its products' work, on blocks of a, b and c with so many elements."""
    return program.counts.products * cutoffs.DESCENT * NANOSECOND + sum(
        passes_cost(field, size, count, scaled)
        for (count, scaled), size in zip(program.passes, sizes, strict=True)
    )


def passes_cost(field: Field, size: int, count: int, scaled: int = 0) -> float:
    """The seconds of `count` steps on blocks of `size` elements, of which `scaled` also multiply."""
    if field.family == "word":
        width = field.dtype.itemsize
        byte = cutoffs.CACHED_BYTE if size * width <= cutoffs.CACHE_BYTES else cutoffs.UNCACHED_BYTE
        speed = StepSpeed(cutoffs.WORD_STEP, byte * width, cutoffs.WORD_SCALING)
    else:
        speed = step_speed(field)
    return (count * (speed.call + size * speed.addition) + scaled * size * speed.scaling) * NANOSECOND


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


def recursive_kernel(program: Program, field: Field, leaf: Kernel, threshold: int) -> Kernel:
    """Runs `program` on blocks until the smallest size is at most `threshold`, and then `leaf`."""
    assert program.shape is not None
    native = native_program(program, field)
    if program.double_width:
        return recursion.PolynomialRecursion(leaf, native, program.shape, program is KARATSUBA, threshold)
    return recursion.MatrixRecursion(leaf, leaf, native, program.shape, threshold)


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


def native_program(program: Program, field: Field, first: Iterable[recursion.Step] = ()) -> recursion.Program:
    """The program with its constants in the field, after the steps `first`."""
    return recursion.Program([*first, *(_native_step(step, field) for step in program.steps)])


def _native_step(step: Step, field: Field) -> recursion.Step:
    match step:
        case Add(dst, src, by):
            op, others = recursion.Op.add, (src, src)
        case Scale(dst, by):
            op, others = recursion.Op.scale, (dst, dst)
        case Swap(dst, src):
            op, others, by = recursion.Op.swap, (src, src), ONE
        case Multiply(dst, left, right, by):
            op, others = recursion.Op.general if step.is_general else recursion.Op.product, (left, right)
    return recursion.Step(
        op, native_block(dst), native_block(others[0]), native_block(others[1]), field.element(by)
    )


def native_block(variable: Variable) -> recursion.Block:
    operand, index, region, transposed = variable
    return recursion.Block(OPERANDS.index(operand), index, recursion.Region[region], transposed)
