"""Proves a program by running it on symbols."""

from typing import Any

from gmpy2 import mpq

from mulacc.formulas.program import OPERANDS, Add, Product, Program, Scale, Step, Swap, Variable
from mulacc.formulas.tensor import Tensor, differences, expand

# A sum of symbols with their rational coefficients. The symbol i is the first value of the operand's
# block i, and (p, half) is the low or high half of product number p.
Form = dict[Any, Any]


class ProofFailed(AssertionError):
    """A program does not do what it was made for: a fault of ours, never of the caller's."""


def prove(program: Program, tensor: Tensor, modulus: int = 0, *, commutative: bool = False) -> None:
    """Raises unless c gains exactly the tensor's value, and a and b end as they began.

    The proof is over the rationals, or modulo `modulus`. Unless a product of a by itself is `commutative`,
    factors keep their order, so it holds for blocks of matrices too.
    """
    state, factors = _run(program)
    for variable, form in state.items():
        own = {symbol: value for symbol, value in form.items() if isinstance(symbol, int)}
        if differences(own, {variable.index: 1}, modulus):
            raise ProofFailed(f"the program does not keep the first value of {variable}")
    for half in range(1 + program.double_width):
        outputs: list[Form] = [{} for _ in factors]
        for variable, form in state.items():
            for symbol, value in form.items():
                if isinstance(symbol, tuple) and symbol[1] == half:
                    outputs[symbol[0]][variable.index - half] = value
        gained = expand((*pair, output) for pair, output in zip(factors, outputs, strict=True))
        if wrong := differences(_sorted_factors(gained) if commutative else gained, tensor, modulus):
            raise ProofFailed(f"the program adds a wrong value to c{wrong[0][0] + half}")


def _sorted_factors(tensor: Tensor) -> Tensor:
    total: Tensor = {}
    for (k, i, j), value in tensor.items():
        _accumulate(total, {(k, min(i, j), max(i, j)): value}, 1)
    return total


def _run(program: Program) -> tuple[dict[Variable, Form], list[tuple[Form, Form]]]:
    """What each block holds at the end, and the factors of each product."""
    sizes = zip(OPERANDS, program.blocks, strict=True)
    state: dict[Variable, Form] = {
        Variable(operand, index): {index: mpq(1)} for operand, size in sizes for index in range(size)
    }
    factors: list[tuple[Form, Form]] = []
    for step in program.steps:
        _check_legal(step, program)
        match step:
            case Add(dst, src, by):
                _accumulate(state[dst], state[src], mpq(by))
            case Scale(dst, by):
                state[dst] = {symbol: mpq(by) * value for symbol, value in state[dst].items()}
            case Swap(dst, src):
                state[dst], state[src] = state[src], state[dst]
            case Product(dst, left, right, by):
                for half in range(1 + program.double_width):
                    _accumulate(state[Variable("c", dst.index + half)], {(len(factors), half): 1}, mpq(by))
                factors.append((dict(state[left]), dict(state[right])))
    return state, factors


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


def _accumulate(total: Form, terms: Form, by: Any) -> None:
    """total += by·terms."""
    for symbol, value in terms.items():
        total[symbol] = total.get(symbol, 0) + by * value
        if not total[symbol]:
            del total[symbol]
