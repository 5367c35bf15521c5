"""Whether arrays share memory, be it through two mappings of one file."""

import mmap
import os
from types import SimpleNamespace

import numpy as np

from mulacc.fields.limbs import Array

# (0, 0) is the process's own memory. Otherwise a file's identity, and what turns an address into an offset.
Origin = tuple[int, int]
MEMORY: Origin = (0, 0)


def origin_of(array: Array) -> Origin:
    """Where an array's elements really lie."""
    root = array
    while isinstance(root.base, np.ndarray):
        root = root.base
    if not isinstance(root.base, mmap.mmap) or not isinstance(root, np.memmap):
        return MEMORY
    if root.mode == "c" or root.filename is None:
        return MEMORY
    try:
        status = os.stat(root.filename)  # noqa: PTH116
    except OSError:
        return MEMORY
    return hash((status.st_dev, status.st_ino)) % (1 << 63) + 1, root.offset - root.ctypes.data


def share_memory(x: Array, y: Array, x_origin: Origin = MEMORY, y_origin: Origin = MEMORY) -> bool:
    """Whether any byte is in both. Strides too tangled to decide quickly count as shared."""
    if x_origin != y_origin and x_origin[0] == y_origin[0]:
        y = _moved(y, y_origin[1] - x_origin[1])
    try:
        return np.shares_memory(x, y, 1 << 20)  # type: ignore[arg-type]
    except np.exceptions.TooHardError:
        return True


def overlaps_itself(array: Array) -> bool:
    """Whether two indices reach the same byte, as in a broadcast or a sliding window."""
    if array.flags.forc:
        return False
    # Two such indices differ first on some axis, and can be moved until one of them is 0 there.
    while array.ndim:
        if share_memory(array[:1], array[1:]):
            return True
        array = array[0, ...]
    return False


def _moved(array: Array, distance: int) -> Array:
    """The same layout at another address, for comparing addresses only."""
    interface = {**array.__array_interface__, "data": (array.ctypes.data + distance, True)}
    return np.asarray(SimpleNamespace(__array_interface__=interface))
