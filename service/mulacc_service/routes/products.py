"""The verbs' routes. A small product runs on the event loop or in a group, and any other on a thread."""

import hashlib
from functools import partial
from typing import Any

from fastapi import APIRouter, Request, Response

from mulacc.errors import InvalidRequest
from mulacc.running.verb import Verb
from mulacc.store import Condition, Group, Key, Outcome
from mulacc.verbs import VERBS
from mulacc_service.http.openapi import failures, header, json_request
from mulacc_service.http.transfer import JSON, SMALL_BODY, Headers, condition_of, json_answer, json_body
from mulacc_service.runtime.asked import Asked
from mulacc_service.runtime.budget import Lease
from mulacc_service.runtime.calls import Call, Terms
from mulacc_service.runtime.jobs import Job, Needs
from mulacc_service.runtime.problems import read_only
from mulacc_service.runtime.service import Service, service_of
from mulacc_service.schemas import products as schemas
from mulacc_service.wire import jsontext

MAX_KEY_LENGTH = 255
MAX_FAMILIAR = 64
_REPLAYED = {"Idempotent-Replayed": "true"}
_TERMS = frozenset({b"idempotency-key", b"if-match", b"if-none-match"})
_HASHABLE = frozenset({str, int, type(None)})
_NO_TERMS = Terms(None, Condition())
_HEADERS = [
    header("Idempotency-Key", "Apply the product once, however often this request is sent with this key."),
    header("Prefer", "`respond-async` answers 202 with a job."),
    header("If-Match", "Answer 412 unless the buffer that is written has this version."),
]

router = APIRouter(tags=["products"])


