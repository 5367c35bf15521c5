"""A file with a name, as a mapping shows it, and the mark in its header if it is a `.npy` file.

During an update, the newline that ends a `.npy` header is a tab, which NumPy ignores. To save the file anew
clears that mark, and a copy of the file keeps it.
"""

import ctypes
import os
import stat
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

import numpy as np
from numpy.lib import format as npy

from mulacc.fields.limbs import Array

_WHOLE, _UPDATING = b"\n\t"
_NOTHING = np.zeros(0, np.uint8)


@dataclass(frozen=True, slots=True, eq=False)
class NamedFile:
    """`head` is the file's first bytes, if the mapping has them.

    The mark is reached through the mapping: to open and close the file would drop the caller's locks on it.
    """

    path: Path
    identity: tuple[int, int]
    head: Array

    @classmethod
    def mapped(cls, path: Path, shift: int, head_bytes: int) -> Self | None:
        """None unless `path` is a regular file. An address plus `shift` is an offset in it."""
        if not (status := _status(path)) or not stat.S_ISREG(status.st_mode):
            return None
        size = min(head_bytes, status.st_size)
        head = np.ctypeslib.as_array((ctypes.c_uint8 * size).from_address(-shift)) if size else _NOTHING
        return cls(path, (status.st_dev, status.st_ino), head)

    @classmethod
    def whole(cls, path: Path, mode: Literal["r", "r+"]) -> Self:
        """A regular file, in a new mapping: `head` is all of it."""
        status = path.stat()
        data: Array = np.asarray(np.memmap(path, np.uint8, mode)) if status.st_size else _NOTHING
        return cls(path, (status.st_dev, status.st_ino), data)

    @property
    def is_in_place(self) -> bool:
        """Whether the path still leads to this file."""
        status = _status(self.path)
        return status is not None and (status.st_dev, status.st_ino) == self.identity

    @property
    def header(self) -> Array:
        """The bytes of its `.npy` header, or none."""
        start = self.head[:12].tobytes()
        if not start.startswith(npy.MAGIC_PREFIX):
            return self.head[:0]
        width = 2 if start[6:7] == b"\1" else 4
        size = 8 + width + int.from_bytes(start[8 : 8 + width], "little")
        is_header = size <= len(self.head) and self.head[size - 1] in (_WHOLE, _UPDATING)
        return self.head[: size * is_header]

    @property
    def is_marked(self) -> bool:
        return self.header[-1:].tobytes() == bytes([_UPDATING])

    def mark(self, updating: bool) -> None:
        self.header[-1:] = _UPDATING if updating else _WHOLE


def _status(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except OSError:
        return None
