"""A data directory: its one owner, its locks, and recovery."""

import fcntl
import logging
import os
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mulacc.durability import disk, journal
from mulacc.durability.errors import Busy, DirtyBuffer, NoSpace
from mulacc.fields.limbs import Array
from mulacc.store import catalogue, checksums
from mulacc.store.buffers import Buffer, check_name, select
from mulacc.store.catalogue import Catalogue, Key, Pending, Repeated, Statement
from mulacc.store.errors import DirectoryUnusable, NotFound
from mulacc.store.limits import Limits
from mulacc.store.locks import Locks
from mulacc.store.mapping import MappedFile, copy, header
from mulacc.store.privacy import FILE_MODE, FOLDER_MODE, make_private
from mulacc.store.redo import Redo
from mulacc.store.space import FOLDERS, Space, new_file

# A writer waits at most this long for a buffer's downloads to end, and about as long as a copy would take.
# Then it leaves them the file, and takes a copy.
DOWNLOAD_GRACE_SECONDS = 1.0
_COPY_SECONDS, _COPY_BYTES_PER_SECOND = 0.1, 1e8

# A writer shares this lock from seeing that nobody reads its files until the catalogue knows of its change.
# So whoever has it alone can pin files that either stay as they are, or have a journal.
BEGINNING = "the start of a backup"


