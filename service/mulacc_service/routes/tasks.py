"""What the verbs' routes and /steps do alike: keys, conditions, jobs, and the answer's format."""

import hashlib
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

from fastapi import Request, Response

from mulacc.files import MEDIA_TYPES
from mulacc.store import Key, Outcome
from mulacc_service.http.accept import Accept, not_acceptable
from mulacc_service.http.idempotency import REPLAYED, key_text
from mulacc_service.http.openapi import failures, header
from mulacc_service.http.transfer import JSON, condition_of, json_answer, long_answer
from mulacc_service.runtime.budget import Lease
from mulacc_service.runtime.calls import Call, Task, Terms
from mulacc_service.runtime.jobs import Job, Needs
from mulacc_service.runtime.problems import read_only
from mulacc_service.runtime.service import Service
from mulacc_service.schemas import products as schemas
from mulacc_service.wire.results import npy_parts

METRICS_HEADER = "Mulacc-Metrics"
HEADERS = [
    header("Idempotency-Key", "Apply the product once, however often this request is sent with this key."),
    header("Prefer", "`respond-async` answers 202 with a job."),
    header("If-Match", "Answer 412 unless the buffer that is written has this version."),
    header("If-None-Match", "`*`: only if there is no buffer of the name in `into`."),
]
FAILURES = failures(400, 401, 404, 406, 409, 412, 413, 422, 429, 500, 503, 507)
RESPONSES: dict[int | str, dict[str, Any]] = {
    202: {"model": schemas.Job, "description": "The job, which `Location` names."},
    **FAILURES,
}


async def answer_task(
    request: Request,
    service: Service,
    lease: Lease,
    digest: Callable[[], str],
    read: Callable[[], Awaitable[Task]],
) -> Response:
    """For a request that has been admitted. `digest` tells its body from others, and `read` parses that."""
    workers, only_npy = service.workers, "only_npy" in request.scope
    keyed = "idempotency-key" in request.headers
    key = await workers.start(partial(key_of, request, digest)) if keyed else None
    terms = Terms(key, condition_of(request))
    background, is_read_only = _prefers_async(request) and not only_npy, "read_only" in request.scope
    if is_read_only and (key or background):
        raise read_only("start a job" if background else "store an Idempotency-Key")
    # A repeat is answered before the body is looked at, since its buffers may be gone by now.
    if background and (job := service.jobs.repeated(key)):
        return _accepted(request, job)
    if key and (recalled := await workers.start(partial(service.store.recall, key))):
        lease.grow(len(recalled.answer))
        if background and not npy_parts(recalled.answer):
            return _accepted(request, service.jobs.submit(lambda _: recalled.answer, key, lease, Needs()))
        return answer_of(recalled, service, lease)
    task = await read()
    if is_read_only:
        task.only_read()
    if isinstance(task, Call) and not (background or task.asked[0].targets):
        task.asked[0].as_npy = _wants_npy(Accept(request), task.asked[0].verb.makes, only_npy)
    elif only_npy:
        raise not_acceptable(
            "the result goes into a buffer, so there is no .npy file: use the verb's own route"
        )
    else:
        Accept(request).choose(["json"])
    if background:
        needs = await workers.start(task.preview)
        return _accepted(request, service.jobs.submit(partial(task.run_job, terms), key, lease, needs))
    outcome = await workers.run_cancellable(partial(task.run, terms), request if task.rolls_back else None)
    return answer_of(outcome, service, lease)


def answer_of(outcome: Outcome, service: Service, lease: Lease) -> Response:
    headers = {"ETag": f'"{outcome.tag}"'} if outcome.tag else {}
    if outcome.replayed:
        headers |= REPLAYED
    if not (parts := npy_parts(outcome.answer)):
        return json_answer(outcome.answer, service.settings, lease, headers)
    headers |= {METRICS_HEADER: parts[0], "Content-Type": MEDIA_TYPES["npy"]}
    return long_answer(parts[1], service.settings, lease, headers)


def key_of(request: Request, digest: Callable[[], str]) -> Key | None:
    return Key(text, digest()) if (text := key_text(request)) else None


def digest_of(route: str, body: bytearray) -> str:
    digest = hashlib.sha256(route.encode())
    digest.update(body)
    return digest.hexdigest()


def _wants_npy(accept: Accept, results: tuple[str, ...], only_npy: bool) -> bool:
    if not results[1:]:
        return only_npy or accept.choose(["json", "npy"]) == "npy"
    if only_npy or (accept.choose(["json", "npy"]) == "npy" and not accept.quality("json")):
        raise not_acceptable(f"a .npy file cannot hold {' and '.join(results)}: ask for JSON, or use into")
    return False


def _prefers_async(request: Request) -> bool:
    preferences = ",".join(request.headers.getlist("prefer")).lower().replace(";", ",").split(",")
    return "respond-async" in map(str.strip, preferences)


def _accepted(request: Request, job: Job) -> Response:
    location = f"{request.scope.get('root_path', '')}/jobs/{job.id}"
    return Response(job.describe(), 202, {"Location": location, "Preference-Applied": "respond-async"}, JSON)
