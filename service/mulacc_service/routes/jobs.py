"""/jobs: watching and cancelling products that run in the background."""

import asyncio
import contextlib
import json
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from mulacc_service.http.openapi import failures
from mulacc_service.http.transfer import JSON, json_answer
from mulacc_service.runtime.budget import Lease
from mulacc_service.runtime.jobs import Job
from mulacc_service.runtime.service import Service, service_of
from mulacc_service.schemas import products
from mulacc_service.schemas.buffers import PageQuery

ROLLBACK_WAIT_SECONDS = 10
router = APIRouter(tags=["jobs"], responses=failures(401, 404, 422, 429))


@router.get("/jobs", operation_id="listJobs", summary="List the jobs", response_model=products.JobPage)
async def list_jobs(request: Request, query: Annotated[PageQuery, Query()]) -> Response:
    """One page, oldest first. A job's `result` is left out."""
    found = service_of(request).jobs.page(query.after, query.limit + 1)
    jobs = b",".join(job.describe(with_result=False) for job in found[: query.limit])
    following = json.dumps(found[-2].id if len(found) > query.limit else None).encode()
    return Response(b'{"jobs":[%s],"next":%s}' % (jobs, following), media_type=JSON)


@router.get("/jobs/{id}", operation_id="getJob", summary="Watch a job", response_model=products.Job)
async def get_job(request: Request, id: str) -> Response:
    """Its state and progress, then its `result` or `error`."""
    service = service_of(request)
    return _answer(service, service.jobs.find(id))


@router.delete("/jobs/{id}", operation_id="cancelJob", summary="Cancel a job", response_model=products.Job)
async def cancel_job(request: Request, id: str) -> Response:
    """Stops the job, and waits up to 10 s for its rollback. A job that has ended keeps its state."""
    service = service_of(request)
    job = service.jobs.find(id)
    service.jobs.cancel(job)
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(job.finished.wait(), ROLLBACK_WAIT_SECONDS)
    return _answer(service, job)


def _answer(service: Service, job: Job) -> Response:
    with Lease(service.budget) as lease:
        lease.grow(len(job.ending))
        return json_answer(job.describe(), service.settings, lease)
