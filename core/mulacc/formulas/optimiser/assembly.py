"""Turns the three operands' moves into one program."""

from collections.abc import Iterator, Sequence

from mulacc.formulas.optimiser.basis import Basis, Move
from mulacc.formulas.optimiser.prices import Prices
from mulacc.formulas.program import OPERANDS, Add, Linear, Multiply, Operand, Scale, Step, Swap, Variable
from mulacc.formulas.tensor import as_fraction


def assemble(bases: Sequence[Basis], prices: Prices) -> Iterator[Step]:
    """Each operand's steps up to its next use, then the product, and so on to the end."""
    moves = [reversed([move for _, move in basis.history()]) for basis in bases]
    while True:
        uses = []
        for operand, stream in zip(OPERANDS, moves, strict=True):
            for move in stream:
                if move.kind == "use":
                    uses.append(move)
                    break
                yield from _steps(operand, move, prices)
        if not uses:
            return
        a, b, c = (Variable(operand, use.dst) for operand, use in zip(OPERANDS, uses, strict=True))
        yield Multiply(c, a, b, as_fraction(uses[0].by * uses[1].by * uses[2].by))


def _steps(operand: Operand, move: Move, prices: Prices) -> list[Linear]:
    kind, dst, src, by = move.kind, Variable(operand, move.dst), Variable(operand, move.src), move.by
    if kind == "swap":
        return [Swap(dst, src)]
    if operand == "c":
        # The moves of c are on the dual basis: the step is their inverse transpose.
        dst, src, by = src, dst, 1 / by if kind == "scale" else -by
    if kind == "scale":
        return [Scale(dst, as_fraction(by))]
    repeats = 1 if prices.allows(by) else int(abs(by))
    return [Add(dst, src, as_fraction(by) / repeats)] * repeats
