"""The library's verbs, run by a service."""

import os
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any, Self

import httpx

from mulacc.errors import InvalidRequest
from mulacc.metrics import Metrics
from mulacc_service.client.buffers import Buffers
from mulacc_service.client.connection import Connection
from mulacc_service.client.errors import ServiceError
from mulacc_service.client.exchange import Exchange
from mulacc_service.client.jobs import Job


class Client:
    """A connection to a service. Threads may share one.

    An operand is an array, a buffer's name or a `View` of a buffer, and `c` changes in place. Options are
    the library's, with `durability`, `backend`, `idempotency_key`, and `progress`, a function that is told
    the part done. `api_key` is by default MULACC_API_KEY. Other arguments go to `httpx.Client`.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        api_key: str | None = None,
        *,
        retries: int = 5,
        **options: Any,
    ) -> None:
        options.setdefault("timeout", httpx.Timeout(660, connect=10))
        try:
            http = httpx.Client(base_url=url, **options)
        except httpx.InvalidURL as error:
            raise InvalidRequest(f"the service's URL is not valid: {error}") from None
        if http.base_url.scheme not in ("http", "https"):
            raise InvalidRequest(f"the service's URL must start with http:// or https://, unlike {url!r}")
        if key := (api_key or os.environ.get("MULACC_API_KEY", "")).strip():
            http.headers = httpx.Headers([*http.headers.raw, (b"Authorization", f"Bearer {key}".encode())])
        self._connection = Connection(http, max(retries, 0))
        self.buffers = Buffers(self._connection)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.http.close()

    def matmul_acc(self, c: Any, a: Any, b: Any, **options: Any) -> Metrics:
        """c ← beta·c + alpha·a·b for matrices."""
        return self._run("matmul", {"c": c, "a": a, "b": b}, **options)

    def polymul_acc(self, c: Any, a: Any, b: Any, **options: Any) -> Metrics:
        """c ← beta·c + alpha·a·b for polynomials, reduced by `modulo` if that is given."""
        return self._run("polymul", {"c": c, "a": a, "b": b}, **options)

    def syrk_acc(self, c: Any, a: Any, **options: Any) -> Metrics:
        """c ← beta·c + alpha·a·aᵀ, on the `triangle` that is named."""
        return self._run("syrk", {"c": c, "a": a}, **options)

    def square_acc(self, c: Any, a: Any, **options: Any) -> Metrics:
        """c ← beta·c + alpha·a·a for a square matrix."""
        return self._run("square", {"c": c, "a": a}, **options)

    def bilinear_acc(self, c: Any, a: Any, b: Any, formula: Any, **options: Any) -> Metrics:
        """c ← gamma⊙c + mu·((alpha·a)⊙(beta·b)). `formula` is an id, or a dict of the three matrices."""
        return self._run("bilinear", {"c": c, "a": a, "b": b}, formula=formula, **options)

    def submit(self, verb: str, c: Any, a: Any, b: Any = None, **options: Any) -> Job:
        """Start "matmul", "polymul", "syrk", "square" or "bilinear" as a job."""
        operands = {"c": c, "a": a} if b is None else {"c": c, "a": a, "b": b}
        exchange = Exchange(self._connection, verb, operands, options)
        try:
            return Job(self._connection, exchange)
        except BaseException:
            exchange.close()
            raise

    def _run(
        self,
        verb: str,
        operands: dict[str, Any],
        progress: Callable[[float], None] | None = None,
        **options: Any,
    ) -> Metrics:
        with closing(Exchange(self._connection, verb, operands, options)) as exchange:
            if not (progress or exchange.staged):
                request = {"json": exchange.body, "headers": exchange.headers}
                return exchange.finish(self._connection.ask("POST", exchange.path, **request))
            job = Job(self._connection, exchange)
            try:
                return job.wait(progress=progress)
            except KeyboardInterrupt:
                with suppress(ServiceError):
                    job.cancel()
                raise
