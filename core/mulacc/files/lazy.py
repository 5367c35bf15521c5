"""Arrays that are computed a box at a time, so that writing one out takes little memory."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mulacc.fields.limbs import Array, Shape
from mulacc.operands.sparse import Sparse

Box = tuple[range, ...]


@dataclass(frozen=True, slots=True)
class LazyArray:
    """It takes an index of integers and of slices without a step. `read` gives the values in a box."""

    read: Callable[[Box], Array]
    dtype: np.dtype[Any]
    index: tuple[range | int, ...]

    @classmethod
    def of(cls, read: Callable[[Box], Array], dtype: np.dtype[Any], shape: Shape) -> Self:
        return cls(read, dtype, (*map(range, shape),))

    @property
    def shape(self) -> Shape:
        return (*(len(x) for x in self.index if isinstance(x, range)),)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> Self:
        cuts = iter(index if isinstance(index, tuple) else [index])
        return replace(
            self, index=(*(x[next(cuts, slice(None))] if isinstance(x, range) else x for x in self.index),)
        )

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        box = (*(x if isinstance(x, range) else range(x, x + 1) for x in self.index),)
        return self.read(box).reshape(self.shape)


def _slices(box: Box) -> tuple[slice, ...]:
    return (*(slice(x.start, x.stop) for x in box),)


def converted(
    array: Array | LazyArray, axes: int, convert: Callable[[Array], Array], dtype: np.dtype[Any], tail: Shape
) -> LazyArray:
    """`convert` turns what lies past the first `axes`, an element, into an array of shape `tail`."""

    def read(box: Box) -> Array:
        part = convert(np.asarray(array[_slices(box[:axes])]))
        return part[(slice(None),) * axes + _slices(box[axes:])]

    return LazyArray.of(read, dtype, (*array.shape[:axes], *tail))


def with_zeros(matrix: Sparse) -> LazyArray:
    """Of a matrix that is grouped by rows or by columns, with rising indices and no place twice."""
    pattern, values = matrix.pattern.grouped_by_rows(), matrix.values

    def read(box: Box) -> Array:
        rows, cols, *limbs = box
        starts = pattern.starts[rows.start : rows.stop + 1]
        first, last = int(starts[0]), int(starts[-1])
        if len(rows) == 1:  # A box of several rows has them whole.
            ends = np.array([cols.start, cols.stop], pattern.indices.dtype)
            first, last = (first + np.searchsorted(pattern.indices[first:last], ends)).tolist()
        lines = np.repeat(np.arange(len(rows)), np.diff(np.clip(starts, first, last)))
        numbers = slice(first, last) if pattern.order is None else pattern.order[first:last]
        dense = np.zeros((len(rows), len(cols), *values.shape[1:]), values.dtype)
        dense[lines, pattern.indices[first:last] - cols.start] = values[numbers]
        return dense[..., limbs[0].start : limbs[0].stop] if limbs else dense

    return LazyArray.of(read, values.dtype, (*matrix.shape, *values.shape[1:]))
