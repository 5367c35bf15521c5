"""Every failure as an RFC 9457 problem document."""

import errno
import json
import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from starlette.responses import Response

from mulacc.cluster import BackendUnavailable
from mulacc.errors import Cancelled, MulaccError, Singular, VerificationFailed
from mulacc.store import PreconditionFailed
from mulacc_service.runtime.deadline import Overrun

MEDIA_TYPE = "application/problem+json"
RETRY_AFTER = {"Retry-After": "1"}
# Any other refusal of the library is a 422.
_STATUS = {
    "malformed_request": 400,
    "unauthorized": 401,
    "not_found": 404,
    "version_conflict": 409,
    "dirty_buffer": 409,
    "too_large": 413,
    "busy": 429,
    "no_space": 507,
}
# Python renames some phrases from one version to the next.
_TITLES = {413: "Content Too Large", 422: "Unprocessable Content"}


class Problem(Exception):
    """A failure with its HTTP status."""

    def __init__(
        self, status: int, code: str, detail: str, pointer: str = "", headers: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(detail)
        self.status, self.code, self.detail, self.pointer = status, code, detail, pointer
        self.headers = RETRY_AFTER if status in (429, 503) else headers
        self.rank: int | None = None  # of a singular matrix

    def document(self) -> dict[str, Any]:
        return {
            "type": "about:blank",
            "status": self.status,
            "title": _TITLES.get(self.status) or HTTPStatus(self.status).phrase,
            "code": self.code,
            "detail": _printable(self.detail),
            "pointer": _printable(self.pointer),
        } | ({} if self.rank is None else {"rank": self.rank})

    def response(self) -> Response:
        return Response(
            json.dumps(self.document(), ensure_ascii=False), self.status, self.headers, MEDIA_TYPE
        )


def read_only(what: str) -> Problem:
    return Problem(403, "forbidden", f"this key is read-only, so it cannot {what}")


def problem_of(error: BaseException) -> Problem:
    """What the client is told of `error`. One that nobody expected is logged."""
    if isinstance(error, Problem):
        return error
    if isinstance(error, PreconditionFailed):
        return Problem(412, error.code, error.detail, error.pointer)
    if isinstance(error, MulaccError):
        problem = Problem(_STATUS.get(error.code, 422), error.code, error.detail, error.pointer)
        problem.rank = error.rank if isinstance(error, Singular) else None
        return problem
    if isinstance(error, BackendUnavailable):
        return Problem(503, error.code, error.detail, "/backend")
    if isinstance(error, Overrun):
        return Problem(413, "too_large", str(error))
    if isinstance(error, Cancelled):
        return Problem(503, "busy", "the request was cancelled before it ended")
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return Problem(507, "no_space", f"the server's disk has no space for this: {error.strerror}")
    if isinstance(error, MemoryError):
        return Problem(503, "busy", "the server is out of memory; try later, or with a smaller workspace")
    logging.getLogger("mulacc").error("a request failed", exc_info=error)
    if isinstance(error, VerificationFailed):
        return Problem(500, "verification_failed", str(error))
    return Problem(500, "internal_error", "the server failed; its log has the cause, under the request's id")


def _printable(text: str) -> str:
    """Text that came from the client may be very long, or hold half of a surrogate pair."""
    return text[:2000].encode(errors="backslashreplace").decode()
