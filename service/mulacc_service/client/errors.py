"""The service's problem documents as exceptions."""

from typing import Any

import httpx

from mulacc import errors
from mulacc.files import MalformedFile
from mulacc.store import Busy, DirtyBuffer, NoSpace, NotFound, VersionConflict


class ServiceError(Exception):
    """A failure that the service reported. It is also of the library's class for `code`, if there is one."""

    def __init__(self, detail: str, pointer: str = "", status: int = 0, code: str = "") -> None:
        Exception.__init__(self, detail)
        self.detail, self.pointer, self.status, self.code = detail, pointer, status, code

    def __reduce__(self) -> tuple[Any, ...]:
        return error_of, (vars(self),)


class Unauthorized(ServiceError):
    """The API key is missing or wrong, or may only read."""


class Unreachable(ServiceError):
    """No answer came, however often the request was sent. A stored `c` may or may not have changed."""


_REFUSALS = (
    *(errors.InvalidRequest, errors.InvalidField, errors.InvalidValue, errors.InvalidFormula, MalformedFile),
    *(errors.ShapeMismatch, errors.Overlap, errors.AlgorithmNotApplicable, errors.TooLarge, errors.Singular),
    *(errors.AmbiguousInput, NotFound, VersionConflict, DirtyBuffer, Busy, NoSpace),
)
_LIBRARY: dict[str, type[Exception]] = {
    **{refusal.code: refusal for refusal in _REFUSALS},
    "verification_failed": errors.VerificationFailed,
    "cancelled": errors.Cancelled,
}
_CLASSES: dict[str, type[ServiceError]] = {
    **{code: type(kind.__name__, (ServiceError, kind), {}) for code, kind in _LIBRARY.items()},
    "unauthorized": Unauthorized,
    "forbidden": Unauthorized,
    "unreachable": Unreachable,
}


def error_of(problem: dict[str, Any]) -> ServiceError:
    kind = _CLASSES.get(problem["code"], ServiceError)
    error = kind(problem["detail"], problem.get("pointer", ""), problem.get("status", 0), problem["code"])
    if isinstance(error, errors.Singular):
        error.rank = problem.get("rank")
    return error


def error_in(response: httpx.Response) -> ServiceError:
    """A proxy, or some other server, may answer with anything."""
    try:
        return error_of(response.json())
    except (ValueError, KeyError, TypeError):
        return unexpected(response)


def unexpected(response: httpx.Response) -> ServiceError:
    status = f"{response.status_code} {response.reason_phrase}"
    detail = f"{response.url.netloc.decode()} answered {status}, and not as a mulacc service does"
    return ServiceError(detail, "", response.status_code, "unexpected_answer")
