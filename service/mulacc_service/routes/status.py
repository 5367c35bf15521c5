"""Probes, Prometheus metrics, and the page at /."""

from pathlib import Path
from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse, PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool

from mulacc_service.http.openapi import failures
from mulacc_service.runtime.problems import Problem
from mulacc_service.runtime.service import service_of

STATIC = Path(__file__).parent.parent / "static"
router = APIRouter(tags=["status"])


class Status(BaseModel):
    """A probe's answer."""

    status: Literal["ok"]


@router.get(
    "/healthz", operation_id="health", summary="Is the process alive?", openapi_extra={"security": []}
)
async def health() -> Status:
    """Answers at once, however busy the server is."""
    return Status(status="ok")


@router.get(
    "/readyz",
    operation_id="ready",
    summary="Does it take requests?",
    responses=failures(503),
    openapi_extra={"security": []},
)
async def ready(request: Request) -> Status:
    """The port opens only after recovery. This answers 503 once the server is stopping."""
    if service_of(request).stopping:
        raise Problem(503, "busy", "the server is stopping")
    return Status(status="ok")


@router.get(
    "/metrics",
    operation_id="getMetrics",
    summary="Metrics for Prometheus",
    response_class=PlainTextResponse,
    responses=failures(401),
)
async def metrics(request: Request) -> Response:
    """Requests, latencies, products, queues, buffers and the process, in Prometheus's text format."""
    text = await run_in_threadpool(service_of(request).monitor.exposition)
    return Response(text, media_type=CONTENT_TYPE_LATEST)


@router.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
async def page() -> Response:
    return FileResponse(STATIC / "index.html")
