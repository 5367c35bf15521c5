"""The undo journal beside a user's own file, for the library and the command alike.

It holds the old elements of some regions, and then a record of where those lie. Whoever uses it holds its
`flock`, so one that nobody holds was left by a kill. docs/internals/storage.md has the format.
"""

import fcntl
import json
import os
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.lib.array_utils import byte_bounds

from mulacc.durability import disk, journal
from mulacc.durability.errors import DirtyBuffer
from mulacc.durability.named import NamedFile
from mulacc.fields.limbs import Array

_ENDING = b"mulacc-journal 1"
_LONGEST_RECORD = 1 << 16

# An array, and what turns its addresses into offsets in its file.
Mapped = tuple[Array, int]

_held: set["FileJournal"] = set()


class _Record(NamedTuple):
    marks: bool  # whether the journal counts only while the file is marked
    regions: list[dict[str, Any]]  # each has the arguments of `numpy.ndarray`, and its `bounds`


def journal_path(path: Path) -> Path:
    return path.with_name(f"{path.name}.mulacc-journal")


def is_covered(file: NamedFile) -> bool:
    """Whether this process has an update of the file open, under which calls need no journal of their own."""
    return any(each.covers and each.file.identity == file.identity for each in list(_held))


def is_settled(file: NamedFile, ranges: Sequence[tuple[int, int]]) -> bool:
    """Whether these ranges of the file may be used now. An update that was killed is rolled back first."""
    if not (os.path.lexists(journal_path(file.path)) or file.is_marked) or is_covered(file):
        return True
    try:
        with closing(FileJournal(file)) as ours:
            if ours.take():
                return True
        record = _read_record(journal_path(file.path))
    except OSError as error:
        detail = f"{file.path} may be partly updated, and cannot be rolled back ({error.strerror})"
        raise DirtyBuffer(f"{detail}: call mulacc.recover on it, as a user who may write it") from error
    theirs = [region["bounds"] for region in record.regions] if record else []
    return not any(max(x[0], y[0]) < min(x[1], y[1]) for x in theirs for y in ranges)


