"""What an operand's variables hold at some point of a program, and how far each target is from there.

The variables hold a basis. A target is a combination that must at some time stand in one variable: a row
of alpha or beta, a column of mu, or, at the end, a variable's own first value. One with w non-zero
coordinates is w − 1 additions away. For c the basis is the dual one, in which the same moves apply.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from mulacc.formulas.formula import Combination

Rational = Any  # gmpy2.mpq, ten times as quick as a Fraction; or a residue, for a formula with a field

# Sets of targets are bit masks with a byte for each target. So one integer addition counts in all of them
# at once, and a mask with k bits of a target's byte set gives that target the weight k.
TARGET_BITS = 8
# One coordinate of every target: each non-zero value, with the targets that have it.
Column = dict[Rational, int]


def mask(target: int, weight: int = TARGET_BITS) -> int:
    """The mask that gives one target a weight from 0 to 8."""
    return ((1 << weight) - 1) << (TARGET_BITS * target)


class Move(NamedTuple):
    """On basis vectors: "add" is dst += by·src, "scale" dst *= by, "swap" an exchange.

    "use" changes nothing: it notes that the next product's combination is by·dst.
    """

    kind: str
    dst: int
    src: int
    by: Rational


class Basis(NamedTuple):
    """Immutable, so that the states of a search share their columns and their past."""

    columns: tuple[Column, ...]
    supports: tuple[int, ...]
    cost: float = 0
    past: tuple["Basis", Move] | None = None

    @classmethod
    def identity(
        cls, targets: Sequence[Combination], size: int, number: Callable[[Fraction], Rational]
    ) -> "Basis":
        """The start of a program. The variables' own values follow the given targets."""
        columns: list[Column] = [{number(Fraction(1)): mask(len(targets) + slot)} for slot in range(size)]
        for target, row in enumerate(targets):
            for slot, value in row.items():
                columns[slot][number(value)] = columns[slot].get(number(value), 0) | mask(target)
        return cls(tuple(columns), tuple(sum(column.values()) for column in columns))

    def coordinates(self, target: int) -> dict[int, Rational]:
        """The target's non-zero coordinates."""
        bit, found = mask(target, 1), {}
        for slot, support in enumerate(self.supports):
            if support & bit:
                for value, targets in self.columns[slot].items():
                    if targets & bit:
                        found[slot] = value
                        break
        return found

    def sizes(self, count: int) -> bytes:
        """How many non-zero coordinates each of the `count` targets has."""
        ones = int.from_bytes(b"\1" * count, "little")
        return sum(support & ones for support in self.supports).to_bytes(count, "little")

    def spread(self, weights: int) -> int:
        """The weighted number of non-zero coordinates."""
        return sum((support & weights).bit_count() for support in self.supports)

    def growth(self, dst: int, src: int, by: Rational, weights: int) -> int:
        """What dst += by·src would add to the spread."""
        filled = self.supports[dst] & ~self.supports[src]
        cancelled, theirs = 0, self.columns[src]
        for value, targets in self.columns[dst].items():
            cancelled |= targets & theirs.get(by * value, 0)
        return (filled & weights).bit_count() - (cancelled & weights).bit_count()

    def after(self, move: Move, cost: float) -> "Basis":
        """The basis that the move leads to."""
        kind, dst, src, by = move
        columns, supports = list(self.columns), list(self.supports)
        if kind == "add":
            columns[src] = self._eliminated(dst, src, by)
            supports[src] = sum(columns[src].values())
        elif kind == "scale":
            columns[dst] = {value / by: targets for value, targets in columns[dst].items()}
        elif kind == "swap":
            columns[dst], columns[src] = columns[src], columns[dst]
            supports[dst], supports[src] = supports[src], supports[dst]
        return Basis(tuple(columns), tuple(supports), self.cost + cost, (self, move))

    def _eliminated(self, dst: int, src: int, by: Rational) -> Column:
        """Column src less by·column dst, which is what dst += by·src does to coordinates."""
        theirs, untouched, empty = self.columns[src], ~self.supports[dst], ~self.supports[src]
        column = {value: kept for value, targets in theirs.items() if (kept := targets & untouched)}
        for mine, changed in self.columns[dst].items():
            change = -by * mine
            if fresh := changed & empty:
                column[change] = column.get(change, 0) | fresh
            if fresh != changed:
                for value, targets in theirs.items():
                    if (both := changed & targets) and (total := value + change):
                        column[total] = column.get(total, 0) | both
        return column

    def history(self) -> Iterator[tuple["Basis", Move]]:
        """The moves so far, last first, each with the basis that it was made from."""
        link = self.past
        while link:
            yield link
            link = link[0].past
