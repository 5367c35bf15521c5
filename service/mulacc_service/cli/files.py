"""The files of a command. Inputs are only read, and an output appears whole or not at all."""

import fcntl
import io
import itertools
import math
import os
import re
import shutil
import stat
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any, cast

import numpy as np

from mulacc import Control
from mulacc.durability import file_update
from mulacc.errors import InvalidRequest, MulaccError
from mulacc.fields import Field
from mulacc.fields.limbs import Array, Shape
from mulacc.files import MEDIA_TYPES, npy, read_operand, write_array
from mulacc.files.archives import unpacked
from mulacc.files.target import Target
from mulacc.operands.arrays import check_operands
from mulacc.operands.coefficients import packed, prime_field
from mulacc.operands.inputs import plain_array
from mulacc.operands.sparse import Sparse
from mulacc.operands.text import is_polynomial
from mulacc.operands.values import checked_elements
from mulacc.sharing import spare_zeros
from mulacc.store import Busy

STANDARD_INPUT = Path("-")
_NUMBER = re.compile(r"-?[0-9]+")
_MALFORMED = re.compile(r"(?=.*x)(?=.*[+^])[-+*^x\d ]+")  # a polynomial that the reader will refuse


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before a refusal."""
    try:
        yield
    except MulaccError as error:
        error.detail = f"{path}: {error.detail}"
        error.args = (error.detail,)
        raise


def zeros(field: Field, shape: Shape, limbs: int) -> Array:
    return spare_zeros((*shape, limbs), np.dtype(np.uint64)) if limbs else spare_zeros(shape, field.dtype)


class Source:
    """An operand's file. With `text`, a name that no file has may be a polynomial itself.

    With `number`, a name that is a number and no file is that element.
    With `again`, even a pipe can be loaded more than once.
    """

    def __init__(
        self, path: Path, field: Field, stack: ExitStack, *, text: bool, again: bool, number: bool = False
    ) -> None:
        self._path, self._field, self._text, self._again = path, field, text, again
        self._file: IO[bytes]
        self._header: npy.Header | None = None
        name = str(path)
        is_text = text and (is_polynomial(name) or _MALFORMED.fullmatch(name))
        self._is_number = number and bool(_NUMBER.fullmatch(name)) and not os.path.lexists(path)
        if self._is_number or (is_text and not os.path.lexists(path)):
            self._file = io.BytesIO(name.encode())
            return
        self._file = sys.stdin.buffer if path == STANDARD_INPUT else _open(path, stack)
        if on_disk := path != STANDARD_INPUT and path.is_file():
            self._read_header()
        # With limbs, every shape is needed before any value is read.
        if self._header is None and (field.order is None or field.limbs or (again and not on_disk)):
            stream, self._file = self._file, stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            with naming(path), unpacked(stream, Target(field)) as content:
                shutil.copyfileobj(cast(IO[bytes], content), self._file)
            self._read_header()

    @property
    def words(self) -> Shape | None:
        """Its shape, if it is a uint64 .npy file whose last axis could be limbs."""
        return self._header.shape if self._header and self._header.has_limbs(self._field) else None

    @property
    def is_npy(self) -> bool:
        return self._header is not None

    def load(self, writable: bool, limbs: bool, sparse: bool, **options: Any) -> Array | Sparse:
        """Its array: mapped read-only where it lies if that will do, else a reduced copy."""
        if self._again:
            self._file.seek(0)
        with naming(self._path):
            if not writable and (array := self._mapped(limbs)) is not None:
                return array
            # With an eighth of its places filled, a matrix is smaller and quicker as an array.
            densest = 1 / 8 if sparse and not options["vector"] else 0
            target = Target(self._field, partial(zeros, self._field), limbs=limbs, densest=densest, **options)
            operand = read_operand(self._file, replace(target, polynomial=self._text or target.vector))
        return cast(Array, operand)[0, ...] if self._is_number else operand

    def _read_header(self) -> None:
        self._file.seek(0)
        if self._file.read(len(npy.MAGIC)) == npy.MAGIC:
            self._file.seek(0)
            with naming(self._path):
                self._header, self._offset = npy.read_header(self._file), self._file.tell()
        self._file.seek(0)

    def _mapped(self, limbs: bool) -> Array | None:
        """The mapping of a .npy file that holds canonical elements, in a storage of a finite ring's."""
        field = self._field
        if self._header is None or field.order is None or (field.limbs and not (self.words and limbs)):
            return None
        shape, fortran_order, dtype = self._header
        size = math.prod(shape) * dtype.itemsize
        whole = os.fstat(self._file.fileno()).st_size == self._offset + size
        if not (size and whole and dtype.isnative and field.holds(dtype)):
            return None
        array = np.memmap(self._file, dtype, "r", self._offset, shape or (1,), "F" if fortran_order else "C")
        self._file.seek(0)
        top = array[..., -1] if field.limbs else array
        bound = field.order >> 64 * max(field.limbs - 1, 0)
        return array if 0 <= int(top.min()) <= int(top.max()) < bound else None


def check_paths(inputs: Iterable[Path], *outputs: Path | None) -> None:
    if list(inputs).count(STANDARD_INPUT) > 1:
        raise InvalidRequest("only one operand can come from standard input")
    for output in outputs:
        if output and not output.resolve().parent.is_dir():
            raise InvalidRequest(f"{output.parent} is not a directory")


def require_npy(path: Path, refusal: str) -> None:
    with path.open("rb") as file, naming(path):
        if file.read(len(npy.MAGIC)) != npy.MAGIC:
            raise InvalidRequest(refusal)
        file.seek(0)
        npy.read_header(file)


def packed_elements(role: str, array: Array, field: Field) -> Array:
    """From an array whose last axis is coefficients. That of c must be able to hold the result."""
    stored = prime_field(field)
    (array,) = check_operands(stored, (role,), (plain_array(role, array),), role == "c").arrays
    return packed(role, checked_elements(role, array, stored, 1, Control()), field)


def pieces_of(array: Array, field: Field, format: str) -> Iterator[bytes]:
    """Its file. What cannot be written is refused at once."""
    return itertools.chain(write_array(array, field, format), [b"\n"] * (format == "json"))


def recover(path: Path) -> None:
    if file_update.recover(path):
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
