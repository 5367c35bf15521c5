"""/steps: several verbs in one request."""

from functools import partial

from fastapi import APIRouter, Request, Response

from mulacc_service.http.openapi import json_request
from mulacc_service.http.transfer import SMALL_BODY, json_body
from mulacc_service.routes.tasks import HEADERS, RESPONSES, answer_task, digest_of
from mulacc_service.runtime.budget import Lease
from mulacc_service.runtime.service import service_of
from mulacc_service.runtime.steps import Steps, read_steps
from mulacc_service.schemas.products import StepsResult
from mulacc_service.schemas.steps import StepsRequest
from mulacc_service.wire import jsontext

router = APIRouter(tags=["products"])


@router.post(
    "/steps",
    operation_id="runSteps",
    summary="Run several verbs, all or nothing",
    response_model=StepsResult,
    responses=RESPONSES,
    openapi_extra={**json_request(StepsRequest), "parameters": HEADERS},
)
async def run_steps(request: Request) -> Response:
    """All steps and rounds are checked before the first runs. Each written buffer gains one version."""
    service = service_of(request)
    with Lease(service.budget) as lease:
        body = await json_body(request, dict(request.scope["headers"]), service.settings, lease)

        def read() -> Steps:
            return read_steps(service, StepsRequest.of(jsontext.parse_request(body)), lease)

        with service.workers.admitted():
            decode = partial(service.workers.decode, read, small=len(body) <= SMALL_BODY)
            return await answer_task(request, service, lease, partial(digest_of, "/steps", body), decode)
