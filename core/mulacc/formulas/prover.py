"""Proves a program by running it on symbols."""

from fractions import Fraction
from typing import Any

from gmpy2 import mpq

from mulacc.formulas.program import OPERANDS, Add, Linear, Multiply, Program, Scale, Step, Swap, Variable
from mulacc.formulas.tensor import Tensor, differences, expand

# A sum of symbols with their rational coefficients. The symbol i is the operand's block i.
Form = dict[Any, Any]


class ProofFailed(AssertionError):
    """A program does not do what it was made for: a fault of ours, never of the caller's."""


def prove(program: Program, tensor: Tensor, modulus: int = 0, *, commutative: bool = False) -> None:
    """Raises unless c gains exactly the tensor's value, and a and b end as they began.

    The proof is over the rationals, or modulo `modulus`. Unless a product of a by itself is `commutative`,
    factors keep their order, so it holds for blocks of matrices too.
    """
    for step in program.steps:
        _check_legal(step, program)
    sizes = zip(OPERANDS, program.blocks, strict=True)
    state: dict[Variable, Form] = {
        Variable(operand, index): {index: mpq(1)} for operand, size in sizes for index in range(size)
    }
    factors, effects = _run_inputs(program, state, modulus), _run_output(program, state, modulus)
    for variable, form in state.items():
        if differences(form, {variable.index: 1}, modulus):
            raise ProofFailed(f"the program does not keep the first value of {variable}")
    for half in range(1 + program.double_width):
        outputs = ({k - half: value for k, value in halves[half].items()} for halves in effects)
        gained = expand((*pair, output) for pair, output in zip(factors, outputs, strict=True))
        if wrong := differences(_sorted_factors(gained) if commutative else gained, tensor, modulus):
            raise ProofFailed(f"the program adds a wrong value to c{wrong[0][0] + half}")


def _run_inputs(program: Program, state: dict[Variable, Form], modulus: int) -> list[tuple[Form, Form]]:
    """The factors of each product. A block's form is what it holds, in the operand's first values."""
    factors = []
    for step in program.steps:
        if isinstance(step, Multiply):
            factors.append((dict(state[step.left]), dict(state[step.right])))
        elif step.dst.operand != "c":
            _apply(step, state, modulus)
    return factors


def _run_output(program: Program, state: dict[Variable, Form], modulus: int) -> list[list[Form]]:
    """What each half of each product adds to c in the end.

    This runs last step first, and a block's form is where its value ends up. Forms then stay as short as
    c, where forwards they would grow by a symbol with each product.
    """
    effects = []
    for step in reversed(program.steps):
        if isinstance(step, Multiply):
            halves = (Variable("c", step.dst.index + half) for half in range(1 + program.double_width))
            effects.append([_scaled(state[block], step.by) for block in halves])
        elif step.dst.operand == "c":
            _apply(Add(step.src, step.dst, step.by) if isinstance(step, Add) else step, state, modulus)
    return effects[::-1]


def _apply(step: Linear, state: dict[Variable, Form], modulus: int) -> None:
    match step:
        case Add(dst, src, by):
            _accumulate(state[dst], _scaled(state[src], by), modulus)
        case Scale(dst, by):
            state[dst] = _scaled(state[dst], by)
        case Swap(dst, src):
            state[dst], state[src] = state[src], state[dst]


def _check_legal(step: Step, program: Program) -> None:
    """The rules that make a step in place and reversible, which symbols alone would not show."""
    short = Variable("c", program.blocks[2] - 1) if program.double_width else None
    match step:
        case Add(dst, src) | Swap(dst, src):
            legal = dst != src and dst.operand == src.operand and src != short
            legal &= isinstance(step, Add) or dst != short
        case Scale(_, by):
            legal = by != 0
        case Multiply(dst, left, right):
            operands = dst.operand + left.operand + right.operand
            legal = operands == ("cab" if program.blocks[1] else "caa") and dst != short
    if not legal:
        raise ProofFailed(f"{step} cannot run in place")


def _sorted_factors(tensor: Tensor) -> Tensor:
    total: Tensor = {}
    for (k, i, j), value in tensor.items():
        _accumulate(total, {(k, min(i, j), max(i, j)): value})
    return total


def _scaled(form: Form, by: Fraction) -> Form:
    factor = mpq(by)
    return {symbol: factor * value for symbol, value in form.items()}


def _accumulate(total: Form, terms: Form, modulus: int = 0) -> None:
    """total += terms. A modulus keeps the coefficients short."""
    for symbol, term in terms.items():
        value = total.pop(symbol, 0) + term
        if modulus:
            value = mpq(value.numerator % modulus, value.denominator % modulus)
        if value:
            total[symbol] = value
