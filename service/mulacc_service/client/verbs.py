"""The library's verbs, run by a service."""

import os
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from types import MethodType, SimpleNamespace
from typing import IO, TYPE_CHECKING, Any, Self, cast

import httpx

from mulacc.errors import InvalidRequest
from mulacc.running.verb import Verb
from mulacc.store.backup import check_empty, unpack
from mulacc.verbs import VERBS
from mulacc_service.client.buffers import Buffers
from mulacc_service.client.connection import Connection
from mulacc_service.client.errors import ServiceError
from mulacc_service.client.exchange import Exchange
from mulacc_service.client.jobs import Job
from mulacc_service.client.transfers import Body, chunks_of


class Client:
    """A connection to a service. Threads may share one.

    It has a method for each verb, under the library's name. No array but `c` ever changes: with
    `overwrite=True` a buffer becomes the result, and its `Buffer` is returned.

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
        self.buffers = Buffers(self._connection)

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

    def accumulate(self, verb: str, *operands: Any, **options: Any) -> Any:
        """Run any of the library's verbs, such as "matmul" or "inv", and give what the library does."""
        return self.finished(verb, *operands, **options).value

    def finished(
        self, verb: str, *operands: Any, progress: Callable[[float], None] | None = None, **options: Any
    ) -> Exchange:
        """`accumulate`, but it gives the exchange, whose results are in the field's own storage."""
        with closing(self._exchange(verb, operands, options)) as exchange:
            if not (progress or exchange.staged):
                request = {"json": exchange.body, "headers": exchange.headers}
                exchange.finish(self._connection.ask("POST", exchange.path, **request))
                return exchange
            job = Job(self._connection, exchange)
            try:
                job.wait(progress=progress)
            except KeyboardInterrupt:
                with suppress(ServiceError):
                    job.cancel()
                raise
            return exchange

    def submit(self, verb: str, *operands: Any, **options: Any) -> Job:
        """Start what `accumulate` would run, as a job."""
        exchange = self._exchange(verb, operands, options)
        try:
            return Job(self._connection, exchange)
        except BaseException:
            exchange.close()
            raise

    if TYPE_CHECKING:  # The verbs' methods are added below.

        def __getattr__(self, name: str) -> Any: ...

    def _exchange(self, name: str, operands: tuple[Any, ...], options: dict[str, Any]) -> Exchange:
        """Operands, and then the options that the verb requires, come in their order or by name."""
        if not (verb := VERBS.get(name) or VERBS.get(name.replace("_", "-"))):
            raise InvalidRequest(f"there is no verb {name!r}: the verbs are {', '.join(VERBS)}")
        names = [*verb.operands, *(option.name for option in verb.options if option.required)]
        unnamed, given = [x for x in names if x not in options], [x for x in operands if x is not None]
        if len(given) > len(unnamed) or any(role in verb.operands for role in unnamed[len(given) :]):
            count = len(given) + len(options.keys() & verb.operands)
            raise InvalidRequest(f"{name} takes the operands {', '.join(verb.operands)}, but got {count}")
        return Exchange(self._connection, verb, dict(zip(unnamed, given, strict=False)) | options)


def _method(verb: type[Verb]) -> Callable[..., Any]:
    def method(client: Client, *operands: Any, **options: Any) -> Any:
        return client.accumulate(verb.name, *operands, **options)

    method.__name__, method.__doc__ = verb.word().replace("-", "_"), verb.description
    return method


def _group(name: str) -> property:
    """Such as `client.linalg`."""
    methods = [_method(verb) for verb in VERBS.values() if verb.group == name]
    return property(lambda client: SimpleNamespace(**{x.__name__: MethodType(x, client) for x in methods}))


for _verb in VERBS.values():
    _own = _method(_verb)
    setattr(Client, _verb.group or _own.__name__, _group(_verb.group) if _verb.group else _own)
