"""Files inside others: gzip, and NumPy's .npz."""

import errno
import gzip
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from tempfile import TemporaryFile
from typing import IO, cast

from mulacc.errors import InvalidValue, MulaccError, TooLarge
from mulacc.files.faults import MalformedFile, quoted
from mulacc.files.npy import MAGIC
from mulacc.files.target import Target
from mulacc.files.text import Readable, peek

GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"

# So much content may have any ratio. It is unpacked at once, so that a refusal waits for no parser.
FREE_BYTES = 16 << 20
_PACKED_PIECE = 1 << 14


class _Counted:
    """A file as it arrives, in pieces of at most so many bytes."""

    def __init__(self, stream: Readable, target: Target, most: int | None = None) -> None:
        self._stream, self._target, self._most, self.size = stream, target, most, 0

    def read(self, size: int, /) -> bytes:
        self._target.check()
        piece = self._stream.read(min(size, self._most or size))
        self.size += len(piece)
        return piece


class _Unpacked(_Counted):
    """Refuses damage, and content that goes on past the limits. `packed` is its gzip file."""

    packed: _Counted | None = None

    def read(self, size: int, /) -> bytes:
        with _refusing_damage():
            piece = super().read(size)
        if (most := self._target.max_unpacked) is not None and self.size > most:
            raise TooLarge(f"unpacked, the file passes the limit of {most} bytes")
        if self._target.check_ratio and self.packed and self.size > FREE_BYTES:
            self._target.check_ratio(self.size / self.packed.size)
        return piece


@contextmanager
def unpacked(stream: Readable, target: Target) -> Iterator[Readable]:
    """The content of a gzip file or of an .npz with one dense array, and any other stream as it is."""
    with ExitStack() as stack:
        head, stream = peek(stream, 4)
        stream = packed = _Counted(stream, target, _PACKED_PIECE if head.startswith(GZIP) else None)
        if head.startswith(GZIP):
            inner = stack.enter_context(gzip.GzipFile(fileobj=cast(IO[bytes], packed), mode="rb"))
            content = _Unpacked(inner, target)
            head, stream = peek(content, len(MAGIC))
            if (
                target.check_ratio and head != MAGIC
            ):  # A .npy file states its size, which has a limit of its own.
                content.packed = packed
                head, stream = peek(stream, FREE_BYTES + 1)
                target.hold(len(head))
        if head.startswith(ZIP):  # Its directory is at its end.
            file = stack.enter_context(TemporaryFile(dir=target.spool_dir))
            shutil.copyfileobj(cast(IO[bytes], stream), file)
            with _refusing_damage():
                archive = stack.enter_context(zipfile.ZipFile(file))
                only = _only_array(archive)
                member = only and stack.enter_context(archive.open(only))
            file.seek(0)
            head, stream = peek(_Unpacked(member, target), len(MAGIC)) if member else (b"", file)
            if member and head != MAGIC and not head.startswith((GZIP, ZIP)):
                raise MalformedFile("the array in the .npz file does not start as a .npy file does")
        if head.startswith((GZIP, ZIP)):
            raise InvalidValue("the file is packed twice: unpack it once")
        yield stream


def _only_array(archive: zipfile.ZipFile) -> zipfile.ZipInfo | None:
    """None for a sparse matrix of SciPy's."""
    members = archive.infolist()
    names = [each.filename.removesuffix(".npy") for each in members if each.filename.endswith(".npy")]
    if len(names) != len(members) or not names:
        raise InvalidValue("the file is a zip archive, like .xlsx, and no .npz: save one sheet as CSV")
    if "format" in names and "data" in names:
        return None
    if len(names) > 1:
        raise InvalidValue(
            f"the .npz file has {len(names)} arrays, {quoted(', '.join(names))}: save one alone"
        )
    # The other methods can unpack to any size in one step.
    if members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) or members[0].flag_bits & 1:
        raise InvalidValue("the .npz file is encrypted, or not compressed as numpy.savez_compressed does it")
    return members[0]


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (
        gzip.BadGzipFile,
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        NotImplementedError,
        UnicodeError,
    ) as error:
        raise MalformedFile(
            f"the gzip file or zip archive is cut off or damaged: {str(error)[:100]}"
        ) from None
    except (OSError, OverflowError, ValueError) as error:
        # A damaged directory makes zipfile seek to places that no file has.
        if isinstance(error, MulaccError) or getattr(error, "errno", errno.EINVAL) != errno.EINVAL:
            raise
        raise MalformedFile("the directory of the .npz file is damaged") from None
