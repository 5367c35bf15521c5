"""From bytes to plain text, whatever saved them."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import NamedTuple, Protocol

from mulacc.files.numbers import MAX_DIGITS

PIECE = 1 << 16  # characters handled at a time

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PLAIN = str.maketrans(
    {
        **dict.fromkeys("\u2010\u2011\u2012\u2013\u2212\ufe63", "-"),
        **dict.fromkeys("\u201c\u201d\u201e", '"'),
        **dict.fromkeys("\u2018\u2019", "'"),
        **dict.fromkeys("\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u200a\u3000", " "),
        **dict.fromkeys("\u2028\u2029", "\n"),
        **dict.fromkeys("\u2009\u202f", "\xa0"),  # these also group digits, so they stay apart from spaces
        **dict.fromkeys("\ufeff\u200b\u200e\u200f\u202a\u202c\u2060\x1a", ""),
        **{chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)},  # full-width ASCII
    }
)
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")  # in text captured from a terminal


class Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


class Piece(NamedTuple):
    """A line without its end, or part of a long one. Lines and columns count from 1."""

    text: str
    line: int
    column: int
    ends_line: bool


def _as_code_page(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 are taken as Windows-1252. Digits are the same in every code page."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("mulacc-code-page", _as_code_page)


def _encoding(head: bytes) -> str:
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    if head[1:4] == b"\0\0\0":
        return "utf-32-le"
    if head[:3] == b"\0\0\0":
        return "utf-32-be"
    even, odd = head[0:1024:2].count(0), head[1:1024:2].count(0)
    if 4 * max(even, odd) > len(head[:1024]):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _plain(text: str) -> str:
    text = _COLOUR.sub("", text)
    return text if text.isascii() and "\x1a" not in text else text.translate(_PLAIN)


def read_exactly(stream: Readable, size: int) -> bytes:
    """`size` bytes, or fewer if the stream ends first."""
    parts = []
    while size and (part := stream.read(size)):
        parts.append(part)
        size -= len(part)
    return b"".join(parts)


class _Rejoined:
    """A stream with its first bytes put back."""

    def __init__(self, head: bytes, rest: Readable) -> None:
        self._head, self._rest = head, rest

    def read(self, size: int, /) -> bytes:
        part, self._head = self._head[:size], self._head[size:]
        return part or self._rest.read(size)


def peek(stream: Readable, size: int) -> tuple[bytes, Readable]:
    """Up to `size` bytes from the start, and the whole stream again."""
    head = read_exactly(stream, size)
    return head, _Rejoined(head, stream)


def decoded_chunks(stream: Readable) -> Iterator[str]:
    data = read_exactly(stream, PIECE)
    encoding = _encoding(data)
    errors = "mulacc-code-page" if encoding == "utf-8" else "replace"
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), translate=True)
    while data:
        yield _plain(decoder.decode(data))
        data = read_exactly(stream, PIECE)
    yield _plain(decoder.decode(b"", final=True))


def decode_text(data: bytes | str) -> str:
    """A small file's text, with "\\n" for line ends and ASCII for typographic signs and spaces."""
    raw = data.encode(errors="replace") if isinstance(data, str) else data
    return "".join(decoded_chunks(io.BytesIO(raw))).replace("\xa0", " ")


def pieces(stream: Readable) -> Iterator[Piece]:
    """The lines of a text. One longer than PIECE comes in parts, which may be cut anywhere."""
    line, column, pending = 1, 1, ""
    for chunk in decoded_chunks(stream):
        *complete, pending = (pending + chunk).split("\n")
        for text in complete:
            yield Piece(text, line, column, True)
            line, column = line + 1, 1
        # A table's first piece must show its delimiter, however long the first number is.
        if len(pending) > (MAX_DIGITS if pending[8:].isalnum() else PIECE):
            yield Piece(pending, line, column, False)
            column, pending = column + len(pending), ""
    yield Piece(pending, line, column, True)
