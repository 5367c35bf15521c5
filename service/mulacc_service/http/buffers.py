"""What the routes of buffers declare alike."""

from typing import Annotated, Any

from fastapi import Path

from mulacc_service.http.openapi import failures, header

Name = Annotated[str, Path(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$", examples=["A"])]
FILE = {"schema": {"type": "string", "format": "binary"}}
CONDITIONS = {
    "parameters": [
        header("If-Match", "Answer 412 unless the buffer has this `ETag`, or this version."),
        header("If-None-Match", "`*`: only if there is no such buffer. On a GET, the `ETag` gives 304."),
    ]
}
ONCE = header("Idempotency-Key", "Make the change once, however often this request is sent with this key.")
CHANGING = {"parameters": [*CONDITIONS["parameters"], ONCE]}
READ: dict[int | str, dict[str, Any]] = {304: {"description": "It has that version."}, **failures(404, 412)}
