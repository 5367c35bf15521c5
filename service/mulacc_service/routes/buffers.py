"""/buffers: making, changing and deleting stored operands."""

from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from mulacc import Control, store
from mulacc_service.http.buffers import CONDITIONS, FILE, READ, Name
from mulacc_service.http.openapi import failures, header, json_request
from mulacc_service.http.transfer import JSON, SMALL_BODY, condition_of, etag, json_body
from mulacc_service.http.uploads import Upload
from mulacc_service.runtime import uploads
from mulacc_service.runtime.budget import Lease
from mulacc_service.runtime.service import service_of
from mulacc_service.schemas.buffers import (
    Buffer,
    BufferPage,
    BufferRequest,
    CopyRequest,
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
    openapi_extra={**json_request(BufferRequest), **CONDITIONS},
)
async def put_buffer(request: Request, name: Name) -> Response:
    """From inline values, or filled with zeros or random elements."""
    service = service_of(request)
    with Lease(service.budget) as lease, service.workers.admitted():
        body = await json_body(request, dict(request.scope["headers"]), service.settings, lease)

        def read() -> tuple[store.Draft, BufferRequest]:
            content = BufferRequest.read(jsontext.parse_request(body))
            draft = uploads.draft_from_json(service, name, content, condition_of(request))
            content.values = None
            return draft, content

        def commit(control: Control) -> tuple[store.Buffer, bool]:
            with draft:
                if content.fill == "random":
                    draft.fill_random(content.seed, control)
                return draft.commit()

        draft, content = await service.workers.decode(read, small=len(body) <= SMALL_BODY)
        return _written(*await service.workers.run_cancellable(commit, request))


@router.put(
    "/buffers/{name}/data",
    operation_id="uploadBuffer",
    summary="Create or replace a buffer from a file",
    response_model=Buffer,
    responses=_WRITTEN,
    openapi_extra={**_UPLOAD, **CONDITIONS},
)
async def upload_buffer(request: Request, name: Name, query: Annotated[UploadQuery, Query()]) -> Response:
    """Reads `.npy`, `.npz`, `.mat`, JSON, CSV, Matrix Market, SMS or alist, or gzip of one, by content."""
    service, upload = service_of(request), _upload_of(request, query)
    work = partial(uploads.from_stream, service, name, query, upload, condition_of(request))
    return _written(*await service.workers.run(work))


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
    return _written(buffer, created=False)


@router.patch(
    "/buffers/{name}/data",
    operation_id="overwriteBuffer",
    summary="Overwrite a part of a buffer from a file",
    response_model=Buffer,
    responses=failures(400, 404, 409, 412, 413, 503, 507),
    openapi_extra={**_UPLOAD, **CONDITIONS},
)
async def overwrite_buffer(
    request: Request, name: Name, query: Annotated[OverwriteQuery, Query()]
) -> Response:
    """All or nothing. The file is read as in an upload, and must have the shape of the part."""
    service, upload = service_of(request), _upload_of(request, query)
    work = partial(uploads.overwrite_from_stream, service, name, query, upload, condition_of(request))
    with service.workers.admitted():
        return _written(await service.workers.run_cancellable(work, None), False)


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

        def copy(control: Control) -> tuple[store.Buffer, bool]:
            return service.store.copy(
                name, asked.to, move=asked.move, source=source, target=target, control=control
            )

        buffer, created = await service.workers.run_cancellable(copy, request)
        response = _written(buffer, created)
        response.headers["Location"] = f"{request.scope.get('root_path', '')}/buffers/{buffer.name}"
        return response


@router.delete(
    "/buffers/{name}",
    operation_id="deleteBuffer",
    summary="Delete a buffer",
    status_code=204,
    responses=failures(404, 412, 507),
    openapi_extra={"parameters": CONDITIONS["parameters"][:1]},
)
async def delete_buffer(request: Request, name: Name) -> None:
    """Waits for the products that are using it."""
    service = service_of(request)
    await service.workers.run(partial(service.store.delete, name, condition=condition_of(request)))


def _written(buffer: store.Buffer, created: bool) -> Response:
    return Response(Buffer.of(buffer).model_dump_json(), 201 if created else 200, etag(buffer), JSON)


def _upload_of(request: Request, query: UploadQuery) -> Upload:
    settings = service_of(request).settings
    upload = Upload(request, settings)
    uploads.check_upload_size(settings, int(request.headers.get("content-length", 0)))
    if query.header is None:
        query.header = upload.header
    return upload
