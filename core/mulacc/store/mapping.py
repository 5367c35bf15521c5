"""`.npy` files, mapped into memory."""

import functools
import io
import math
import mmap
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from mulacc.durability import disk
from mulacc.durability.journal import pieces
from mulacc.fields.limbs import Array

# From this size a file asks for huge pages, as NumPy's own arrays do: writes then fault 512 times less often.
_HUGE_BYTES = 4 << 20


def header(dtype: np.dtype[Any], shape: tuple[int, ...]) -> bytes:
    """What precedes the elements of an array in C order."""
    stream = io.BytesIO()
    npy.write_array_header_1_0(stream, {"descr": dtype.str, "fortran_order": False, "shape": shape})
    return stream.getvalue()


@functools.lru_cache(maxsize=256)
def _layout(head: bytes) -> tuple[tuple[int, ...], np.dtype[Any]]:
    stream = io.BytesIO(head)
    npy.read_magic(stream)
    shape, _, dtype = npy.read_array_header_1_0(stream)
    return shape, dtype


class MappedFile:
    """A buffer's file. The mapping lasts for as long as any view of `array` does."""

    def __init__(self, path: Path, *, writable: bool) -> None:
        self.path = path
        with path.open("r+b" if writable else "rb") as file:
            start = file.read(10)
            shape, dtype = _layout(start + file.read(int.from_bytes(start[8:], "little")))
            access = mmap.ACCESS_WRITE if writable else mmap.ACCESS_READ
            self._mapping = mmap.mmap(file.fileno(), 0, access=access)
            if len(self._mapping) >= _HUGE_BYTES:
                with suppress(AttributeError, OSError):  # Only some kernels offer it.
                    self._mapping.madvise(mmap.MADV_HUGEPAGE)
            self.array: Array = np.frombuffer(self._mapping, dtype, math.prod(shape), file.tell()).reshape(
                shape
            )

    def flush(self) -> None:
        """Make the array's content durable."""
        disk.flush(self.path, self._mapping)


def copy(source: Array, target: Array, check: Callable[[], None]) -> None:
    """Between arrays of one shape and dtype. `check` may raise, to stop between pieces."""
    for piece, place in zip(pieces(source), pieces(target), strict=True):
        check()
        place[...] = piece