class Directory:
    """What the store's operations share. To open it is to roll back whatever was under way."""

    def __init__(self, root: Path, limits: Limits) -> None:
        self.root = root
        self.limits = limits
        self.locks = Locks()
        self.last_used: dict[str, float] = {}  # of the temporary buffers, on the monotonic clock
        # Rollbacks that the disk refused, by journal: the buffers that must not be used until they succeed.
        self._owed: dict[str, frozenset[str]] = {}
        self._repair = threading.Lock()
        with ExitStack() as stack:
            stack.enter_context(_owning(root))
            checksums.check_once(root)
            self.catalogue = stack.enter_context(closing(Catalogue(root)))
            for folder in FOLDERS:
                (root / folder).mkdir(FOLDER_MODE, exist_ok=True)
            make_private(root / name for name in (*FOLDERS, "formulas", "lock", "spare"))
            disk.sync(root)
            self.space = Space(root, self.catalogue, limits)
            self.space.sweep()
            for buffer in self.catalogue.page("", -1):
                self.check_file(buffer)
            unfinished = self.catalogue.pending().values()
            for pending in unfinished:
                self._undo(pending)
                self.space.release_journal(pending.journal)
            self.redo = Redo(self.space, self.catalogue)
            self.recovered = self.redo.files | {file for each in unfinished for file, _ in each.regions}
            self.redo.tidy()
            stack.callback(self.redo.tidy)
            with suppress(NoSpace, OSError):
                self.catalogue.catch_up()
                self.catalogue.keep_spare()
            self.close = stack.pop_all().close

    def find(self, name: str, pointer: str = "") -> Buffer:
        """The buffer of this name, or NotFound."""
        check_name(name, pointer)
        buffer = self.catalogue.buffer(name)
        if buffer is None:
            raise NotFound(f"there is no buffer named {name!r}", pointer)
        if name in self.last_used:
            self.last_used[name] = time.monotonic()
        return buffer

    def check_file(self, buffer: Buffer) -> bool:
        """Whether the buffer's file is there. If it is not, the buffer is marked."""
        with suppress(FileNotFoundError):
            if buffer.state != "missing" and (self.root / buffer.file).stat().st_size > buffer.bytes:
                return True
        self.catalogue.note_missing(buffer.file)
        logging.getLogger("mulacc").warning("%s is missing or damaged, so its buffer is dirty", buffer.file)
        return False

    @contextmanager
    def hold_once(self, names: Collection[str], key: Key | None, **options: Any) -> Iterator[None]:
        """Hold names alone, for a change that is to be made only if its key is new."""
        with self.hold(exclusive=[*names, key.lock] if key else names, **options):
            self.check_new(key)
            yield

    def check_new(self, key: Key | None) -> None:
        if key and (outcome := self.catalogue.recall(key)):
            raise Repeated(outcome)

    def receipts(self, key: Key | None, buffer: Buffer | None) -> list[Statement]:
        """What to commit with such a change."""
        return [catalogue.remember(key, catalogue.receipt(buffer), self.limits.key_seconds)] if key else []

    @contextmanager
    def hold(
        self,
        *,
        shared: Collection[str] = (),
        exclusive: Collection[str] = (),
        check: Callable[[], None] = lambda: None,
        patient: bool = False,
    ) -> Iterator[None]:
        """Lock names, waiting until `check` raises or, unless `patient`, for `lock_wait_seconds`."""
        names = {*shared, *exclusive}

        def waiting(seconds: float) -> None:
            check()
            if seconds >= self.limits.lock_wait_seconds and not patient:
                limit = self.limits.cite("lock_wait_seconds")
                raise Busy(f"other requests held {' or '.join(sorted(names))} for longer than {limit}")

        with self.locks.hold(shared, exclusive, waiting):
            if self._owed:
                self._repay(names)
            yield

    @property
    def owes_rollbacks(self) -> bool:
        return bool(self._owed)

    def roll_back(self, file: str, names: Collection[str]) -> None:
        """Undo the product whose journal is `file`, now or else before its buffers `names` are next used."""
        self._owed[file] = frozenset(names)
        with suppress(OSError, NoSpace):
            self._repay(names)

    def create_file(self, buffer: Buffer) -> MappedFile:
        """Make the buffer's file, full of zeros. The caller must release it."""
        head = header(*buffer.layout)
        path = self.space.reserve(buffer.file, len(head) + buffer.bytes)
        disk.write(path, 0, head)
        return MappedFile(path, writable=True)

    def leave_to_downloads(self, buffer: Buffer, check: Callable[[], None]) -> bool:
        """Move an exclusively held buffer to a new file, if downloads still read its own. Says whether."""
        grace = min(DOWNLOAD_GRACE_SECONDS, _COPY_SECONDS + buffer.bytes / _COPY_BYTES_PER_SECOND)
        if self.space.wait_unpinned(buffer.file, grace):
            return False
        # The new file's name keeps the origin, so that the buffer keeps its tag.
        moved = replace(buffer, file=new_file("buffers", f"{buffer.name}.{buffer.origin}", "npy"))
        try:
            old, new = self.space.open(buffer.file, writable=False), self.create_file(moved)
            copy(old.array, new.array, check)
            new.flush()
            disk.sync(new.path.parent)
            self.catalogue.commit(catalogue.put(moved))
        finally:
            self.space.release(moved.file)
            self.space.release(buffer.file)
        return True

    def _repay(self, names: Collection[str]) -> None:
        # Whoever wants one of a journal's buffers passes here first, so their locks are not needed.
        for file, buffers in self._owed.copy().items():
            if buffers.isdisjoint(names):
                continue
            with self._repair:
                self.catalogue.settle()
                if pending := self.catalogue.pending().get(file):
                    self._undo(pending)
                self.space.release_journal(file)
                self._owed.pop(file, None)

    def _undo(self, pending: Pending) -> None:
        """A buffer that cannot be restored, for want of its file or of the journal, is left dirty."""
        owners = {file: self.catalogue.owner(file) for file, _ in pending.regions}
        buffers = {file: buffer for file, buffer in owners.items() if buffer}
        files: dict[str, MappedFile] = {}
        for file in buffers if (self.root / pending.journal).exists() else ():
            with suppress(FileNotFoundError, DirtyBuffer):
                files[file] = self.space.open(file, writable=True)
        if files:
            arrays = {file: _nowhere(x) for file, x in buffers.items()} | {
                f: x.array for f, x in files.items()
            }
            journal.restore(self.root / pending.journal, [select(arrays[x], y) for x, y in pending.regions])
        for mapped in files.values():
            mapped.flush()
        soiled = {x.name for file, x in buffers.items() if file not in files} | {pending.unjournalled}
        self.catalogue.commit_recovery([*filter(None, soiled)], catalogue.end(pending.journal))


def _nowhere(buffer: Buffer) -> Array:
    """An array of no memory, which takes a lost file's part of a journal."""
    dtype, shape = buffer.layout
    return np.ndarray(shape, dtype, np.zeros(1, dtype), strides=(0,) * len(shape))


@contextmanager
def _owning(root: Path) -> Iterator[None]:
    """Be the directory's one owner. The kernel drops the lock when the process ends, however it does."""
    missing = [folder for folder in (root, *root.parents) if not folder.exists()]
    root.mkdir(FOLDER_MODE, parents=True, exist_ok=True)
    for folder in missing:
        disk.sync(folder.parent)
    with open(root / "lock", "a+b", buffering=0, opener=partial(os.open, mode=FILE_MODE)) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            owner = os.pread(file.fileno(), 20, 0).decode(errors="replace").strip() or "unknown"
            raise DirectoryUnusable(
                f"the data directory {root} is already in use by another mulacc server (process {owner}):"
                " stop that one, or choose another directory"
            ) from None
        with suppress(OSError):  # The number is only for the message above, and the disk may be full.
            file.truncate(0)
            file.write(f"{os.getpid()}\n".encode())
        yield
