"""Bodies in and out, in pieces, within the limits on size and on stalling."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterator, Mapping

from starlette.concurrency import iterate_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import Message, Receive, Scope, Send

from mulacc.store import Buffer, Condition
from mulacc_service.refusals import Malformed, check_limit, excerpt
from mulacc_service.runtime.budget import Lease
from mulacc_service.runtime.workers import hang_up
from mulacc_service.settings import MIB, Settings, setting_name
from mulacc_service.wire.forms import Form

JSON = "application/json"
FORM = b"multipart/form-data"
SMALL_BODY = 1 << 15
"""A body up to this size is parsed in well under a millisecond."""

_CODINGS = ((b"content-encoding", b"identity"), (b"transfer-encoding", b"chunked"))

Headers = Mapping[bytes, bytes]


async def json_body(request: Request, headers: Headers, settings: Settings, lease: Lease) -> bytearray:
    """The whole body of a request that must be JSON."""
    if headers.get(b"content-type") != b"application/json":
        _check_type(headers.get(b"content-type", b"").decode("latin-1"))
    body = bytearray()
    await _receive(request, headers, settings, lease, body.extend)
    return body


async def receive_form(
    request: Request, headers: Headers, settings: Settings, lease: Lease, form: Form
) -> None:
    """All of its parts, since a file may come before the field that says how to read it."""
    await _receive(request, headers, settings, lease, form.write)
    form.check_ended()


async def _receive(
    request: Request, headers: Headers, settings: Settings, lease: Lease, take: Callable[[bytes], None]
) -> None:
    check_framing(headers)
    check_limit(settings, "max_body_bytes", int(headers.get(b"content-length", 0)), "the body has {} bytes")
    size, more = 0, True
    while more:
        piece, more = await next_piece(request.receive, settings)
        size += len(piece)
        check_limit(settings, "max_body_bytes", size, "the body has at least {} bytes")
        if size > SMALL_BODY:
            lease.grow(len(piece))
        take(piece)


def _check_type(content_type: str) -> None:
    # Browsers send the other types from any site without asking first, so they are never read as JSON.
    media = content_type.partition(";")[0].strip().lower()
    if media != JSON and not (media.startswith("application/") and media.endswith("+json")):
        found = f"it is {excerpt(content_type)}" if content_type else "there is none"
        raise Malformed(f"send the header Content-Type: {JSON}; {found}")


def check_framing(headers: Headers) -> None:
    """Refuse a body that is not the whole content, as it is."""
    if b"content-range" in headers:
        raise Malformed(
            "Content-Range is not read, and the part would be taken for the whole: send it all at once"
        )
    for name, plain in _CODINGS:
        if (coding := headers.get(name, plain).lower()) != plain:
            said = f"{name.decode().title()} {excerpt(coding.decode('latin-1'))}"
            raise Malformed(
                f"{said} is not read; send it plain. An upload may be a .gz file, without that header"
            )


def condition_of(request: Request) -> Condition:
    """A list of tags may come in several lines."""
    lines = map(request.headers.getlist, ("if-match", "if-none-match"))
    return Condition(*(", ".join(values) if values else None for values in lines))


def etag(buffer: Buffer, format: str = "") -> dict[str, str]:
    return {"ETag": f'"{buffer.tag(format)}"'}


async def next_piece(receive: Receive, settings: Settings) -> tuple[bytes, bool]:
    """The next part of the body, and whether more follows."""
    try:
        async with asyncio.timeout(settings.idle_seconds):
            message = await receive()
    except TimeoutError:
        limit = f"{settings.idle_seconds:g} s ({setting_name('idle_seconds')})"
        raise Malformed(f"the body stopped arriving for {limit}") from None
    if message["type"] == "http.disconnect":
        raise ClientDisconnect
    return message.get("body", b""), message.get("more_body", False)


class Streamed(Response):
    """An answer whose pieces are made on a thread as the client takes them, unless they are in a list.

    `close` is always called.
    """

    def __init__(
        self,
        pieces: Iterator[bytes] | list[memoryview],
        headers: Mapping[str, str],
        settings: Settings,
        close: Callable[[], object],
        status: int = 200,
    ) -> None:
        self.status_code, self.background = status, None
        self.init_headers(headers)
        self._pieces, self._idle, self._close = pieces, settings.idle_seconds, close

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        gone = asyncio.create_task(hang_up(Request(scope, receive)))
        try:
            await send(
                {"type": "http.response.start", "status": self.status_code, "headers": self.raw_headers}
            )
            async for piece in _made([] if scope["method"] == "HEAD" else self._pieces):
                if gone.done():
                    return
                await self._send(send, {"type": "http.response.body", "body": piece, "more_body": True})
            await self._send(send, {"type": "http.response.body"})
        finally:
            gone.cancel()
            self._close()

    async def _send(self, send: Send, message: Message) -> None:
        try:
            await asyncio.wait_for(send(message), self._idle)
        except TimeoutError:
            raise ClientDisconnect from None


async def _made(pieces: Iterator[bytes] | list[memoryview]) -> AsyncIterator[bytes | memoryview]:
    if isinstance(pieces, list):
        for ready in pieces:
            yield ready
    else:
        async for piece in iterate_in_threadpool(_gathered(pieces)):
            yield piece


def _gathered(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Fewer, longer pieces: each one is a trip between threads."""
    gathered = b""
    for piece in pieces:
        gathered += piece
        if len(gathered) >= MIB // 4:
            yield gathered
            gathered = b""
    yield gathered


def json_answer(
    text: bytes, settings: Settings, lease: Lease, headers: Mapping[str, str] | None = None
) -> Response:
    """A 200. A long one keeps its `lease` until the client has taken it."""
    if len(text) <= MIB:
        return Response(text, 200, headers, JSON)
    return long_answer(memoryview(text), settings, lease, {**(headers or {}), "Content-Type": JSON})


def long_answer(body: memoryview, settings: Settings, lease: Lease, headers: Mapping[str, str]) -> Response:
    """A 200 that is sent from where it lies, and keeps its `lease` until the client has taken it."""
    pieces = [body[start : start + MIB] for start in range(0, len(body), MIB)]
    lease.keep()
    return Streamed(pieces, {**headers, "Content-Length": str(len(body))}, settings, lease.release)
