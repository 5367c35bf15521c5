"""Arrays in nameless temporary files, which take no anonymous memory and vanish with the process."""

import errno
import math
import mmap
import os
import shutil
import tempfile
from contextlib import suppress
from typing import Any

import numpy as np

from mulacc._kernels.engine import Control
from mulacc.errors import Cancelled
from mulacc.fields.limbs import Array, Shape
from mulacc.fields.memory import zeros

_PIECE_ELEMENTS = 1 << 17
_HUGE_PAGE_BYTES = 2 << 20
_SMALL_BYTES = 256 << 10
MOST_IN_MEMORY = 64 << 20


def scratch_array(shape: Shape, dtype: np.dtype[Any]) -> Array:
    """Zeros in the temporary directory. Raises OSError if that has no space."""
    count = math.prod(shape)
    size = max(count * dtype.itemsize, 1)
    size += -size % _HUGE_PAGE_BYTES if size > _HUGE_PAGE_BYTES else 0
    # A full disk under a mapping would be a SIGBUS, so the space is taken first.
    if size > shutil.disk_usage(tempfile.gettempdir()).free:
        detail = f"no space for {size} bytes of scratch: set TMPDIR to a larger disk"
        raise OSError(errno.ENOSPC, detail, tempfile.gettempdir())
    with tempfile.TemporaryFile() as file:
        file.truncate(size)
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(file.fileno(), 0, size)
        mapping = mmap.mmap(file.fileno(), size)
    with suppress(AttributeError, OSError):  # Only some systems offer it.
        mapping.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(mapping, dtype, count).reshape(shape)


def spare_zeros(shape: Shape, dtype: np.dtype[Any]) -> Array:
    """Zeros in memory, or in a scratch file if they are many and there is space for one."""
    if math.prod(shape) * dtype.itemsize > MOST_IN_MEMORY and not dtype.hasobject:
        with suppress(OSError):
            return scratch_array(shape, dtype)
    return zeros(shape, dtype)


def memory_of(size: int) -> int:
    """The memory that `spare_zeros` of so many bytes would take now."""
    return 0 if size > MOST_IN_MEMORY and size <= shutil.disk_usage(tempfile.gettempdir()).free else size


def scratch_copy(array: Array, dtype: np.dtype[Any], control: Control) -> Array:
    """The array's values, which must fit `dtype`, in a `scratch_array`."""
    copy = scratch_array(array.shape, dtype)
    flags: Any = ("external_loop", "buffered", "zerosize_ok")
    with np.nditer([array, copy], flags, [["readonly"], ["writeonly"]], buffersize=_PIECE_ELEMENTS) as pieces:
        for source, target in pieces:
            check_cancelled(control)
            target[...] = source
    return copy


def spare_copy(array: Array, control: Control) -> Array:
    """A copy in memory, or in a scratch file if it is no small one and there is space for that."""
    if array.nbytes > _SMALL_BYTES and not array.dtype.hasobject:
        with suppress(OSError):
            return scratch_copy(array, array.dtype, control)
    return array.copy()


def check_cancelled(control: Control) -> None:
    if control.cancelled:
        raise Cancelled("the product was cancelled before it began")
