"""The library's verbs, run by a service."""

import os
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import IO, Any, Self, cast

import httpx

from mulacc.errors import InvalidRequest
from mulacc.metrics import Metrics
from mulacc.store.backup import check_empty, unpack
from mulacc.verbs import OPERATIONS, VERBS
from mulacc.verbs.division import known_terms
from mulacc_service.client.accumulation import Accumulation
from mulacc_service.client.buffers import Buffers
from mulacc_service.client.connection import Connection
from mulacc_service.client.errors import ServiceError
from mulacc_service.client.exchange import Exchange
from mulacc_service.client.jobs import Job
from mulacc_service.client.operations import Linalg, OperationExchange
from mulacc_service.client.transfers import Body, chunks_of
from mulacc_service.wire.operands import inputs_of


class Client:
    """A connection to a service. Threads may share one.

    An operand is an array, a buffer's name or a `View` of a buffer, and `c` changes in place. Options are
    the library's, with `durability`, `backend`, `idempotency_key`, `progress`, a function that is told
    the part done, and `transferring`, which is told what is on the wire and the part of it that has passed.
    `api_key` is by default MULACC_API_KEY. Other arguments go to `httpx.Client`.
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
        self.buffers, self.linalg = Buffers(self._connection), Linalg(self.operate)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.http.close()

    def backup(
        self, directory: str | os.PathLike[str], progress: Callable[[float], None] | None = None
    ) -> int:
        """Make a data directory of all that the service holds now, and give the number of its buffers."""
        root = Path(directory).absolute()
        check_empty(root)

        def read(response: httpx.Response) -> int:
            return unpack(cast(IO[bytes], Body(chunks_of(response, progress))), root)

        return self._connection.send("GET", "/backup", read)

    def matmul_acc(self, c: Any, a: Any, b: Any, **options: Any) -> Metrics:
        """c ← beta·c + alpha·a·b for matrices."""
        return self.accumulate("matmul", c, a, b, **options)

    def polymul_acc(self, c: Any, a: Any, b: Any, **options: Any) -> Metrics:
        """c ← beta·c + alpha·a·b for polynomials, reduced by `modulo` if that is given."""
        return self.accumulate("polymul", c, a, b, **options)

    def syrk_acc(self, c: Any, a: Any, **options: Any) -> Metrics:
        """c ← beta·c + alpha·a·aᵀ, on the `triangle` that is named."""
        return self.accumulate("syrk", c, a, **options)

    def square_acc(self, c: Any, a: Any, **options: Any) -> Metrics:
        """c ← beta·c + alpha·a·a for a square matrix."""
        return self.accumulate("square", c, a, **options)

    def toeplitz_acc(self, c: Any, a: Any, b: Any, **options: Any) -> Metrics:
        """c ← beta·c + alpha·T·b, for the matrix T[i, j] = a[i − j + len(b) − 1]."""
        return self.accumulate("toeplitz", c, a, b, **options)

    def polyrem_acc(self, c: Any, a: Any, b: Any, **options: Any) -> Metrics:
        """c ← beta·c + alpha·(a mod b)."""
        return self.accumulate("polyrem", c, a, b, **options)

    def bilinear_acc(self, c: Any, a: Any, b: Any, formula: Any, **options: Any) -> Metrics:
        """c ← gamma⊙c + mu·((alpha·a)⊙(beta·b)). `formula` is an id, or a dict of the three matrices."""
        return self.accumulate("bilinear", c, a, b, formula=formula, **options)

    def accumulate(
        self,
        verb: str,
        c: Any,
        a: Any,
        b: Any = None,
        *more: Any,
        progress: Callable[[float], None] | None = None,
        **options: Any,
    ) -> Metrics:
        """Run any of the library's verbs, such as "matmul", on its operands in their order."""
        return self._run(self._exchange(verb, (c, a, b, *more), options), progress)

    def polydivmod(self, a: Any, b: Any, **options: Any) -> Any:
        """The quotient and the remainder of a by b. See `operate`."""
        return self.operate("polydivmod", a, b, **options)

    def series_divide(self, a: Any, b: Any, *, length: int | None = None, **options: Any) -> Any:
        """a / b modulo x^length. See `operate`."""
        a, b, length = known_terms(a, b, length)
        return self.operate("series-divide", a, b, length=length, **options)

    def operate(
        self,
        verb: str,
        *operands: Any,
        progress: Callable[[float], None] | None = None,
        metrics: bool = False,
        **options: Any,
    ) -> Any:
        """Run a division or an elimination, such as "inv", and give what the library does.

        Arrays never change. With `overwrite=True` a buffer becomes the result, and its `Buffer` is returned.
        """
        if verb not in OPERATIONS:
            raise InvalidRequest(f"there is no operation {verb!r}: they are {', '.join(OPERATIONS)}")
        kind = OPERATIONS[verb]
        exchange = OperationExchange(self._connection, kind, _by_roles(verb, kind.inputs, operands), options)
        report = self._run(exchange, progress)
        return (exchange.value, report) if metrics else exchange.value

    def _run(self, exchange: Exchange, progress: Callable[[float], None] | None) -> Metrics:
        with closing(exchange):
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

    def submit(self, verb: str, c: Any, a: Any, b: Any = None, *more: Any, **options: Any) -> Job:
        """Start what `accumulate` would run, as a job."""
        exchange = self._exchange(verb, (c, a, b, *more), options)
        try:
            return Job(self._connection, exchange)
        except BaseException:
            exchange.close()
            raise

    def _exchange(self, name: str, operands: tuple[Any, ...], options: dict[str, Any]) -> Exchange:
        if name not in VERBS:
            raise InvalidRequest(f"there is no verb {name!r}: the verbs are {', '.join(VERBS)}")
        given = _by_roles(name, ("c", *inputs_of(VERBS[name])), operands)
        return Accumulation(self._connection, VERBS[name], given, options)


def _by_roles(verb: str, roles: tuple[str, ...], operands: tuple[Any, ...]) -> dict[str, Any]:
    if (count := sum(operand is not None for operand in operands)) != len(roles):
        raise InvalidRequest(f"{verb} takes the operands {', '.join(roles)}, but got {count}")
    return dict(zip(roles, operands, strict=False))
