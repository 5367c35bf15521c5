"""Calls that run in the background."""

import time
from collections.abc import Callable
from typing import Any, Protocol

from mulacc.metrics import Metrics
from mulacc_service.client.connection import Connection
from mulacc_service.client.errors import ServiceError, error_of

_ENDED = ("done", "failed", "cancelled")


class Sendable(Protocol):
    """A request. `finish` takes its answer, after which it has `metrics` and a `value`."""

    path: str
    body: dict[str, Any]
    headers: dict[str, str]
    metrics: Metrics | None

    @property
    def value(self) -> Any: ...

    def finish(self, answer: dict[str, Any]) -> None: ...

    def close(self) -> None: ...


class Job:
    """From `Client.submit`. `id`, `state` and `progress` are as the service last gave them."""

    def __init__(self, connection: Connection, exchange: Sendable) -> None:
        self._connection, self._exchange = connection, exchange
        self._submit()

    def wait(self, timeout: float | None = None, progress: Callable[[float], None] | None = None) -> Any:
        """Wait for the end, and give what the verb's own method would. After a TimeoutError the job goes on.

        `progress` is called with the part that is done, from 0 to 1.
        """
        start = time.monotonic()
        while self.state not in _ENDED:
            waited = time.monotonic() - start
            if timeout is not None and waited >= timeout:
                raise TimeoutError(f"job {self.id} is still {self.state} after {timeout} s")
            time.sleep(min(0.002 + waited / 10, 0.5))
            self._poll()
            if progress:
                progress(self.progress)
        return self._collect()

    def cancel(self) -> None:
        """Stop the job and roll it back. If `state` is then "done", it had ended first."""
        if self.state not in _ENDED:
            self._note(self._connection.ask("DELETE", f"/jobs/{self.id}"))
        if self.state != "done":
            self._exchange.close()

    def _submit(self) -> None:
        exchange = self._exchange
        headers = {**exchange.headers, "Prefer": "respond-async"}
        self._note(self._connection.ask("POST", exchange.path, json=exchange.body, headers=headers))

    def _poll(self) -> None:
        try:
            self._note(self._connection.ask("GET", f"/jobs/{self.id}"))
        except ServiceError as error:
            if error.code != "not_found":
                raise
            # A restart forgets jobs but not keys: this gives the stored answer, or runs what was rolled back.
            self._submit()

    def _note(self, answer: dict[str, Any]) -> None:
        self._answer = answer
        self.id: str = answer["id"]
        self.state: str = answer["state"]
        self.progress: float = answer["progress"]

    def _collect(self) -> Any:
        if self.state != "done":
            self._exchange.close()
            cancelled = {"code": "cancelled", "detail": f"job {self.id} was cancelled"}
            raise error_of(self._answer["error"] if self.state == "failed" else cancelled)
        if self._exchange.metrics is None:
            self._exchange.finish(self._answer["result"])
            self._exchange.close()
        return self._exchange.value
