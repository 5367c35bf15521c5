"""The verbs' routes. A small product runs on the event loop or in a group, and any other on a thread."""

from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Path, Request, Response
from starlette.routing import Route

from mulacc import Control
from mulacc.files import MEDIA_TYPES
from mulacc.running.verb import Verb
from mulacc.store import Condition, Group, Outcome
from mulacc.verbs import VERBS
from mulacc_service.http.accept import Accept
from mulacc_service.http.buffers import FILE
from mulacc_service.http.openapi import ANY_FORM, verb_request
from mulacc_service.http.transfer import (
    FORM,
    JSON,
    SMALL_BODY,
    Headers,
    condition_of,
    json_body,
    receive_form,
)
from mulacc_service.refusals import excerpt
from mulacc_service.routes import tasks
from mulacc_service.runtime.asked import Asked
from mulacc_service.runtime.budget import Lease
from mulacc_service.runtime.calls import Call, Terms
from mulacc_service.runtime.forms import read_form
from mulacc_service.runtime.problems import Problem
from mulacc_service.runtime.service import Service, service_of
from mulacc_service.schemas import products as schemas
from mulacc_service.wire import jsontext
from mulacc_service.wire.forms import Form

MAX_FAMILIAR = 64
_TERMS = frozenset({b"idempotency-key", b"if-match", b"if-none-match"})
_HASHABLE = frozenset({str, int, type(None)})
_NO_TERMS = Terms(None, Condition())
_METRICS = {
    tasks.METRICS_HEADER: {
        "description": "With a `.npy` file: the metrics, as JSON.",
        "schema": {"type": "string"},
    }
}
# Not a string, so that the answer stays an object in generated TypeScript.
_NPY = {MEDIA_TYPES["npy"]: {"schema": {"type": "object", "format": "binary"}}}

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
            responses={200: {"content": _NPY, "headers": _METRICS}, **tasks.RESPONSES},
            openapi_extra={**verb_request(self._verb, self._schema), "parameters": tasks.HEADERS},
        )(self._answer)

    async def answer_npy(self, request: Request) -> Response:
        request.scope["only_npy"] = True
        return await self._answer(request)

    async def _answer(self, request: Request) -> Response:
        service = service_of(request)
        headers = dict(request.scope["headers"])
        with Lease(service.budget) as lease:
            if headers.get(b"content-type", b"").lower().startswith(FORM):
                with service.workers.admitted(), Form(request.headers["content-type"]) as form:
                    await receive_form(request, headers, service.settings, lease, form)
                    return await self._form_answer(service, request, form, lease)
            body = await json_body(request, headers, service.settings, lease)
            if len(body) <= SMALL_BODY and b"prefer" not in headers and _wants_json(request, headers):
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
        digest = partial(tasks.digest_of, self._verb.name, body)
        terms = _NO_TERMS if plain else Terms(tasks.key_of(request, digest), condition_of(request))

        def join(group: Group) -> Outcome | None:
            return (terms.key and group.recall(terms.key)) or Call(service, asked(group.find)).join(
                group, terms
            )

        with service.workers.admitted():
            outcome = await service.groups.run(join)
        return tasks.answer_of(outcome, service, lease) if outcome else None

    async def _full_answer(
        self, service: Service, request: Request, body: bytearray, lease: Lease
    ) -> Response:
        found: dict[tuple[Any, ...], Any] = {}

        def read() -> Call:
            fields = self._schema.read(jsontext.parse_request(body))
            asked = Asked(self._verb, service, fields, lease)
            if kind := self._kind(fields):
                found[kind] = asked.field
            return Call(service, asked)

        decode = partial(service.workers.decode, read, small=len(body) <= SMALL_BODY)
        digest = partial(tasks.digest_of, self._verb.name, body)
        answer = await tasks.answer_task(request, service, lease, digest, decode)
        if answer.status_code == 200:
            if len(service.familiar) >= MAX_FAMILIAR:
                service.familiar.clear()
            service.familiar |= found
        return answer

    async def _form_answer(self, service: Service, request: Request, form: Form, lease: Lease) -> Response:
        def read(control: Control) -> Call:
            fields = read_form(self._verb, form, service, lease, control)
            return Call(service, Asked(self._verb, service, fields, lease))

        decode = partial(service.workers.run_cancellable, read, request)
        digest = partial(form.digest, f"a form for {self._verb.name}".encode())
        return await tasks.answer_task(request, service, lease, digest, decode)


def _wants_json(request: Request, headers: Headers) -> bool:
    is_usual = headers.get(b"accept", b"*/*") in (b"*/*", b"application/json")
    return "only_npy" not in request.scope and (is_usual or Accept(request).choose(["json", "npy"]) == "json")


_ROUTES = {verb.word(): _Route(verb) for verb in VERBS.values()}
for _route in _ROUTES.values():
    _route.add_to(router)
# What the gateway calls directly, in place of the one route below.
npy_routes = [Route(f"/npy/{word}", route.answer_npy) for word, route in _ROUTES.items()]


@router.post(
    "/npy/{verb}",
    operation_id="computeNpy",
    summary="Run any verb, and get its result as .npy",
    response_class=Response,
    responses={
        200: {
            "description": "The result.",
            "content": {"application/octet-stream": FILE},
            "headers": _METRICS,
        },
        **tasks.FAILURES,
    },
    openapi_extra={**ANY_FORM, "parameters": tasks.HEADERS[:1]},
)
async def compute_npy(
    request: Request,
    verb: Annotated[str, Path(description="The last word of its route.", examples=["matmul-acc"])],
) -> Response:
    """As with `Accept: application/x-npy`, for generated clients, which expect one type of answer."""
    if verb not in _ROUTES:
        raise Problem(
            404, "not_found", f"there is no verb {excerpt(verb)}: the verbs are {', '.join(_ROUTES)}"
        )
    return await _ROUTES[verb].answer_npy(request)
