"""Whole files: the command's all-or-nothing update of one in place, and rolling one back after a kill."""

import fcntl
import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from mulacc.durability import disk
from mulacc.durability.errors import Busy, NoSpace
from mulacc.durability.file_journal import FileJournal, journal_path
from mulacc.durability.named import NamedFile
from mulacc.errors import InvalidValue
from mulacc.fields.limbs import Array


class FileUpdate:
    """`array` maps the `.npy` file. Call `begin` before the first write to it."""

    def __init__(self, path: Path, stack: ExitStack) -> None:
        try:
            layout = npy.open_memmap(path, "r")
        except (ValueError, EOFError) as error:
            raise InvalidValue(f"{path} is not a whole .npy file of plain numbers: {error}") from error
        self._file, self._stack = NamedFile.whole(path, "r+"), stack
        self.array: Array = np.ndarray(
            layout.shape, layout.dtype, self._file.head, layout.offset, layout.strides
        )
        self.journal: FileJournal | None = None

    def begin(self) -> int:
        """Journal the whole array, and give its size."""
        self.journal = _journal_of(self._file, self._stack)
        self.journal.covers = True
        disk.allocate(self._file.path, len(self._file.head))  # It may have holes.
        return self.journal.begin([(self.array, -self._file.head.ctypes.data)], lambda: None, durable=True)


@contextmanager
def update_file(path: str | os.PathLike[str]) -> Iterator[FileUpdate]:
    """Commit on leaving, or roll back on any exception. An update that was killed is rolled back first."""
    resolved = Path(path).resolve()
    with resolved.open("r+b") as file, ExitStack() as stack:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Busy(f"another process is updating {path}") from None
        recover(resolved)
        update = FileUpdate(resolved, stack)
        try:
            yield update
            if update.journal:
                update.journal.commit()
        except BaseException:
            with suppress(OSError, NoSpace):  # The journal then stays, for the next attempt.
                if update.journal:
                    update.journal.roll_back()
            raise


def recover(path: str | os.PathLike[str], *, force: bool = False) -> bool:
    """Roll back a file that a kill left half updated, and say whether it was one.

    A journal is never applied to a `.npy` file that has been saved anew. Any other file has no header to
    show that, so it is refused if it may have been written since the kill, unless `force` vouches for it.

    Raises:
        MulaccError: another call is updating the file now, or its journal is gone or may not fit it.
    """
    if not stat.S_ISREG(Path(path).stat().st_mode):
        return False
    file = NamedFile.whole(Path(path).resolve(), "r")
    if not (file.is_marked or os.path.lexists(journal_path(file.path))):
        return False
    with ExitStack() as stack:
        return _journal_of(file, stack, force=force).recovered


def _journal_of(file: NamedFile, stack: ExitStack, *, force: bool = False) -> FileJournal:
    journal = stack.enter_context(closing(FileJournal(file)))
    if journal.take(asked=True, force=force):
        return journal
    raise Busy(f"another process is updating {file.path}")
