"""/buffers: making, changing and deleting stored operands."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from mulacc import Control, store
from mulacc_service.http.buffers import CHANGING, CONDITIONS, FILE, ONCE, READ, Name
from mulacc_service.http.idempotency import REPLAYED, Fingerprint
from mulacc_service.http.openapi import failures, header, json_request
from mulacc_service.http.transfer import JSON, SMALL_BODY, condition_of, etag, json_body
from mulacc_service.http.uploads import Upload
from mulacc_service.runtime.budget import Lease
from mulacc_service.runtime.drafts import draft_from_json
from mulacc_service.runtime.service import service_of
from mulacc_service.runtime.uploads import Receiver
from mulacc_service.schemas.buffers import (
    Buffer,
    BufferPage,
    BufferRequest,
    CopyRequest,
    FileQuery,
    OverwriteQuery,
    PageQuery,
    UploadQuery,
)
from mulacc_service.wire import jsontext

router = APIRouter(tags=["buffers"], responses=failures(401, 422, 429))

_UPLOAD = {"requestBody": {"required": True, "content": {"application/octet-stream": FILE}}}
_WRITTEN: dict[int | str, dict[str, Any]] = {
    200: {"description": "The buffer was replaced."},
    201: {"description": "The buffer was created.", "model": Buffer},
    **failures(400, 404, 412, 413, 503, 507),
}
# A request may be refused so just because an earlier copy of it has meanwhile been committed.
_OUTDATED = (store.PreconditionFailed, store.NotFound)


@router.get(
    "/buffers", operation_id="listBuffers", summary="List the buffers", response_model_exclude_unset=True
)
async def list_buffers(request: Request, query: Annotated[PageQuery, Query()]) -> BufferPage:
    """One page, in the order of their names."""
    service = service_of(request)
    found = await service.workers.run(partial(service.store.page, query.after, query.limit + 1))
    page = [Buffer.of(buffer) for buffer in found[: query.limit]]
    return BufferPage(buffers=page, next=page[-1].name if len(found) > query.limit else None)


@router.put(
    "/buffers/{name}",
    operation_id="putBuffer",
    summary="Create or replace a buffer",
    response_model=Buffer,
    responses=_WRITTEN,
    openapi_extra={**json_request(BufferRequest), **CHANGING},
)
async def put_buffer(request: Request, name: Name) -> Response:
    """From inline values, or filled with zeros or random elements."""
    service = service_of(request)
    with Lease(service.budget) as lease, service.workers.admitted():
        body = await json_body(request, dict(request.scope["headers"]), service.settings, lease)

        def read() -> tuple[store.Draft, BufferRequest, store.Key | None]:
            service.store.check_new(key := Fingerprint(request).key(body))
            content = BufferRequest.read(jsontext.parse_request(body))
            draft = draft_from_json(service, name, content, condition_of(request), lease)
            content.values = None
            return draft, content, key

        def commit(control: Control) -> store.Buffer:
            with draft:
                if content.fill == "random":
                    draft.fill_random(content.seed, control)
                return draft.commit(key)[0]

        try:
            draft, content, key = await service.workers.decode(read, small=len(body) <= SMALL_BODY)
            return _written(await service.workers.run_cancellable(commit, request))
        except store.Repeated as repeat:
            return _written(repeat)


@router.put(
    "/buffers/{name}/data",
    operation_id="uploadBuffer",
    summary="Create or replace a buffer from a file",
    response_model=Buffer,
    responses=_WRITTEN,
    openapi_extra={**_UPLOAD, **CHANGING},
)
async def upload_buffer(request: Request, name: Name, query: Annotated[UploadQuery, Query()]) -> Response:
    """Reads `.npy`, `.npz`, `.mat`, JSON, CSV, Matrix Market, SMS or alist, or gzip of one, by content."""
    return await _receive(request, name, query, lambda receiver: receiver.replace(query))


@router.get(
    "/buffers/{name}",
    operation_id="getBuffer",
    summary="Describe a buffer",
    response_model=Buffer,
    responses=READ,
    openapi_extra=CONDITIONS,
)
async def get_buffer(request: Request, name: Name) -> Response:
    """As it was last committed. This never waits for a product."""
    service = service_of(request)
    buffer = await service.workers.run(partial(service.store.describe, name))
    if condition_of(request).is_current(buffer):
        return Response(status_code=304, headers=etag(buffer))
    return _described(buffer)


@router.patch(
    "/buffers/{name}/data",
    operation_id="overwriteBuffer",
    summary="Overwrite a part of a buffer from a file",
    response_model=Buffer,
    responses=failures(400, 404, 409, 412, 413, 503, 507),
    openapi_extra={**_UPLOAD, **CHANGING},
)
async def overwrite_buffer(
    request: Request, name: Name, query: Annotated[OverwriteQuery, Query()]
) -> Response:
    """All or nothing. The file is read as in an upload, and must have the shape of the part."""
    return await _receive(request, name, query, lambda receiver: receiver.overwrite(query))


@router.post(
    "/buffers/{name}/copy",
    operation_id="copyBuffer",
    summary="Copy or rename a buffer",
    status_code=201,
    response_model=Buffer,
    responses={**_WRITTEN, 200: {**_WRITTEN[200], "model": Buffer}, **failures(409)},
    openapi_extra={
        **json_request(CopyRequest),
        "parameters": [
            header("If-Match", "Answer 412 unless the source has this `ETag`, or this version."),
            header("If-None-Match", "`*`: only if there is no buffer of the new name."),
            ONCE,
        ],
    },
)
async def copy_buffer(request: Request, name: Name) -> Response:
    """Creates or replaces `to`, from one version of this buffer."""
    service, condition = service_of(request), condition_of(request)
    with Lease(service.budget) as lease, service.workers.admitted():
        body = await json_body(request, dict(request.scope["headers"]), service.settings, lease)
        asked = await service.workers.decode(
            lambda: CopyRequest.read(jsontext.parse(body)), small=len(body) <= SMALL_BODY
        )
        source, target = (
            store.Condition(condition.if_match),
            store.Condition(asked.replacing, condition.if_none_match),
        )

        key = Fingerprint(request).key(body)

        def copy(control: Control) -> store.Buffer:
            terms: dict[str, Any] = {"source": source, "target": target, "control": control, "key": key}
            try:
                return service.store.copy(name, asked.to, move=asked.move, **terms)[0]
            except _OUTDATED:
                service.store.check_new(key)
                raise

        try:
            response = _written(await service.workers.run_cancellable(copy, request))
        except store.Repeated as repeat:
            response = _written(repeat)
        response.headers["Location"] = f"{request.scope.get('root_path', '')}/buffers/{asked.to}"
        return response


@router.delete(
    "/buffers/{name}",
    operation_id="deleteBuffer",
    summary="Delete a buffer",
    status_code=204,
    responses=failures(404, 412, 507),
    openapi_extra={"parameters": [CONDITIONS["parameters"][0], ONCE]},
)
async def delete_buffer(request: Request, name: Name) -> Response:
    """Waits for the products that are using it."""
    service, key = service_of(request), Fingerprint(request).key()
    try:
        await service.workers.run(
            partial(service.store.delete, name, condition=condition_of(request), key=key)
        )
    except store.Repeated:
        return Response(status_code=204, headers=REPLAYED)
    return Response(status_code=204)


async def _receive(
    request: Request, name: str, query: FileQuery, store_it: Callable[[Receiver], store.Buffer]
) -> Response:
    service = service_of(request)
    upload = Upload(request, service.settings)
    query.header = upload.header if query.header is None else query.header

    def check_new() -> None:
        """Only the whole file shows whether a key that has been used comes with the same request."""
        if upload.fingerprint.text and service.store.knows(upload.fingerprint.text):
            service.store.check_new(upload.key())
            raise store.Busy("the Idempotency-Key expired while the file arrived: send it again")

    def work(control: Control) -> store.Buffer:
        check_new()
        try:
            with Receiver(service, name, upload, condition_of(request), control) as receiver:
                return store_it(receiver)
        except _OUTDATED:
            check_new()
            raise

    try:
        with service.workers.admitted():
            return _written(await service.workers.run_cancellable(work, upload.watched))
    except store.Repeated as repeat:
        return _written(repeat)


def _written(change: store.Buffer | store.Repeated) -> Response:
    """Only a new buffer has version 1."""
    buffer, headers = (change.buffer, REPLAYED) if isinstance(change, store.Repeated) else (change, {})
    assert buffer
    return _described(buffer, 201 if buffer.version == 1 else 200, headers)


def _described(buffer: store.Buffer, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    text = Buffer.of(buffer).model_dump_json(exclude_unset=True)
    return Response(text, status, {**etag(buffer), **(headers or {})}, JSON)
