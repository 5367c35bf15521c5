"""Files inside others: gzip, and NumPy's .npz."""

import errno
import gzip
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryFile

from mulacc.errors import InvalidValue, MulaccError, TooLarge
from mulacc.files.faults import MalformedFile, quoted
from mulacc.files.text import Readable, peek

GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"


class _Unpacked:
    """Refuses damage, and content that goes on past the limit."""

    def __init__(self, stream: Readable, most_bytes: int | None) -> None:
        self._stream, self._most, self._size = stream, most_bytes, 0

    def read(self, size: int, /) -> bytes:
        with _refusing_damage():
            piece = self._stream.read(size)
        self._size += len(piece)
        if self._most is not None and self._size > self._most:
            raise TooLarge(f"unpacked, the file passes the limit of {self._most} bytes")
        return piece


@contextmanager
def unpacked(
    stream: Readable, spool_dir: str | Path | None = None, most_bytes: int | None = None
) -> Iterator[Readable]:
    """The content of a gzip file or of an .npz with one dense array, and any other stream as it is."""
    with ExitStack() as stack:
        head, stream = peek(stream, 4)
        if head.startswith(GZIP):
            inner = stack.enter_context(gzip.GzipFile(fileobj=stream, mode="rb"))
            head, stream = peek(_Unpacked(inner, most_bytes), 4)
        if head == ZIP:  # Its directory is at its end.
            file = stack.enter_context(TemporaryFile(dir=spool_dir))
            shutil.copyfileobj(stream, file)
            with _refusing_damage():
                archive = stack.enter_context(zipfile.ZipFile(file))
                only = _only_array(archive)
                member = only and stack.enter_context(archive.open(only))
            file.seek(0)
            head, stream = peek(_Unpacked(member, most_bytes), 4) if member else (b"", file)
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
