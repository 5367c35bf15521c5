"""`Range`, as in RFC 9110. A server may answer with the whole, which it does for several ranges."""

import re

from starlette.requests import Request

from mulacc_service.runtime.problems import Problem

_ONE_RANGE = re.compile(r"bytes=[ \t]*([0-9]{0,30})-([0-9]{0,30})[ \t]*", re.IGNORECASE)


def asked_range(request: Request, size: int, etag: str) -> tuple[int, int] | None:
    """The half-open range to send of `size` bytes, or None for all."""
    found = _ONE_RANGE.fullmatch(request.headers.get("range", ""))
    if request.method != "GET" or not found or request.headers.get("if-range", etag) != etag:
        return None
    first, last = (int(text) if text else None for text in found.groups())
    if first is None:
        if last is None:
            return None
        first, last = max(size - last, 0), None
    if last is not None and last < first:
        return None
    if first >= size:
        detail = f"Range starts at byte {first}, but there are only {size}"
        raise Problem(416, "invalid_request", detail, headers={"Content-Range": f"bytes */{size}"})
    return first, size if last is None else min(last + 1, size)
