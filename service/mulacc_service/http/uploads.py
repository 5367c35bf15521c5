"""A file in a request's body, and what the headers say of it."""

import asyncio
import re
from email.message import Message

from starlette import types
from starlette.requests import Request

from mulacc.errors import AmbiguousInput
from mulacc.files import decode_text
from mulacc.files.archives import GZIP, ZIP
from mulacc.operands.text import is_polynomial
from mulacc.store import Key
from mulacc_service.http.idempotency import Fingerprint
from mulacc_service.http.transfer import check_framing, next_piece
from mulacc_service.refusals import Malformed
from mulacc_service.runtime.file_limits import check_upload_size
from mulacc_service.settings import MIB, Settings

_FORM = "application/x-www-form-urlencoded"
# A packed file is a lot of work for its size. So much is taken at once, since a hang-up shows last.
_PACKED_BYTES = 8 * MIB
# Brackets with marks between their items show the rows, with line ends or without.
_PUNCTUATED = re.compile(r"\s*+(?:\w++\s*+=\s*+)?[\w.]*+[\[({](?:[^,;\[({]*+[,;\[({]|\s*+[-\d]*+\s*+[])}])")


class Upload:
    """A request's body as a blocking stream, for a worker thread. Make it on the event loop.

    `watched` is the request for whoever waits for its client to hang up: it takes nothing from the body.
    """

    def __init__(self, request: Request, settings: Settings) -> None:
        check_framing(dict(request.scope["headers"]))
        self._receive, self._settings = request.receive, settings
        self.fingerprint = Fingerprint(request)
        self._arrived, self._is_packed = asyncio.Event(), False
        self.watched = Request(request.scope, self._receive_after_body)
        self._loop = asyncio.get_running_loop()
        self._ready = memoryview(b"")
        self._more, self._started, self._size = True, False, 0
        check_upload_size(settings, int(request.headers.get("content-length", 0)))
        self._type = Message()
        self._type["content-type"] = request.headers.get("content-type", "application/octet-stream")
        # curl -d sends a form's type unless it is given another, and curl -T sends none.
        curl = request.headers.get("user-agent", "").startswith("curl/")
        typed = "content-type" in request.headers
        self._may_be_joined = self._type.get_content_type() == _FORM or (curl and typed)

    @property
    def header(self) -> bool | None:
        """Whether a table's first row is labels, as `text/csv; header=present` says it (RFC 4180)."""
        return {"present": True, "absent": False}.get(str(self._type.get_param("header")).lower())

    def read(self, size: int = MIB, /) -> bytes:
        self._fill()
        piece, self._ready = self._ready[:size], self._ready[size:]
        return bytes(piece)

    def key(self) -> Key | None:
        """With a key, this reads the rest of the body."""
        while self.fingerprint.text and self.read():
            pass
        return self.fingerprint.key()

    def _fill(self) -> None:
        if self._ready or not self._more:
            return
        pieces = asyncio.run_coroutine_threadsafe(self._gather(), self._loop).result()
        self._ready = memoryview(pieces)
        self._size += len(pieces)
        check_upload_size(self._settings, self._size)  # Even spaces or comments cannot go on for ever.
        self.fingerprint.add(pieces)
        if not self._started:
            self._started = True
            self._check_start(pieces)
        if self._may_be_joined and (b"\n" in pieces or b"\r" in pieces):
            self._may_be_joined = False
        if self._may_be_joined and not self._more:
            raise AmbiguousInput(
                "the body is one line without a line end, and curl -d joins a file's lines like that, making"
                " 1,2 and 3,4 into 1,23,4: send the file with curl -T FILE. If it is one row, end the line"
                " or put it in brackets"
            )

    def _check_start(self, start: bytearray) -> None:
        boundary = self._type.get_boundary()
        if boundary and f"--{boundary}".encode("latin-1", "replace") in start[:4096]:
            raise Malformed("the body is a multipart form: send the file alone, with curl -T FILE and not -F")
        if self._may_be_joined:
            text = decode_text(bytes(start[:4096]))
            packed = start.startswith((GZIP, ZIP))  # Its checksum shows any damage.
            self._may_be_joined = not (
                len(start) < 2 or packed or _PUNCTUATED.match(text) or is_polynomial(text)
            )

    async def _gather(self) -> bytearray:
        pieces = bytearray()
        while self._more and len(pieces) < (_PACKED_BYTES if self._is_packed else MIB):
            piece, self._more = await next_piece(self._receive, self._settings)
            pieces += piece
            self._is_packed |= not self._started and pieces.startswith(GZIP)
        if not self._more:
            self._arrived.set()
        return pieces

    async def _receive_after_body(self) -> types.Message:
        await self._arrived.wait()
        return await self._receive()
