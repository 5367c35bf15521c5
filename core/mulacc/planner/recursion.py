"""Hands a program to the native interpreter."""

from mulacc._kernels import recursion
from mulacc._kernels.engine import Kernel
from mulacc.fields import Field
from mulacc.formulas.program import ONE, OPERANDS, Add, Product, Program, Scale, Step, Swap, Variable
from mulacc.formulas.schedules import KARATSUBA
from mulacc.shapes import Shape


def recursive_kernel(program: Program, field: Field, leaf: Kernel, threshold: int) -> Kernel:
    """Runs `program` on blocks until the smallest size is at most `threshold`, and then `leaf`."""
    assert program.shape is not None
    native = recursion.Program([_native_step(step, field) for step in program.steps])
    if program.double_width:
        return recursion.PolynomialRecursion(leaf, native, program.shape, program == KARATSUBA, threshold)
    return recursion.MatrixRecursion(leaf, native, program.shape, threshold)


def matrix_levels(program: Program, sizes: Shape, threshold: int) -> list[Shape]:
    """The sizes (m, k, n) of the blocks at each level that the interpreter will go down."""
    assert program.shape is not None
    levels = []
    while min(sizes) > threshold and max(program.shape) > 1:
        sizes = tuple(size // parts for size, parts in zip(sizes, program.shape, strict=True))
        if 0 in sizes:
            break
        levels.append(sizes)
    return levels


def _native_step(step: Step, field: Field) -> recursion.Step:
    match step:
        case Add(dst, src, by):
            op, others = recursion.Op.add, (src, src)
        case Scale(dst, by):
            op, others = recursion.Op.scale, (dst, dst)
        case Swap(dst, src):
            op, others, by = recursion.Op.swap, (src, src), ONE
        case Product(dst, left, right, by):
            op, others = recursion.Op.product, (left, right)
    return recursion.Step(op, _block(dst), _block(others[0]), _block(others[1]), field.element(by))


def _block(variable: Variable) -> tuple[int, int]:
    return OPERANDS.index(variable.operand), variable.index
