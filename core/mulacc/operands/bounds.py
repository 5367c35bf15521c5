"""What the dtypes of a call's inputs say of their values."""

from collections.abc import Iterator
from typing import NamedTuple

from mulacc.fields.limbs import Array
from mulacc.operands.arrays import Operands
from mulacc.operands.options import Choices

# A signed input of up to so many bytes may go to a kernel unreduced.
WIDEST_SIGNED = 4


class Bound(NamedTuple):
    """The least and the most that a kernel can meet in an input.

    A `signed` input is taken as it lies, and holds any integers of its dtype. Any other holds elements.
    """

    least: int
    most: int

    @property
    def signed(self) -> bool:
        return self.least < 0

    @property
    def magnitude(self) -> int:
        return max(-self.least, self.most)


Bounds = tuple[Bound, ...]


def input_bounds(operands: Operands, choices: Choices, widest: int = WIDEST_SIGNED) -> Bounds | None:
    """One for each input, or None where the dtypes say no more than the ring does.

    With `reduce`, signed inputs of up to `widest` bytes keep their signs. The checks of `verify` take only
    elements, so with that none does.
    """
    field = choices.stored
    if field.family != "word":
        return None
    whole, widest = Bound(0, field.characteristic - 1), widest if choices.reduce else 0

    def bound(array: Array) -> Bound:
        kind, bits = array.dtype.kind, 8 * array.itemsize
        if kind == "i" and array.itemsize <= widest and not choices.verify:
            return Bound(-1 << bits - 1, (1 << bits - 1) - 1)
        if kind == "u" or (kind == "i" and not choices.reduce):
            return Bound(0, min(whole.most, (1 << bits - (kind == "i")) - 1))
        return whole

    bounds = (*map(bound, operands.arrays[operands.written :]),)
    return bounds if bounds.count(whole) < len(bounds) else None


def offered_bounds(operands: Operands, choices: Choices) -> Iterator[Bounds]:
    """The `input_bounds` that keep every sign, and then those with the wider inputs reduced in copies."""
    last, widest = None, WIDEST_SIGNED
    while bounds := input_bounds(operands, choices, widest):
        if bounds != last:
            yield bounds
        if not any(bound.signed for bound in bounds):
            return
        last, widest = bounds, widest // 2
