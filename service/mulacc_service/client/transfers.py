"""Large arrays on the wire: in pieces one way, and the other way resumed from the byte that it broke at."""

import io
import math
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any

import httpx

from mulacc.fields.limbs import Shape
from mulacc_service.client.connection import PASSING, Connection, still_open
from mulacc_service.client.errors import ServiceError, Unreachable, error_of

Progress = Callable[[float], None]

# A piece starts at the first size, doubles while it takes under a second, and shrinks when it is lost.
FIRST_PIECE_BYTES, LARGEST_PIECE_BYTES, SMALLEST_PIECE_BYTES = 4 << 20, 128 << 20, 64 << 10


class Body(io.RawIOBase):
    """Chunks as a file."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._rest = chunks, memoryview(b"")

    def read(self, size: int = -1, /) -> bytes:
        self._rest = self._rest or memoryview(next(self._chunks, b""))
        part, self._rest = self._rest[:size], self._rest[size:]
        return bytes(part)


def chunks_of(response: httpx.Response, progress: Progress | None, before: int = 0) -> Iterator[bytes]:
    """`before` bytes of the whole came earlier."""
    total = before + int(response.headers.get("content-length", 0))
    for chunk in response.iter_bytes():
        before += len(chunk)
        if progress and total >= before:
            progress(before / total)
        yield chunk


def resumed(
    connection: Connection, path: str, params: dict[str, str], progress: Progress | None
) -> Iterator[bytes]:
    """One version of a download. If the buffer changes during a break, that is a refusal with status 412."""
    position, failures, headers = 0, 0, {"Accept-Encoding": "identity"}
    while True:
        with closing(connection.send("GET", path, still_open, params=params, headers=headers)) as response:
            at = position if response.status_code == 206 else 0  # A server may ignore the range.
            try:
                for chunk in chunks_of(response, progress, at):
                    at += len(chunk)
                    if at > position:
                        new, position, failures = chunk[position - at :], at, 0
                        yield new
                return
            except httpx.TransportError as error:
                if (failures := failures + 1) > connection.retries:
                    raise error_of({"code": "unreachable", "detail": connection.complaint(error)}) from None
        headers |= {"Range": f"bytes={position}-", "If-Match": response.headers["etag"]}


def send_in_pieces(
    connection: Connection,
    shape: Shape,
    element_bytes: int,
    send: Callable[[Connection, tuple[Any, ...], dict[str, str]], None],
    progress: Progress | None,
) -> None:
    """`send` is given a connection, the index of a piece, and the same as parameters of a view."""
    keys = {1: {0: "slice"}, 2: {0: "rows", 1: "cols"}}.get(len(shape))
    keys = keys or {0: "batch", len(shape) - 2: "rows", len(shape) - 1: "cols"}
    lengths = [shape[axis] for axis in keys]
    unit = element_bytes * math.prod(shape) // math.prod(lengths)
    size, largest, done = FIRST_PIECE_BYTES, LARGEST_PIECE_BYTES, 0
    while done < math.prod(lengths):
        ranges, count = _next_piece(lengths, done, max(size // unit, 1))
        cuts, start = dict(zip(keys, ranges, strict=True)), time.monotonic()
        index = tuple(slice(*cuts.get(axis, (None,))) for axis in range(len(shape)))
        may_shrink = connection.retries > 0 and size > SMALLEST_PIECE_BYTES
        try:
            send(
                Connection(connection.http, 0) if may_shrink else connection,
                index,
                {keys[x]: "{}:{}".format(*cuts[x]) for x in keys},
            )
        except ServiceError as error:
            if not may_shrink or not (isinstance(error, Unreachable) or error.status in (*PASSING, 413)):
                raise
            size, largest = (max(size // x, SMALLEST_PIECE_BYTES) for x in (4, 2))
            continue
        done += count
        largest = min(largest + largest // 16, LARGEST_PIECE_BYTES)
        size = min(2 * size, largest) if time.monotonic() - start < 1 else size
        if progress:
            progress(done / math.prod(lengths))


def _next_piece(lengths: list[int], start: int, most: int) -> tuple[list[tuple[int, int]], int]:
    """A box of at most `most` units that goes on from unit `start` in row-major order, and its units."""
    inner = math.prod(lengths[1:])
    first, offset = divmod(start, inner)
    if offset or most < inner:
        ranges, count = _next_piece(lengths[1:], offset, most)
        return [(first, first + 1), *ranges], count
    stop = min(first + most // inner, lengths[0])
    return [(first, stop), *((0, length) for length in lengths[1:])], (stop - first) * inner