class FileJournal:
    """The right to update a file: `take` it, `begin` before the first write, and in any case `close`."""

    def __init__(self, file: NamedFile) -> None:
        self.file, self._path = file, journal_path(file.path)
        self._descriptor: int | None = None
        self._views: list[Array] = []  # those that are journalled
        self._marks = self._durable = False
        self._is_needed = True  # whether the journal must outlive `close`
        self.recovered = False
        self.covers = False  # whether this process's calls on the file leave its journal to this one

    def take(self, *, asked: bool = False, force: bool = False) -> bool:
        """False while another has it. An update that was killed is rolled back: see `_recover`."""
        _held.add(self)
        self._descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        if not (status := os.fstat(self._descriptor)).st_nlink:  # Its last holder has just removed it.
            return False
        self._is_needed = status.st_size > 0
        self._recover(status, asked, force)
        return True

    def begin(self, arrays: Sequence[Mapped], check: Callable[[], None], *, durable: bool = False) -> int:
        """Journal these views of the file, and give their size. A `durable` update survives a power cut."""
        views, file = [_as_it_lies(array) for array, _ in arrays], self.file
        regions = [_region(view, shift) for view, (_, shift) in zip(views, arrays, strict=True)]
        marks = 0 < len(file.header) <= min(region["bounds"][0] for region in regions)
        size, ending = sum(view.nbytes for view in views), _written(_Record(marks, regions))
        self._marks, self._durable = marks, durable
        disk.allocate(self._path, size + len(ending))
        if not durable:
            self._touch(views)
        journal.save(self._path, views, check, soon=durable)
        disk.write(self._path, size, ending)
        if durable:
            disk.sync(self._path)
            disk.sync(self._path.parent)
            self._views, self._is_needed = views, True
            self._mark(True)
            self._touch(views)
        # Every page is dirty now, so our own writes leave the file's time alone, and anyone else's change it.
        os.utime(self._path, ns=(0, file.path.stat().st_mtime_ns))
        self._views, self._is_needed = views, True
        if not durable:
            self._mark(True)
        return size

    def commit(self) -> None:
        if self._is_needed:
            if self._durable:
                disk.sync(self.file.path)
            try:
                self._mark(False)
            except BaseException:
                self._mark(True)
                raise
            if not self._marks:
                os.truncate(self._path, 0)
        self._is_needed = False

    def roll_back(self) -> bool:
        """False if it is too late: the update is committed."""
        if not self._is_needed or not self._path.stat().st_size:
            return not self._views
        self._mark(True)
        journal.restore(self._path, self._views)
        self._views = []
        self.commit()
        return True

    def close(self) -> None:
        """The journal stays unless the update is committed or rolled back."""
        try:
            if not self._is_needed and self._descriptor is not None and os.fstat(self._descriptor).st_nlink:
                with suppress(OSError):  # It no longer counts, and is only waste.
                    disk.remove(self._path)
        finally:
            self._disown()

    def _disown(self) -> None:
        _held.discard(self)
        descriptor, self._descriptor = self._descriptor, None
        if descriptor is not None:
            os.close(descriptor)

    def _mark(self, updating: bool) -> None:
        if self._marks:
            self.file.mark(updating)
            if self._durable:
                disk.sync(self.file.path)

    def _touch(self, views: Sequence[Array]) -> None:
        for view in (*views, self.file.header[-1:]) if self._marks else views:
            np.bitwise_or(view, 0, out=view)

    def _recover(self, status: os.stat_result, asked: bool, force: bool) -> None:
        """Roll back, if nothing has written the file since the kill. Whoever `asked` settles for its mark."""
        if not (status.st_size or self.file.is_marked):
            return
        path = self.file.path
        file = NamedFile.whole(path, "r+")
        record = _read_record(self._path) or _record_of_whole(file, status.st_size)
        if record and (file.is_marked or not record.marks):
            now = path.stat()
            is_untouched = status.st_mtime_ns == now.st_mtime_ns or (asked and record.marks)
            if not (force or (is_untouched and status.st_uid in (os.geteuid(), now.st_uid))):
                call = f"mulacc.recover({str(path)!r}{', force=True' * (asked or not record.marks)})"
                raise DirtyBuffer(
                    f"a call was killed while it updated {path}, and the file may have been written since. "
                    f"If it has not, {call} rolls it back. "
                    f"If it has, {'save it anew' if record.marks else f'delete {self._path}'}"
                )
            journal.restore(self._path, _views(self._path, record, file.head))
            disk.sync(path)
            if record.marks:
                file.mark(False)
                disk.sync(path)
            self.recovered = True
        elif file.is_marked:
            detail = f"{path} is partly updated, and its journal {self._path.name} is gone"
            raise DirtyBuffer(f"{detail}: put that back beside it, or save the file anew")
        os.truncate(self._path, 0)
        self._is_needed = False


def _as_it_lies(array: Array) -> Array:
    """With its axes in the order of the file."""
    array = np.atleast_1d(np.asarray(array))
    return array.transpose(np.argsort([-abs(stride) for stride in array.strides], kind="stable"))


def _region(array: Array, shift: int) -> dict[str, Any]:
    return {
        "shape": array.shape,
        "dtype": f"u{array.itemsize}",
        "offset": array.ctypes.data + shift,
        "strides": array.strides,
        "bounds": [address + shift for address in byte_bounds(array)],
    }


def _views(path: Path, record: _Record, data: Array) -> list[Array]:
    try:
        return [np.ndarray(x["shape"], x["dtype"], data, x["offset"], x["strides"]) for x in record.regions]
    except (TypeError, ValueError):
        raise DirtyBuffer(f"the journal {path} does not fit its file, which is another: delete it") from None


def _written(record: _Record) -> bytes:
    return b"\n" + json.dumps(record._asdict()).encode() + _ENDING


def _read_record(path: Path) -> _Record | None:
    """None if the journal was not finished."""
    with suppress(FileNotFoundError, ValueError), path.open("rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - _LONGEST_RECORD, 0))
        if (line := file.read().rpartition(b"\n")[2]).endswith(_ENDING):
            return _Record(**json.loads(line.removesuffix(_ENDING)))
    return None


def _record_of_whole(file: NamedFile, size: int) -> _Record | None:
    """A journal that is stored with no record has every element of a marked file, as they lie."""
    if not (size and file.is_marked) or npy.open_memmap(file.path, "r").nbytes != size:
        return None
    return _Record(True, [{"shape": [size], "dtype": "u1", "offset": len(file.header), "strides": [1]}])


def _disown_in_child() -> None:
    for each in list(_held):
        each._disown()


os.register_at_fork(after_in_child=_disown_in_child)
