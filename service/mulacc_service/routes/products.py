"""The product routes. A small product runs on the event loop, and any other on a thread or as a job."""

import hashlib
from functools import partial
from typing import Any

from fastapi import APIRouter, Request, Response

from mulacc.errors import InvalidRequest
from mulacc.store import Key
from mulacc.verb import Verb
from mulacc.verbs import VERBS
from mulacc_service.http.openapi import failures, header, json_request
from mulacc_service.http.transfer import JSON, SMALL_BODY, Headers, condition_of, etag, json_answer, json_body
from mulacc_service.refusals import keeping_doubts
from mulacc_service.runtime.budget import Lease
from mulacc_service.runtime.calls import Call, Terms
from mulacc_service.runtime.jobs import Job
from mulacc_service.runtime.service import Service, service_of
from mulacc_service.schemas import products as schemas
from mulacc_service.wire import jsontext
from mulacc_service.wire.operands import inputs_of

MAX_KEY_LENGTH = 255
MAX_FAMILIAR = 64
_REPLAYED = {"Idempotent-Replayed": "true"}
_TERMS = frozenset({b"idempotency-key", b"prefer", b"if-match", b"if-none-match"})
_HASHABLE = frozenset({str, int, type(None)})
_SLOW_KINDS = frozenset({dict, str})
_HEADERS = [
    header("Idempotency-Key", "Apply the product once, however often this request is sent with this key."),
    header("Prefer", "`respond-async` answers 202 with a job."),
    header("If-Match", "Answer 412 unless the buffer `c` has this version."),
]

router = APIRouter(tags=["products"])


class _Route:
    """One verb's route."""

    def __init__(self, verb: type[Verb]) -> None:
        self._verb, self._schema = verb, schemas.request_schema(verb)
        self._operands = ("c", *inputs_of(verb))
        self._formulas = [option.name for option in verb.options if option.kind == "formula"]

    def add_to(self, router: APIRouter) -> None:
        first, *rest = self._verb.name.split("-")
        router.post(
            f"/{self._verb.name}-acc",
            operation_id=f"{first}{''.join(map(str.title, rest))}Acc",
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
        with Lease(service.budget) as lease, keeping_doubts() as doubts:
            body = await json_body(request, headers, service.settings, lease)
            plain = len(body) <= SMALL_BODY and _TERMS.isdisjoint(headers)
            if plain and (answer := self._quick_answer(service, body, lease, doubts)):
                return Response(answer, 200, None, JSON)
            with service.workers.admitted():
                return await self._full_answer(service, request, body, lease, doubts)

    def _kind(self, request: schemas.ProductRequest) -> tuple[Any, ...] | None:
        """What decides a product's one-time costs, like finding a field's polynomial or compiling a formula.

        None for a product that uses the disk or the network, or has text or a sparse matrix as an operand.
        """
        keys = request.__dict__
        if request.backend != "local" or not _SLOW_KINDS.isdisjoint(map(type, map(keys.get, self._operands))):
            return None
        kind = request.field, request.algorithm, *map(keys.get, self._formulas)
        return (self._verb, *kind) if _HASHABLE.issuperset(map(type, kind)) else None

    def _quick_answer(
        self, service: Service, body: bytearray, lease: Lease, doubts: list[str]
    ) -> bytes | None:
        request = self._schema.read(jsontext.parse(body))
        field = service.familiar.get(self._kind(request) or ())
        return Call(service, self._verb, request, lease, doubts, field).quickly() if field else None

    async def _full_answer(
        self, service: Service, request: Request, body: bytearray, lease: Lease, doubts: list[str]
    ) -> Response:
        verb, workers, headers = self._verb, service.workers, dict(request.scope["headers"])
        key = (
            await workers.start(partial(_key, verb, headers, body)) if b"idempotency-key" in headers else None
        )
        terms = Terms(key, condition_of(request))
        background = _prefers_async(request)
        # A repeat is answered before the body is looked at, since its buffers may be gone by now.
        if background and (job := service.jobs.repeated(key)):
            return _accepted(request, job)
        if key and (recalled := await workers.start(partial(service.store.recall, key))):
            lease.grow(len(recalled))
            if background:
                return _accepted(request, service.jobs.submit(lambda _: recalled, key, lease))
            return json_answer(recalled, service.settings, lease, _REPLAYED)

        def read() -> tuple[Call, tuple[Any, ...] | None]:
            fields = self._schema.read(jsontext.parse(body))
            body.clear()
            return Call(service, verb, fields, lease, doubts), self._kind(fields)

        call, kind = await workers.decode(read, small=len(body) <= SMALL_BODY)
        if background:
            await workers.start(call.preview)
            return _accepted(request, service.jobs.submit(partial(call.run_job, terms), key, lease))
        outcome = await workers.run_cancellable(
            partial(call.run, terms), request if call.rolls_back else None
        )
        # A familiar field is not read again, so one that may be doubtful must not become familiar.
        if kind and not doubts:
            if len(service.familiar) >= MAX_FAMILIAR:
                service.familiar.clear()
            service.familiar[kind] = call.field
        extra = _REPLAYED if outcome.replayed else etag(outcome.buffer) if outcome.buffer else None
        return json_answer(outcome.answer, service.settings, lease, extra)


for _verb in VERBS.values():
    _Route(_verb).add_to(router)


def _key(verb: type[Verb], headers: Headers, body: bytearray) -> Key:
    text = headers[b"idempotency-key"].decode("latin-1").strip()
    if not 1 <= len(text) <= MAX_KEY_LENGTH:
        raise InvalidRequest(f"an Idempotency-Key has 1 to {MAX_KEY_LENGTH} characters, not {len(text)}")
    digest = hashlib.sha256(verb.name.encode())
    digest.update(body)
    return Key(text, digest.hexdigest())


def _prefers_async(request: Request) -> bool:
    preferences = ",".join(request.headers.getlist("prefer")).lower().replace(";", ",").split(",")
    return "respond-async" in map(str.strip, preferences)


def _accepted(request: Request, job: Job) -> Response:
    location = f"{request.scope.get('root_path', '')}/jobs/{job.id}"
    return Response(job.describe(), 202, {"Location": location, "Preference-Applied": "respond-async"}, JSON)
