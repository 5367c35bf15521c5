"""What the dtypes of a call's inputs say of their values."""

from collections.abc import Iterator
from typing import NamedTuple

from mulacc.operands.arrays import Operands
from mulacc.operands.options import Choices

# A signed input of up to so many bytes may go to a kernel unreduced.
WIDEST_SIGNED = 4
# A matrix of 8 or 16 bits with fewer entries gains too little to be planned twice.
_FEWEST_SHORT = 1 << 13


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


def offered_bounds(operands: Operands, choices: Choices, matrices: bool) -> Iterator[Bounds]:
    """The bounds that keep every sign, and then those with the wider inputs reduced in copies.

    There are none where the dtypes say no more than the ring does. But `matrices` of 8 or 16 bits have
    loops of their own in any ring.
    """
    field = choices.stored
    if field.family != "word":
        return
    widest, last = WIDEST_SIGNED, None
    if (
        choices.verify
    ):  # Only the check of matrices reads signs, and only of integers that the ring tells apart.
        widest = min((field.characteristic.bit_length() - 1) // 8, 2) * matrices
    short = matrices and any(
        x.itemsize <= 2 and x.size >= _FEWEST_SHORT for x in operands.arrays[operands.written :]
    )
    while True:
        bounds = (*(_bound(operands, choices, i, widest) for i in operands.inputs),)
        if bounds != last and (short or any(x.signed or x.most < field.characteristic - 1 for x in bounds)):
            yield bounds
        if not any(bound.signed for bound in bounds):
            return
        last, widest = bounds, widest // 2


def _bound(operands: Operands, choices: Choices, i: int, widest: int) -> Bound:
    """With `reduce`, or if it is `Fixed`, a signed input of up to `widest` bytes keeps its signs."""
    array, reduce = operands.arrays[i], choices.reduce or operands.names[i] in operands.fixed
    kind, bits, largest = array.dtype.kind, 8 * array.itemsize, choices.stored.characteristic - 1
    if kind == "i" and reduce and array.itemsize <= widest:
        return Bound(-1 << bits - 1, (1 << bits - 1) - 1, array.itemsize)
    if kind == "u" or (kind == "i" and not reduce):
        return Bound(0, min(largest, (1 << bits - (kind == "i")) - 1), array.itemsize)
    return Bound(0, largest)
