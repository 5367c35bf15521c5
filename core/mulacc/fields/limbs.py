"""Python integers to and from little-endian `uint64` limbs on a last axis."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mulacc._kernels import integers

Array = NDArray[Any]
Shape = tuple[int, ...]


def to_limbs(values: Iterable[int], shape: Shape, limbs: int, *, signed: bool = False) -> Array:
    """Raises OverflowError for a value that does not fit."""
    return np.frombuffer(integers.pack(list(values), limbs, signed), np.uint64).reshape(*shape, limbs)


def from_limbs(array: Array, *, signed: bool = False) -> Array:
    """An object array of Python integers."""
    data = array.astype(np.uint64, copy=False).tobytes()
    return objects(integers.unpack(data, array.shape[-1], signed), array.shape[:-1])


def objects(values: list[int], shape: Shape) -> Array:
    return np.fromiter(values, object, len(values)).reshape(shape)
