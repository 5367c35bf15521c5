"""/formulas: compiling bilinear formulas, and showing them."""

import json
from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Path, Request, Response

from mulacc.formulas import compiler, formula
from mulacc.paper import catalogue
from mulacc.store import NotFound
from mulacc_service.http.openapi import failures, json_request
from mulacc_service.http.transfer import JSON, json_body
from mulacc_service.runtime.asked import read_field
from mulacc_service.runtime.budget import Lease
from mulacc_service.runtime.service import service_of
from mulacc_service.schemas.formulas import Formula, FormulaList, FormulaRequest
from mulacc_service.wire import jsontext

router = APIRouter(tags=["formulas"], responses=failures(401, 429))


@router.post(
    "/formulas",
    operation_id="createFormula",
    summary="Compile and store a formula",
    response_model=Formula,
    responses={
        200: {"description": "The server has this formula already."},
        201: {"description": "The formula is compiled and stored.", "model": Formula},
        **failures(400, 413, 422, 503, 507),
    },
    openapi_extra=json_request(FormulaRequest),
)
async def create_formula(request: Request) -> Response:
    """Finds what the formula computes, and searches for a short in-place program. That can take seconds."""
    service = service_of(request)
    with Lease(service.budget) as lease, service.workers.admitted():
        body = await json_body(request, dict(request.scope["headers"]), service.settings, lease)
        # A short text can stand for a large formula, so it takes its turn as a large body does.
        given = await service.workers.decode(lambda: _read(body), small=False)

        def store() -> Response:
            compiled, created = service.formulas.add(given)
            response = _json(compiled.describe(), 201 if created else 200)
            response.headers["Location"] = f"{request.scope.get('root_path', '')}/formulas/{compiled.id}"
            return response

        return await service.workers.start(store)


@router.get("/formulas", operation_id="listFormulas", summary="List the formulas", response_model=FormulaList)
async def list_formulas(request: Request) -> Response:
    """The built-in formulas, then the stored ones, without their programs."""
    service = service_of(request)

    def summaries() -> Response:
        ids = [*catalogue.BUILT_IN, *service.formulas.stored_ids()]
        found = []
        for formula_id in ids:
            with suppress(NotFound):  # It has just been deleted.
                found.append(service.formulas.summary(formula_id))
        return _json({"formulas": found})

    return await service.workers.run(summaries)


@router.get(
    "/formulas/{id}",
    operation_id="getFormula",
    summary="Show a formula",
    response_model=Formula,
    responses=failures(404, 422),
)
async def get_formula(request: Request, id: Annotated[str, Path(examples=["karatsuba"])]) -> Response:
    """Its programs, as steps and as text, and their counts."""
    service = service_of(request)
    return await service.workers.run(lambda: _json(service.formulas.get(id).describe()))


@router.delete(
    "/formulas/{id}",
    operation_id="deleteFormula",
    summary="Delete a stored formula",
    status_code=204,
    responses=failures(404, 422),
)
async def delete_formula(request: Request, id: str) -> None:
    """Products that have been accepted with it go on."""
    service = service_of(request)
    await service.workers.run(lambda: service.formulas.delete(id))


def _read(body: bytearray) -> formula.Formula:
    given = FormulaRequest.read(jsontext.parse(body))
    field = None if given.field is None else read_field(given.field)
    return compiler.read_formula(
        given.alpha, given.beta, given.mu, files=given.files, name=given.name, field=field, kind=given.kind
    )


def _json(content: dict[str, Any], status: int = 200) -> Response:
    return Response(json.dumps(content), status, None, JSON)
