"""A multipart form: its parts as they arrive, and the JSON values that its fields stand for."""

import hashlib
import re
from collections import deque
from contextlib import suppress
from email.message import Message
from typing import Any, Self

from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError

from mulacc.errors import MulaccError
from mulacc_service.refusals import Malformed, excerpt
from mulacc_service.wire import jsontext

MOST_PARTS = 100
_SHORT_PIECE = 4096
_STRUCTURED = re.compile(rb'\s*[\[{"]')
_WORDS = {"true": True, "false": False, "none": None}  # Python's clients send these with a capital


class Part:
    """A field or a file. It is read once, and lets go of what has been read."""

    def __init__(self, headers: Message) -> None:
        name = headers.get_param("name", header="content-disposition")
        if type(name) is not str:
            raise Malformed(
                'a part of the form has no name: it needs Content-Disposition: form-data; name="…"'
            )
        if headers.get("content-transfer-encoding", "binary").lower() not in ("binary", "8bit", "7bit"):
            raise Malformed(f"the part {excerpt(name)} has a Content-Transfer-Encoding: send it as it is")
        self.name, self.size, self.has_filename = name, 0, bool(headers.get_filename())
        # Whether a table's first row is labels, as `text/csv; header=present` says it (RFC 4180).
        self.header = {"present": True, "absent": False}.get(str(headers.get_param("header")).lower())
        self.pieces: deque[memoryview | bytearray] = deque()

    def add(self, piece: memoryview) -> None:
        """A long piece stays where it arrived."""
        self.size += len(piece)
        if self.pieces and type(last := self.pieces[-1]) is bytearray and len(last) < _SHORT_PIECE:
            last += piece
        else:
            self.pieces.append(piece if len(piece) >= _SHORT_PIECE else bytearray(piece))

    @property
    def is_file(self) -> bool:
        """For an operand. Without a file's name, JSON or one line of text is a value instead."""
        start = bytes(self.pieces[0][:_SHORT_PIECE]) if self.pieces else b""
        return self.has_filename or not (_STRUCTURED.match(start) or re.fullmatch(rb"[ -~\t]*\s*", start))

    def read(self, size: int, /) -> bytes:
        parts = []
        while size and self.pieces:
            piece = memoryview(self.pieces.popleft())
            if len(piece) > size:
                self.pieces.appendleft(piece[size:])
            parts.append(piece[:size])
            size -= len(parts[-1])
        return b"".join(parts)

    def value(self, *, is_text: bool) -> Any:
        """JSON, or else the text itself, so that a string needs no quotes. With `is_text`, 17 is one too."""
        content = bytearray(self.read(self.size))
        try:
            if _STRUCTURED.match(content):
                return jsontext.parse_request(content, self.name)
            text = jsontext.decoded(content).strip()
        except Malformed as error:
            raise Malformed(error.detail.replace("the body", self.name, 1), f"/{self.name}") from None
        if not is_text:
            with suppress(MulaccError):
                return _WORDS[text.lower()] if text.lower() in _WORDS else jsontext.parse(content)
        return text


class Form:
    """Give it the body, piece by piece. Leaving its `with` block drops what has not been read."""

    def __init__(self, content_type: str) -> None:
        self.parts: dict[str, Part] = {}
        self._headers, self._name, self._value, self._ended = Message(), b"", b"", False
        self._headers["content-type"] = content_type
        if not (boundary := self._headers.get_boundary()):
            raise Malformed("the form's Content-Type has no boundary: let the HTTP client set that header")
        try:
            self._parser = MultipartParser(
                boundary.encode("latin-1", "replace"),
                {
                    "on_part_begin": self._begin_part,
                    "on_header_field": self._add_to_name,
                    "on_header_value": self._add_to_value,
                    "on_header_end": self._end_header,
                    "on_headers_finished": self._end_headers,
                    "on_part_data": lambda data, start, stop: self._part.add(memoryview(data)[start:stop]),
                    "on_end": self._end,
                },
            )
        except FormParserError as error:
            raise Malformed(f"the form cannot be read: {error}") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for part in self.parts.values():
            part.pieces.clear()

    def write(self, piece: bytes) -> None:
        try:
            if not self._ended:
                self._parser.write(piece)
        except FormParserError as error:
            raise Malformed(f"the form cannot be read: {error}") from None

    def check_ended(self) -> None:
        if not self._ended:
            raise Malformed("the form is cut off before its last boundary")

    def digest(self, start: bytes) -> str:
        """Of what it says. A client picks a new boundary each time, and the parts' order has no meaning."""
        digest = hashlib.sha256(start)
        for name, part in sorted(self.parts.items()):
            digest.update(ascii((name, part.size, part.has_filename, part.header)).encode())
            for piece in part.pieces:
                digest.update(piece)
        return digest.hexdigest()

    def _begin_part(self) -> None:
        self._headers = Message()

    def _add_to_name(self, data: bytes, start: int, stop: int) -> None:
        self._name += data[start:stop]

    def _add_to_value(self, data: bytes, start: int, stop: int) -> None:
        self._value += data[start:stop]

    def _end_header(self) -> None:
        self._headers[self._name.decode("latin-1")] = self._value.decode(errors="replace")
        self._name = self._value = b""

    def _end_headers(self) -> None:
        self._part = part = Part(self._headers)
        if part.name in self.parts:
            raise Malformed(f"the key {excerpt(part.name)} is given twice in the form: write a list as JSON")
        if len(self.parts) == MOST_PARTS:
            raise Malformed(f"the form has more than {MOST_PARTS} parts")
        self.parts[part.name] = part

    def _end(self) -> None:
        self._ended = True
