"""An all-or-nothing update, in place, of a `.npy` file outside any data directory.

The journal lies beside the file. It counts only while the newline that ends the file's header is replaced
by a tab, which NumPy ignores. So a journal is never copied into a file that was saved anew after a crash.
"""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.lib import format as npy

from mulacc.durability import disk, journal
from mulacc.durability.errors import Busy, DirtyBuffer, NoSpace
from mulacc.errors import InvalidValue
from mulacc.fields.limbs import Array

_WHOLE, _UPDATING = b"\n", b"\t"


class FileUpdate:
    """`array` maps the file. Call `begin` before the first write to it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._journal = path.with_name(f"{path.name}.mulacc-journal")
        self.array = _map(path, "r+")
        # A file in Fortran order is journalled as it lies.
        self._content: Array = self.array.reshape(-1, order="A")

    def begin(self) -> int:
        """Journal the whole array, and give the journal's size."""
        disk.allocate(self._path, self._path.stat().st_size)  # It may have holes.
        disk.allocate(self._journal, self._content.nbytes)
        journal.save(self._journal, [self._content])
        self._mark(_UPDATING)
        return self._content.nbytes

    def _commit(self) -> None:
        if _is_updating(self._path, self.array):
            self.array.flush()
            disk.sync(self._path)
            try:
                self._mark(_WHOLE)
            except BaseException:
                self._mark(_UPDATING)
                raise
        with suppress(OSError):  # Without the mark, it is only waste.
            disk.remove(self._journal)

    def _roll_back(self) -> None:
        if _is_updating(self._path, self.array):
            if not self._journal.exists():
                raise DirtyBuffer(
                    f"{self._path} is partly updated, and its journal {self._journal.name} is gone"
                )
            journal.restore(self._journal, [self._content])
        self._commit()

    def _mark(self, mark: bytes) -> None:
        disk.write(self._path, self.array.offset - 1, mark)
        disk.sync(self._path)


@contextmanager
def update_file(path: str | os.PathLike[str]) -> Iterator[FileUpdate]:
    """Commit on leaving, or roll back on any exception. An update that was killed is rolled back first."""
    resolved = Path(path).resolve()
    with resolved.open("r+b") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Busy(f"another process is updating {path}") from None
        update = FileUpdate(resolved)
        update._roll_back()
        try:
            yield update
            update._commit()
        except BaseException:
            with suppress(OSError, NoSpace):  # The journal then stays, for the next attempt.
                update._roll_back()
            raise


def recover_file(path: str | os.PathLike[str]) -> bool:
    """Roll back an update of `path` that was killed, and say whether there was one. Any file may be given."""
    if not Path(path).is_file():
        return False
    try:
        array = _map(Path(path), "r")
    except InvalidValue:
        return False
    if not _is_updating(Path(path), array):
        return False
    with update_file(path):
        return True


def _map(path: Path, mode: Literal["r", "r+"]) -> np.memmap[Any, Any]:
    try:
        # Reading first, since to map a cut-off file for writing would extend it.
        array = npy.open_memmap(path, "r")
        return array if mode == "r" else npy.open_memmap(path, mode)
    except (ValueError, EOFError) as error:
        raise InvalidValue(f"{path} is not a whole .npy file of plain numbers: {error}") from error


def _is_updating(path: Path, array: np.memmap[Any, Any]) -> bool:
    with path.open("rb") as file:
        return os.pread(file.fileno(), 1, array.offset - 1) == _UPDATING