class _Route:
    """One verb's route."""

    def __init__(self, verb: type[Verb]) -> None:
        self._verb, self._schema = verb, schemas.request_schema(verb)
        self._formulas = [option.name for option in verb.options if option.kind == "formula"]

    def add_to(self, router: APIRouter) -> None:
        first, *rest = self._verb.word().split("-")
        router.post(
            self._verb.path(),
            operation_id=first + "".join(map(str.title, rest)),
            summary=self._verb.summary,
            description=self._schema.__doc__,
            response_model=schemas.ProductResult,
            response_description="The result, or the buffer that now holds it.",
            responses={
                202: {"model": schemas.Job, "description": "The job, which `Location` names."},
                **failures(400, 401, 404, 409, 412, 413, 422, 429, 500, 503, 507),
            },
            openapi_extra={**json_request(self._schema), "parameters": _HEADERS},
        )(self._answer)

    async def _answer(self, request: Request) -> Response:
        service = service_of(request)
        headers = dict(request.scope["headers"])
        with Lease(service.budget) as lease:
            body = await json_body(request, headers, service.settings, lease)
            if len(body) <= SMALL_BODY and b"prefer" not in headers:
                answer = await self._small_answer(service, request, headers, body, lease)
                if answer is not None:
                    return answer
            with service.workers.admitted():
                return await self._full_answer(service, request, body, lease)

    def _kind(self, request: schemas.Request) -> tuple[Any, ...] | None:
        """What decides a product's one-time costs, like finding a field's polynomial or compiling a formula.

        None for a product that uses the network, or has text or a sparse matrix as an operand.
        """
        keys = request.__dict__
        for operand in map(keys.get, self._verb.operands):
            if type(operand) is str or (type(operand) is dict and "buffer" not in operand):
                return None
        kind = request.field, keys.get("algorithm"), *map(keys.get, self._formulas)
        return (
            (self._verb, *kind)
            if keys.get("backend") != "dask" and _HASHABLE.issuperset(map(type, kind))
            else None
        )

    async def _small_answer(
        self, service: Service, request: Request, headers: Headers, body: bytearray, lease: Lease
    ) -> Response | None:
        """On the event loop, or with buffers in a group. None for a product that turns out to need more."""
        fields = self._schema.read(jsontext.parse(body))
        if fields.into is not None or (kind := self._kind(fields)) not in service.familiar:
            return None
        field = None if fields.field is None else service.familiar[kind]
        asked, plain = partial(Asked, self._verb, service, fields, lease, field), _TERMS.isdisjoint(headers)
        if dict not in map(type, map(fields.__dict__.get, self._verb.operands)):
            answer = Call(service, asked()).quickly() if plain else None
            return Response(answer, 200, None, JSON) if answer else None
        if "read_only" in request.scope:
            return None
        terms = _NO_TERMS if plain else Terms(_key(self._verb.name, headers, body), condition_of(request))

        def join(group: Group) -> Outcome | None:
            return (terms.key and group.recall(terms.key)) or Call(service, asked(group.find)).join(
                group, terms
            )

        with service.workers.admitted():
            outcome = await service.groups.run(join)
        return _answer_of(outcome, service, lease) if outcome else None

    async def _full_answer(
        self, service: Service, request: Request, body: bytearray, lease: Lease
    ) -> Response:
        name, workers, headers = self._verb.name, service.workers, dict(request.scope["headers"])
        key = (
            await workers.start(partial(_key, name, headers, body)) if b"idempotency-key" in headers else None
        )
        terms = Terms(key, condition_of(request))
        background, is_read_only = _prefers_async(request), "read_only" in request.scope
        if is_read_only and (key or background):
            raise read_only("start a job" if background else "store an Idempotency-Key")
        # A repeat is answered before the body is looked at, since its buffers may be gone by now.
        if background and (job := service.jobs.repeated(key)):
            return _accepted(request, job)
        if key and (recalled := await workers.start(partial(service.store.recall, key))):
            lease.grow(len(recalled.answer))
            if background:
                return _accepted(request, service.jobs.submit(lambda _: recalled.answer, key, lease, Needs()))
            return _answer_of(recalled, service, lease)

        def read() -> tuple[Asked, tuple[Any, ...] | None]:
            fields = self._schema.read(jsontext.parse_request(body))
            return Asked(self._verb, service, fields, lease), self._kind(fields)

        asked, kind = await workers.decode(read, small=len(body) <= SMALL_BODY)
        call = Call(service, asked)
        if is_read_only:
            call.only_read()
        if background:
            needs = await workers.start(call.preview)
            return _accepted(request, service.jobs.submit(partial(call.run_job, terms), key, lease, needs))
        outcome = await workers.run_cancellable(
            partial(call.run, terms), request if call.rolls_back else None
        )
        if kind:
            if len(service.familiar) >= MAX_FAMILIAR:
                service.familiar.clear()
            service.familiar[kind] = asked.field
        return _answer_of(outcome, service, lease)


for _route in map(_Route, VERBS.values()):
    _route.add_to(router)


def _answer_of(outcome: Outcome, service: Service, lease: Lease) -> Response:
    headers = {"ETag": f'"{outcome.tag}"'} if outcome.tag else {}
    return json_answer(
        outcome.answer, service.settings, lease, headers | _REPLAYED if outcome.replayed else headers
    )


def _key(verb: str, headers: Headers, body: bytearray) -> Key | None:
    if b"idempotency-key" not in headers:
        return None
    text = headers[b"idempotency-key"].decode("latin-1").strip()
    if not 1 <= len(text) <= MAX_KEY_LENGTH:
        raise InvalidRequest(f"an Idempotency-Key has 1 to {MAX_KEY_LENGTH} characters, not {len(text)}")
    digest = hashlib.sha256(verb.encode())
    digest.update(body)
    return Key(text, digest.hexdigest())


def _prefers_async(request: Request) -> bool:
    preferences = ",".join(request.headers.getlist("prefer")).lower().replace(";", ",").split(",")
    return "respond-async" in map(str.strip, preferences)


def _accepted(request: Request, job: Job) -> Response:
    location = f"{request.scope.get('root_path', '')}/jobs/{job.id}"
    return Response(job.describe(), 202, {"Location": location, "Preference-Applied": "respond-async"}, JSON)
