"""Hands a formula's program to the native interpreter."""

from collections.abc import Iterable

from mulacc._kernels import recursion
from mulacc._kernels.engine import Kernel
from mulacc.fields import Field
from mulacc.formulas.program import ONE, OPERANDS, Add, Multiply, Program, Scale, Step, Swap, Variable
from mulacc.paper import KARATSUBA


def recursive_kernel(program: Program, field: Field, leaf: Kernel, threshold: int) -> Kernel:
    """Runs `program` on blocks until the smallest size is at most `threshold`, and then `leaf`."""
    assert program.shape is not None
    native = native_program(program, field)
    if program.double_width:
        return recursion.PolynomialRecursion(leaf, native, program.shape, program is KARATSUBA, threshold)
    return recursion.MatrixRecursion(leaf, leaf, native, program.shape, threshold)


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
    first, second = map(native_block, others)
    return recursion.Step(op, native_block(dst), first, second, field.element(by))


def native_block(variable: Variable) -> recursion.Block:
    operand, index, region, transposed = variable
    return recursion.Block(OPERANDS.index(operand), index, recursion.Region[region], transposed)
