"""The disk space that the store's files take, and the downloads that still read them."""

import math
import re
import secrets
import shutil
import threading
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

from mulacc.durability import disk
from mulacc.durability.errors import NoSpace
from mulacc.fields.limbs import Array
from mulacc.store.buffers import missing
from mulacc.store.catalogue import Catalogue
from mulacc.store.limits import Limits
from mulacc.store.mapping import MappedFile

FOLDERS = ("buffers", "journals")

# Only files named like this are ever deleted.
_OURS = re.compile(r".+\.[0-9a-f]{16}\.(npy|undo|sqlite)")
_BLOCK = 4096
_MOST_MAPPED = 64  # each takes a file descriptor
_CHECK_SECONDS = 0.05


def new_file(folder: str, stem: str, suffix: str) -> str:
    """A path within the data directory that was never used before."""
    return f"{folder}/{stem}.{secrets.token_hex(8)}.{suffix}"


class Space:
    """Makes and deletes files, named by their paths within the data directory."""

    def __init__(self, root: Path, catalogue: Catalogue, limits: Limits) -> None:
        self._root = root
        self._catalogue = catalogue
        self._limits = limits
        # One mutex for both, since a forgotten transfer is closed wherever the collector happens to run.
        self._changed = threading.Condition(catalogue.mutex)
        self._sizes: dict[str, int] = {}
        self._total = 0
        self._readers: Counter[str] = Counter()
        self._unwanted: set[str] = set()
        self._spent: set[str] = set()  # journals that the catalogue names only until it has caught up
        self._mapped: dict[str, Array] = {}
        self._checked = -math.inf

    def sweep(self) -> None:
        """Count the files that an earlier run left, and delete those that the catalogue does not name."""
        for folder in FOLDERS:
            for path in (self._root / folder).iterdir():
                if _OURS.fullmatch(path.name):
                    self._charge(f"{folder}/{path.name}", path.stat().st_size)
                    self.release(f"{folder}/{path.name}")

    def used(self) -> int:
        """The bytes that count against `max_disk_bytes`."""
        return self._total + self._catalogue.size()

    def check(self, size: int) -> None:
        """Raise NoSpace unless `size` more bytes fit."""
        self._catalogue.catch_up()
        with self._changed:
            while self._spent:
                self.release(self._spent.pop())
        self._catalogue.forget_expired()
        self._catalogue.keep_spare()
        quota = self._limits.max_disk_bytes
        if quota is not None and self.used() + size > quota:
            limit = self._limits.cite("max_disk_bytes")
            raise NoSpace(f"{size} more bytes are needed and {self.used()} are in use, which passes {limit}")
        if size > (free := shutil.disk_usage(self._root).free):
            raise NoSpace(f"{size} more bytes are needed, but the disk has only {free} free")

    def check_small(self, size: int) -> None:
        """`check`, for a few KiB in the catalogue: not every time, since it costs more than a product."""
        if time.monotonic() - self._checked > _CHECK_SECONDS:
            self.check(size)
            self._checked = time.monotonic()

    def open(self, file: str, *, writable: bool) -> MappedFile:
        """A buffer's file. If that is lost, or is no whole array, the buffer is marked."""
        try:
            return MappedFile(self._root / file, writable=writable)
        except (FileNotFoundError, ValueError):
            if not self._catalogue.names_file(file) or not (buffer := self._catalogue.owner(file)):
                raise
        self._catalogue.note_missing(file)
        raise missing(buffer.name)

    def array(self, file: str) -> Array:
        """A buffer's array, in a mapping that is kept for a while. The caller must hold the buffer."""
        with self._changed:
            if file not in self._mapped:
                if len(self._mapped) >= _MOST_MAPPED:
                    del self._mapped[next(iter(self._mapped))]
                self._mapped[file] = self.open(file, writable=True).array
            return self._mapped[file]

    def reserve(self, file: str, size: int) -> Path:
        """Make a file of `size` zeros. Even if that fails, the caller must `release` it."""
        with self._changed:
            self._checked = -math.inf
            self.check(size)
            self._charge(file, size)
        disk.allocate(self._root / file, size)
        return self._root / file

    def link(self, file: str, other: str) -> None:
        """Give a file a second name, durably. Even if that fails, the caller must `release` the new one."""
        with self._changed:
            self._charge(other, self._sizes[file])
        disk.link(self._root / file, self._root / other)
        disk.sync(self._root / other)
        disk.sync((self._root / other).parent)

    def release(self, file: str) -> None:
        """Delete a file unless the catalogue names it. What cannot be deleted now goes at the next start."""
        with suppress(OSError, NoSpace):
            if not self._catalogue.is_gone(file):
                self._catalogue.settle()
            if not self._catalogue.names_file(file):
                self._remove(file)

    def release_journal(self, file: str) -> None:
        """`release` after a rollback, whose commit may have had to wait."""
        self.release(file)
        with self._changed:
            if file in self._sizes:
                self._spent.add(file)

    def pin(self, file: str) -> None:
        """Note that a download reads this file, which must now neither change nor go."""
        with self._changed:
            self._readers[file] += 1

    def unpin(self, file: str) -> None:
        """Note that a download has ended."""
        with self._changed, suppress(OSError):
            self._readers -= Counter([file])
            self._changed.notify_all()
            if file in self._unwanted:
                self._remove(file)

    def is_pinned(self, file: str) -> bool:
        return file in self._readers

    def wait_unpinned(self, file: str, seconds: float) -> bool:
        """Whether the file's downloads end within `seconds`."""
        with self._changed:
            return self._changed.wait_for(lambda: file not in self._readers, seconds)

    def _charge(self, file: str, size: int) -> None:
        blocks = -(-size // _BLOCK) * _BLOCK
        self._total += blocks
        self._sizes[file] = blocks

    def _remove(self, file: str) -> None:
        with self._changed:
            self._mapped.pop(file, None)
            if file in self._readers:
                self._unwanted.add(file)
                return
        disk.remove(self._root / file)
        with self._changed:
            self._unwanted.discard(file)
            self._total -= self._sizes.pop(file, 0)
