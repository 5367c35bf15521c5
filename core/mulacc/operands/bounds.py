"""What the dtypes of a call's inputs say of their values."""

from collections.abc import Iterator
from typing import NamedTuple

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
    width: int = 8  # the most bytes that an entry lies in

    @property
    def signed(self) -> bool:
        return self.least < 0

    @property
    def magnitude(self) -> int:
        return max(-self.least, self.most)


Bounds = tuple[Bound, ...]


def input_bounds(
    operands: Operands, choices: Choices, widest: int = WIDEST_SIGNED, bytes_too: bool = False
) -> Bounds | None:
    """One for each input, or None where the dtypes say no more than the ring does.

    With `reduce`, or if they are `Fixed`, signed inputs of up to `widest` bytes keep their signs. The checks
    of `verify` take only elements, so with that none does. `bytes_too` counts an input of bytes as narrow in
    any ring.
    """
    field = choices.stored
    if field.family != "word":
        return None
    whole = Bound(0, field.characteristic - 1)

    def bound(i: int) -> Bound:
        array, reduce = operands.arrays[i], choices.reduce or operands.names[i] in operands.fixed
        kind, bits = array.dtype.kind, 8 * array.itemsize
        if kind == "i" and reduce and array.itemsize <= widest and not choices.verify:
            return Bound(-1 << bits - 1, (1 << bits - 1) - 1, array.itemsize)
        if kind == "u" or (kind == "i" and not reduce):
            return Bound(0, min(whole.most, (1 << bits - (kind == "i")) - 1), array.itemsize)
        return whole

    bounds = (*map(bound, operands.inputs),)
    narrow = any(x.signed or x.most < whole.most or (bytes_too and x.width == 1) for x in bounds)
    return bounds if narrow else None


def offered_bounds(operands: Operands, choices: Choices, bytes_too: bool = False) -> Iterator[Bounds]:
    """The `input_bounds` that keep every sign, and then those with the wider inputs reduced in copies."""
    last, widest = None, WIDEST_SIGNED
    while bounds := input_bounds(operands, choices, widest, bytes_too):
        if bounds != last:
            yield bounds
        if not any(bound.signed for bound in bounds):
            return
        last, widest = bounds, widest // 2
