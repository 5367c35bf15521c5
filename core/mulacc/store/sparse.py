"""A sparse buffer: compressed rows, whose columns rise."""

from dataclasses import dataclass

import numpy as np

from mulacc._kernels.sparse import Grouping
from mulacc.fields.limbs import Array, Shape
from mulacc.operands.sparse import Pattern, Sparse
from mulacc.store.buffers import ALIGNMENT, Buffer, Ranges, View, missing, size_of

_ROWS_AT_A_TIME = 1 << 18


def _sections(buffer: Buffer, content: Array) -> list[Array]:
    arrays, start = [], 0
    for dtype, shape in buffer.sections:
        size = size_of((dtype, shape))
        arrays.append(content[start : start + size].view(dtype).reshape(shape))
        start += size + -size % ALIGNMENT
    return arrays


def fill(buffer: Buffer, content: Array, matrix: Sparse) -> None:
    """Write a matrix, which has one entry at most in each place, as the array of the buffer's file."""
    (starts, indices, values), (rows, cols) = _sections(buffer, content), matrix.pattern.places()
    order = np.lexsort((cols, rows))
    indices[...], values[...], rows = (
        cols[order],
        matrix.values[order],
        rows[order].astype(np.int64, copy=False),
    )
    for first in range(0, len(starts), _ROWS_AT_A_TIME):
        part = starts[first : first + _ROWS_AT_A_TIME]
        part[...] = np.searchsorted(rows, np.arange(first, first + len(part)))


@dataclass(frozen=True, slots=True)
class SparseView:
    """A view of a sparse buffer. It takes no memory before `matrix` is called."""

    buffer: Buffer
    content: Array
    ranges: Ranges
    transposed: bool

    @property
    def shape(self) -> Shape:
        return tuple(stop - start for start, stop in self.ranges)[:: -1 if self.transposed else 1]

    @property
    def entries(self) -> int:
        """Those in its rows."""
        starts, (top, bottom) = _sections(self.buffer, self.content)[0], self.ranges[0]
        return int(starts[bottom]) - int(starts[top])

    @property
    def copied_bytes(self) -> int:
        """The most memory that `matrix` takes."""
        (top, bottom), cols = self.ranges
        if cols == (0, self.buffer.shape[1]):
            return 8 * (bottom - top + 1) if top else 0
        element = self.buffer.dtype.itemsize * (self.buffer.limbs or 1)
        return 24 * (bottom - top + 1) + (28 + element) * self.entries

    def matrix(self) -> Sparse:
        """The entries of whole rows are not copied."""
        (starts, indices, values), ((top, bottom), (left, right)) = (
            _sections(self.buffer, self.content),
            self.ranges,
        )
        rows, width = slice(starts[top], starts[bottom]), self.buffer.shape[1]
        starts = starts[top : bottom + 1] - starts[top] if top else starts[: bottom + 1]
        pattern, values = Pattern((bottom - top, width), Grouping.rows, starts, indices[rows]), values[rows]
        if not pattern.native.is_sound():  # The kernels follow the indices unchecked.
            raise missing(self.buffer.name)
        if right - left < width:
            kept = np.flatnonzero((pattern.indices >= left) & (pattern.indices < right))
            starts, indices = np.searchsorted(kept, starts), pattern.indices[kept] - left
            pattern, values = (
                Pattern((bottom - top, right - left), Grouping.rows, starts, indices),
                values[kept],
            )
        copied = starts.nbytes * bool(self.copied_bytes) + (indices.nbytes + values.nbytes) * (
            right - left < width
        )
        return Sparse(pattern.transposed() if self.transposed else pattern, values, copied)


def part_of(buffer: Buffer, content: Array, view: View, ranges: Ranges) -> Array | SparseView:
    """A view of any buffer, within the array of its file."""
    if buffer.entries is None:
        return view.of(content, ranges)
    return SparseView(buffer, content, ranges, view.transpose)
