"""The files of a command. Inputs are only read, and an output appears whole or not at all."""

import fcntl
import math
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from mulacc.errors import InvalidRequest, MulaccError
from mulacc.fields import Field
from mulacc.files import MEDIA_TYPES, npy, read_array
from mulacc.store import Busy, recover_file

STANDARD_INPUT = Path("-")
_IN_MEMORY = 64 << 20  # bytes; a larger array that must be made goes in a scratch file


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before a refusal."""
    try:
        yield
    except MulaccError as error:
        raise type(error)(f"{path}: {error.detail}", error.pointer) from None


def zeros(field: Field, shape: tuple[int, ...], limbs: int) -> NDArray[Any]:
    shape, dtype = ((*shape, limbs), np.dtype(np.uint64)) if limbs else (shape, field.dtype)
    size = math.prod(shape) * dtype.itemsize
    if size <= _IN_MEMORY or dtype.hasobject:
        return np.zeros(shape, dtype)
    # A full disk under a mapping would be a SIGBUS, so the space is taken first.
    if size > shutil.disk_usage(tempfile.gettempdir()).free:
        raise InvalidRequest(
            f"{tempfile.gettempdir()} has no room for {size} bytes: set TMPDIR to a larger disk"
        )
    with tempfile.TemporaryFile() as scratch:
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(scratch.fileno(), 0, size)
        return np.memmap(scratch, dtype, "r+", shape=shape)


def load(path: Path, field: Field, stack: ExitStack, *, writable: bool, **options: Any) -> NDArray[Any]:
    """A file's array: mapped where it lies if that will do, else a reduced copy."""
    file: IO[bytes] = sys.stdin.buffer if path == STANDARD_INPUT else _open(path, stack)
    with naming(path):
        if not writable and path != STANDARD_INPUT and path.is_file():
            if (array := _mapped(file, field)) is not None:
                return array
            file.seek(0)
        return read_array(file, field, partial(zeros, field), **options)


def recover(path: Path) -> None:
    if recover_file(path):
        print(f"mulacc: rolled back an update of {path} that had been killed", file=sys.stderr)


def _open(path: Path, stack: ExitStack) -> IO[bytes]:
    recover(path)
    file = stack.enter_context(path.open("rb"))
    try:
        if path.is_file():
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        raise Busy(f"another process is updating {path}") from None
    return file


def _mapped(file: IO[bytes], field: Field) -> NDArray[Any] | None:
    """The read-only mapping of a .npy file whose words are canonical elements already."""
    if file.read(len(npy.MAGIC)) != npy.MAGIC or field.order is None or field.limbs:
        return None
    file.seek(0)
    shape, fortran_order, dtype = npy.read_header(file)
    size = math.prod(shape) * dtype.itemsize
    if (
        not (size and dtype.isnative and field.holds(dtype))
        or os.fstat(file.fileno()).st_size != file.tell() + size
    ):
        return None
    array = np.memmap(file, dtype, "r", file.tell(), shape, "F" if fortran_order else "C")
    return array if 0 <= int(array.min()) <= int(array.max()) < field.order else None


def format_of(path: Path) -> str:
    format = path.suffix.lower().removeprefix(".")
    if format not in MEDIA_TYPES:
        raise InvalidRequest(f"{path}: name the file .npy, .json or .csv, or give --format")
    return format


def save(path: Path | None, pieces: Iterable[bytes], committing: Callable[[], None]) -> None:
    """To standard output, or beside `path` and then, after a call of `committing`, over it."""
    if path is None:
        sys.stdout.buffer.writelines(pieces)
        sys.stdout.buffer.flush()
    elif path.exists() and not path.is_file():
        with path.open("wb") as device:
            device.writelines(pieces)
    else:
        _replace(path.resolve(), pieces, committing)


def _replace(path: Path, pieces: Iterable[bytes], committing: Callable[[], None]) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with draft.open("wb") as file:
            if path.exists():
                draft.chmod(stat.S_IMODE(path.stat().st_mode))
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        committing()
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
