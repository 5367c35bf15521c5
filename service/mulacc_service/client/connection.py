"""Requests, sent again while the failure may pass. Callers make sure that each is safe to repeat."""

import random
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from typing import Any, TypeVar

import httpx

from mulacc_service.client.errors import error_in, error_of, unexpected

T = TypeVar("T")

PASSING = frozenset({429, 502, 503, 504})
_LONGEST_PAUSE = 10.0


def document(response: httpx.Response) -> Any:
    """The JSON of an answer."""
    try:
        return response.json() if response.read() else None
    except ValueError:
        raise unexpected(response) from None


def still_open(response: httpx.Response) -> httpx.Response:
    """As the `read` of `Connection.send`: the caller reads the answer, and closes it."""
    return response


class Connection:
    def __init__(self, http: httpx.Client, retries: int) -> None:
        self.http, self.retries = http, retries

    def ask(self, method: str, path: str, **request: Any) -> Any:
        """The JSON of the answer."""
        return self.send(method, path, document, **request)

    def send(
        self,
        method: str,
        path: str,
        read: Callable[[httpx.Response], T],
        body: Callable[[], Iterable[bytes]] | None = None,
        **request: Any,
    ) -> T:
        """What `read` makes of a successful answer. `body` starts a streamed body afresh for each attempt."""
        attempt = 0
        while True:
            last, pause = attempt == self.retries, 0.2 * 2 ** min(attempt, 6)
            try:
                built = self.http.build_request(method, path, content=body() if body else None, **request)
                with ExitStack() as stack:
                    response = stack.enter_context(closing(self.http.send(built, stream=True)))
                    if response.is_success:
                        if read is still_open:
                            stack.pop_all()
                        return read(response)
                    response.read()
                if last or response.status_code not in PASSING:
                    raise error_in(response)
                if (asked := response.headers.get("retry-after", "")).isdigit():
                    pause = max(pause, int(asked))
            except httpx.TransportError as error:
                if last or isinstance(error, httpx.UnsupportedProtocol | httpx.LocalProtocolError):
                    raise error_of({"code": "unreachable", "detail": self.complaint(error)}) from None
            # The jitter keeps clients that were refused together from coming back together.
            time.sleep(min(pause, _LONGEST_PAUSE) * random.uniform(1, 1.25))
            attempt += 1

    def complaint(self, error: httpx.TransportError) -> str:
        # The text of a LocalProtocolError quotes the header at fault, which may be the key.
        cause = "a header is not valid" if isinstance(error, httpx.LocalProtocolError) else str(error)
        return f"no answer from {self.http.base_url.netloc.decode()}: {cause or type(error).__name__}"
