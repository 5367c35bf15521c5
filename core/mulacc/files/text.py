"""From bytes to plain text, whatever saved them."""

import io
import json
import re
from collections.abc import Iterator
from typing import IO, NamedTuple, Protocol, cast

from mulacc.files.numbers import MAX_DIGITS

PIECE = 1 << 16  # characters handled at a time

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
_BREAKS = (";", "\t", "),", ",", "|", " ", "]")  # after which a long line is cut, the best first
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")  # in text captured from a terminal


class Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


class Piece(NamedTuple):
    """A line without its end, or part of a long one. Lines and columns count from 1."""

    text: str
    line: int
    column: int
    ends_line: bool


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


class _Rejoined(io.RawIOBase):
    """A stream with its first bytes put back."""

    def __init__(self, head: bytes, rest: Readable) -> None:
        self._head, self._rest = io.BytesIO(head), rest

    def readable(self) -> bool:
        return True

    def read(self, size: int = PIECE, /) -> bytes:
        return self._head.read(size) or self._rest.read(size)


def peek(stream: Readable, size: int) -> tuple[bytes, IO[bytes]]:
    """Up to `size` bytes from the start, and the whole stream again."""
    head = read_exactly(stream, size)
    return head, cast(IO[bytes], _Rejoined(head, stream))


def decoded_chunks(stream: Readable) -> Iterator[str]:
    """From UTF-8, UTF-16 or UTF-32. Any other byte, as of a code page, can only be in a label."""
    head, whole = peek(stream, 4)
    text = io.TextIOWrapper(whole, json.detect_encoding(head), errors="replace")
    return map(_plain, iter(lambda: text.read(PIECE), ""))


def decode_text(data: bytes | str) -> str:
    """A small file's text, with "\\n" for line ends and ASCII for typographic signs and spaces."""
    raw = data.encode(errors="replace") if isinstance(data, str) else data
    return "".join(decoded_chunks(io.BytesIO(raw))).replace("\xa0", " ")


def pieces(stream: Readable) -> Iterator[Piece]:
    """The lines of a text. One longer than PIECE comes in parts, each of which ends with a whole value."""
    line, column, pending = 1, 1, ""
    for chunk in decoded_chunks(stream):
        *complete, pending = (pending + chunk).split("\n")
        for text in complete:
            yield Piece(text, line, column, True)
            line, column = line + 1, 1
        if len(pending) > PIECE:
            # Past the longest number, it is a row of bits or is refused.
            whole = len(pending) * (len(pending) > MAX_DIGITS + 100)
            if cut := next((pending.rindex(x) + len(x) for x in _BREAKS if x in pending), whole):
                yield Piece(pending[:cut], line, column, False)
                column, pending = column + cut, pending[cut:]
    yield Piece(pending, line, column, True)
