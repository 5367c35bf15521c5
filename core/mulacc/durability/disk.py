"""Every call that changes a file, so that tests can fail each in turn."""

import errno
import fcntl
import mmap
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mulacc.durability.errors import NoSpace

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def _opened(path: Path, flags: int) -> Iterator[int]:
    """A descriptor, under which a full disk raises NoSpace."""
    try:
        descriptor = os.open(path, flags, 0o600)
        try:
            yield descriptor
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno in _FULL:
            raise NoSpace(f"the disk has no space for the data: {error.strerror}") from error
        raise


def allocate(path: Path, size: int) -> None:
    """Give a file, made if need be, real blocks for `size` bytes: a full disk under a mapping is a SIGBUS."""
    with _opened(path, os.O_RDWR | os.O_CREAT) as descriptor:
        if size and hasattr(os, "posix_fallocate"):
            os.posix_fallocate(descriptor, 0, size)
            return
        position = os.lseek(descriptor, 0, os.SEEK_END)
        while position < size:
            position += os.write(descriptor, bytes(min(size - position, 1 << 20)))


def write(path: Path, offset: int, data: bytes | memoryview, soon: bool = True) -> None:
    """Write all of `data`. If it is to be synced `soon`, it is not kept in the cache."""
    rest, start = memoryview(data), offset
    with _opened(path, os.O_WRONLY) as descriptor:
        while rest:
            written = os.pwrite(descriptor, rest, offset)
            rest, offset = rest[written:], offset + written
        # Linux then starts to write it out, while we copy the next piece.
        if soon and hasattr(os, "posix_fadvise"):
            os.posix_fadvise(descriptor, start, offset - start, os.POSIX_FADV_DONTNEED)


def sync(path: Path) -> None:
    """Make a file's content durable, or a directory's names."""
    with _opened(path, os.O_RDONLY) as descriptor:
        os.fsync(descriptor)
        if hasattr(fcntl, "F_FULLFSYNC"):  # On macOS, fsync stops at the drive's cache.
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def flush(path: Path, mapping: mmap.mmap) -> None:
    """Make durable what was written through a mapping of `path`."""
    if os.uname().sysname == "Linux":
        # There fsync covers mapped pages. This unmaps them all at once, with their content kept, where fsync
        # would write-protect them one by one.
        mapping.madvise(mmap.MADV_DONTNEED)
    else:
        mapping.flush()
    sync(path)


def link(path: Path, other: Path) -> None:
    """Give a file a second name."""
    other.hardlink_to(path)


def remove(path: Path) -> None:
    """Delete a file, if it is there."""
    path.unlink(missing_ok=True)


def commit(connection: sqlite3.Connection) -> None:
    """Write and sync a transaction of the catalogue."""
    connection.execute("COMMIT")
