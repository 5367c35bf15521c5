"""Proves a program by running it on symbols."""

from collections.abc import Hashable
from fractions import Fraction

from mulacc.formulas.program import ONE, OPERANDS, Add, Product, Program, Scale, Step, Swap, Variable
from mulacc.formulas.tensor import Tensor

# A sum of symbols with their coefficients. A symbol is a Variable, for that block's first value, or
# (i, j, half), for the low or high half of the product of the inputs' blocks i and j.
Form = dict[Hashable, Fraction]


class ProofFailed(AssertionError):
    """A program does not do what it was made for: a fault of ours, never of the caller's."""


def prove(program: Program, tensor: Tensor) -> None:
    """Raises unless c gains exactly the tensor's value, and a and b end as they began.

    Factors are never commuted, so the proof holds for blocks of matrices too.
    """
    state, wanted = _symbols(program), _symbols(program)
    for step in program.steps:
        _check_legal(step, program)
        _run(step, state, program.double_width)
    for (k, i, j), coefficient in tensor.items():
        for half in range(1 + program.double_width):
            wanted[Variable("c", k + half)][i, j, half] = coefficient
    for variable, form in state.items():
        if form != wanted[variable]:
            raise ProofFailed(f"the program leaves a wrong value in {variable}")


def _symbols(program: Program) -> dict[Variable, Form]:
    sizes = zip(OPERANDS, program.blocks, strict=True)
    variables = (Variable(operand, index) for operand, size in sizes for index in range(size))
    return {variable: {variable: ONE} for variable in variables}


def _check_legal(step: Step, program: Program) -> None:
    """The rules that make a step in place and reversible, which symbols alone would not show."""
    short = Variable("c", program.blocks[2] - 1) if program.double_width else None
    match step:
        case Add(dst, src) | Swap(dst, src):
            legal = dst != src and dst.operand == src.operand and src != short
            legal &= isinstance(step, Add) or dst != short
        case Scale(_, by):
            legal = by != 0
        case Product(dst, left, right):
            operands = dst.operand + left.operand + right.operand
            legal = operands == ("cab" if program.blocks[1] else "caa") and dst != short
    if not legal:
        raise ProofFailed(f"{step} cannot run in place")


def _run(step: Step, state: dict[Variable, Form], double_width: bool) -> None:
    match step:
        case Add(dst, src, by):
            _accumulate(state[dst], state[src], by)
        case Scale(dst, by):
            state[dst] = {symbol: by * value for symbol, value in state[dst].items()}
        case Swap(dst, src):
            state[dst], state[src] = state[src], state[dst]
        case Product(dst, left, right, by):
            for half in range(1 + double_width):
                terms = _multiply(state[left], state[right], half)
                _accumulate(state[Variable("c", dst.index + half)], terms, by)


def _multiply(left: Form, right: Form, half: int) -> Form:
    return {
        (i.index, j.index, half): x * y
        for i, x in left.items()
        for j, y in right.items()
        if isinstance(i, Variable) and isinstance(j, Variable)
    }


def _accumulate(total: Form, terms: Form, by: Fraction) -> None:
    for symbol, value in terms.items():
        total[symbol] = total.get(symbol, 0) + by * value
        if not total[symbol]:
            del total[symbol]
