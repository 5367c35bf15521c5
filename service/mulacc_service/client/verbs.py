"""The library's verbs, run by a service."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, suppress
from pathlib import Path
from types import MethodType, SimpleNamespace
from typing import IO, TYPE_CHECKING, Any, Self, cast

import httpx

from mulacc.errors import InvalidRequest, TooLarge
from mulacc.running.verb import Verb
from mulacc.store.backup import check_empty, unpack
from mulacc.verbs import VERBS
from mulacc_service.client.buffers import Buffers
from mulacc_service.client.connection import Connection
from mulacc_service.client.errors import ServiceError, Unreachable
from mulacc_service.client.exchange import Exchange, verb_named
from mulacc_service.client.jobs import Job, Sendable
from mulacc_service.client.steps import Steps, StepsResult
from mulacc_service.client.transfers import Body, chunks_of


class Client:
    """A connection to a service. Threads may share one.

    It has a method for each verb, under the library's name. No array but `c` ever changes: with
    `overwrite=True` or `into="name"`, a buffer becomes the result, and its `Buffer` is returned.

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
        watched = options.get("progress") or options.get("transferring")
        return self.finished(verb, *operands, may_be_form=not watched, **options).value

    def steps(
        self,
        steps: Iterable[Mapping[str, Any]],
        *,
        repeat: int = 1,
        progress: Callable[[float], None] | None = None,
        **options: Any,
    ) -> StepsResult:
        """Run several verbs `repeat` times, all or nothing. Options are `field` and `idempotency_key`.

        A step is a dictionary of its `verb`, its operands and its options, each under its name.
        """
        with closing(Steps(self._connection, steps, repeat=repeat, **options)) as sent:
            self.complete(sent, progress)
            return cast(StepsResult, sent.value)

    def finished(
        self,
        verb: str,
        *operands: Any,
        may_be_form: bool,
        progress: Callable[[float], None] | None = None,
        **options: Any,
    ) -> Exchange:
        """`accumulate`, but it gives the exchange, whose results are in the field's own storage."""
        with closing(self._exchange(verb, operands, options, may_be_form)) as exchange:
            if exchange.files is None:
                self.complete(exchange, progress or (_unwatched if exchange.staged else None))
                return exchange
            # Temporary buffers and a job have higher limits, and go on after a break.
            with suppress(TooLarge, *[Unreachable] * (not exchange.headers)):
                exchange.send_form()
                return exchange
        return self.finished(verb, *operands, may_be_form=False, progress=progress, **options)

    def complete(self, request: Sendable, progress: Callable[[float], None] | None) -> None:
        """Send it and wait: with `progress` as a job, which Ctrl-C cancels."""
        if not progress:
            request.finish(
                self._connection.ask("POST", request.path, json=request.body, headers=request.headers)
            )
            return
        job = Job(self._connection, request)
        try:
            job.wait(progress=progress)
        except KeyboardInterrupt:
            with suppress(ServiceError):
                job.cancel()
            raise

    def submit(self, verb: str, *operands: Any, **options: Any) -> Job:
        """Start what `accumulate` would run, as a job. For the verb "steps" it is what `steps` would."""
        request: Sendable = (
            Steps(self._connection, *operands, **options)
            if verb == "steps"
            else self._exchange(verb, operands, options, may_be_form=False)
        )
        try:
            return Job(self._connection, request)
        except BaseException:
            request.close()
            raise

    if TYPE_CHECKING:  # The verbs' methods are added below.

        def __getattr__(self, name: str) -> Any: ...

    def _exchange(
        self, name: str, operands: tuple[Any, ...], options: dict[str, Any], may_be_form: bool
    ) -> Exchange:
        """Operands, and then the options that the verb requires, come in their order or by name."""
        verb, stores = verb_named(name), options.get("into") is not None
        roles = verb.inputs if stores else verb.operands
        names = [*roles, *(option.name for option in verb.options if option.required)]
        unnamed, given = [x for x in names if x not in options], [x for x in operands if x is not None]
        if len(given) > len(unnamed) or {*roles} & {*unnamed[len(given) :]} or (stores and "c" in options):
            count = len(given) + len(options.keys() & verb.operands)
            taken = f"{'with into, ' * stores}{name} takes the operands {', '.join(roles)}"
            raise InvalidRequest(f"{taken}, but got {count}")
        arguments = dict(zip(unnamed, given, strict=False)) | options
        return Exchange(self._connection, verb, arguments, may_be_form=may_be_form)


def _unwatched(done: float) -> None:
    pass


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
