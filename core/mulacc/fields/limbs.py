"""Python integers to and from little-endian `uint64` limbs on a last axis."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Shape = tuple[int, ...]


def to_limbs(values: Iterable[int], shape: Shape, limbs: int, *, signed: bool = False) -> Array:
    """Raises OverflowError for a value that does not fit."""
    data = bytearray().join(value.to_bytes(8 * limbs, "little", signed=signed) for value in values)
    return np.frombuffer(data, "<u8").reshape(*shape, limbs)


def from_limbs(array: Array, *, signed: bool = False) -> Array:
    """An object array of Python integers."""
    data, size, shape = array.astype("<u8", copy=False).tobytes(), 8 * array.shape[-1], array.shape[:-1]
    starts = range(0, size * math.prod(shape), size or 1)
    return objects([int.from_bytes(data[i : i + size], "little", signed=signed) for i in starts], shape)


def objects(values: list[int], shape: Shape) -> Array:
    return np.array(values, dtype=object).reshape(shape)
