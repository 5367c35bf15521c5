"""New arrays. One that this process could never hold is refused."""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from mulacc.errors import TooLarge
from mulacc.fields.limbs import Array, Shape
from mulacc.machine import memory_limit, physical_memory

_PLAINLY_SMALL = 1 << 20  # elements

T = TypeVar("T")


def zeros(shape: Shape, dtype: Any) -> Array:
    if math.prod(shape) > _PLAINLY_SMALL:
        require_memory(shape, np.dtype(dtype).itemsize)
    try:
        return np.zeros(shape, dtype)
    except (MemoryError, ValueError):  # The second is for an empty array whose other axes are too long.
        raise too_large(shape, np.dtype(dtype).itemsize) from None


def allocating(shape: Shape, itemsize: int, make: Callable[[], T]) -> T:
    """Calls `make`, which needs an array of that size."""
    if math.prod(shape) > _PLAINLY_SMALL:
        require_memory(shape, itemsize)
    try:
        return make()
    except MemoryError:
        raise too_large(shape, itemsize) from None


def require_memory(shape: Shape, itemsize: int) -> None:
    """The system may promise more memory than it has, and kill the process that uses it."""
    if math.prod(shape) * itemsize > _most_bytes():
        raise too_large(shape, itemsize)


def too_large(shape: Shape, itemsize: int) -> TooLarge:
    size = f"{math.prod(shape) * itemsize / 2**30:.3g} GiB"
    return TooLarge(f"the call needs an array of shape {shape}, of {size}: this process cannot have so much")


@functools.cache
def _most_bytes() -> int:
    return memory_limit() or physical_memory()
