"""Walking an array of any strides in pieces of bounded size."""

import math
from collections.abc import Iterator
from types import EllipsisType

import numpy as np

Index = tuple[int | slice | EllipsisType, ...]


def blocks(shape: tuple[int, ...], limit: int) -> Iterator[Index]:
    """Indexes of at most `limit` elements each, which cover `shape` in row-major order."""
    if not shape:
        yield (...,)
    if not shape or 0 in shape:
        return
    axis = next(axis for axis in range(len(shape)) if math.prod(shape[axis + 1 :]) <= limit)
    step = limit // math.prod(shape[axis + 1 :])
    for outer in _positions(shape[:axis]):
        for start in range(0, shape[axis], step):
            yield (*outer, slice(start, start + step))


def _positions(shape: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    for flat in range(math.prod(shape)):
        yield tuple(map(int, np.unravel_index(flat, shape))) if shape else ()
