"""/buffers: stored operands, and their way in and out."""

import re
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response

from mulacc import Control, store
from mulacc.conversions.coefficients import prime_field, unpacked
from mulacc.errors import InvalidRequest
from mulacc.files import MEDIA_TYPES, write_array
from mulacc_service.http.openapi import failures, header, json_request
from mulacc_service.http.queries import check_no_options, check_repeats, doubt_plus
from mulacc_service.http.transfer import JSON, SMALL_BODY, Streamed, condition_of, etag, json_body
from mulacc_service.http.uploads import Upload
from mulacc_service.refusals import excerpt, keeping_doubts
from mulacc_service.runtime import uploads
from mulacc_service.runtime.budget import Lease
from mulacc_service.runtime.service import Service, service_of
from mulacc_service.schemas.buffers import (
    Buffer,
    BufferPage,
    BufferRequest,
    DownloadQuery,
    PageQuery,
    UploadQuery,
)
from mulacc_service.schemas.common import Values
from mulacc_service.wire import jsontext

router = APIRouter(tags=["buffers"], responses=failures(401, 422, 429))

Name = Annotated[str, Path(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$", examples=["A"])]
_RANGE = re.compile(r"([0-9]{0,18}):([0-9]{0,18})")
_FILE = {"schema": {"type": "string", "format": "binary"}}
_CONDITIONS = {
    "parameters": [
        header("If-Match", "Answer 412 unless the buffer has this `ETag`, or this version."),
        header("If-None-Match", "`*`: only if there is no such buffer. On a GET, the `ETag` gives 304."),
    ]
}
_WRITTEN: dict[int | str, dict[str, Any]] = {
    200: {"description": "The buffer was replaced."},
    201: {"description": "The buffer was created.", "model": Buffer},
    **failures(400, 404, 412, 413, 503, 507),
}
_READ: dict[int | str, dict[str, Any]] = {304: {"description": "It has that version."}, **failures(404, 412)}


@router.get(
    "/buffers", operation_id="listBuffers", summary="List the buffers", response_model_exclude_unset=True
)
async def list_buffers(request: Request, query: Annotated[PageQuery, Query()]) -> BufferPage:
    """One page, in the order of their names."""
    service = service_of(request)
    check_repeats(request)
    found = await service.workers.run(partial(service.store.page, query.after, query.limit + 1))
    page = [Buffer.of(buffer) for buffer in found[: query.limit]]
    return BufferPage(buffers=page, next=page[-1].name if len(found) > query.limit else None)


@router.put(
    "/buffers/{name}",
    operation_id="putBuffer",
    summary="Create or replace a buffer",
    response_model=Buffer,
    responses=_WRITTEN,
    openapi_extra={**json_request(BufferRequest), **_CONDITIONS},
)
async def put_buffer(request: Request, name: Name) -> Response:
    """From inline values, or filled with zeros or random elements."""
    service = service_of(request)
    with Lease(service.budget) as lease, service.workers.admitted(), keeping_doubts() as doubts:
        body = await json_body(request, dict(request.scope["headers"]), service.settings, lease)

        def read() -> tuple[store.Draft, BufferRequest]:
            content = BufferRequest.read(jsontext.parse(body))
            draft = uploads.draft_from_json(service, name, content, condition_of(request))
            content.values = None
            return draft, content

        def commit(control: Control) -> tuple[store.Buffer, bool]:
            with draft:
                if content.fill == "random":
                    draft.fill_random(content.seed, control)
                return draft.commit()

        draft, content = await service.workers.decode(read, small=len(body) <= SMALL_BODY)
        return _written(*await service.workers.run_cancellable(commit, request), doubts)


@router.put(
    "/buffers/{name}/data",
    operation_id="uploadBuffer",
    summary="Create or replace a buffer from a file",
    response_model=Buffer,
    responses=_WRITTEN,
    openapi_extra={
        "requestBody": {
            "required": True,
            "content": {"application/octet-stream": _FILE},
        },
        **_CONDITIONS,
    },
)
async def upload_buffer(request: Request, name: Name, query: Annotated[UploadQuery, Query()]) -> Response:
    """Streams in `.npy`, `.npz`, JSON, CSV, Matrix Market, SMS or alist, or gzip of one, by content."""
    service = service_of(request)
    check_repeats(request)
    upload = Upload(request, service.settings)
    uploads.check_upload_size(service.settings, int(request.headers.get("content-length", 0)))
    if query.header is None:
        query.header = upload.header
    work = partial(uploads.from_stream, service, name, query, upload, condition_of(request))
    with keeping_doubts() as doubts:
        doubt_plus(request)
        return _written(*await service.workers.run(work), doubts)


@router.get(
    "/buffers/{name}",
    operation_id="getBuffer",
    summary="Describe a buffer",
    response_model=Buffer,
    responses=_READ,
    openapi_extra=_CONDITIONS,
)
async def get_buffer(request: Request, name: Name) -> Response:
    """As it was last committed. This never waits for a product."""
    service = service_of(request)
    buffer = await service.workers.run(partial(service.store.describe, name))
    if condition_of(request).is_current(buffer):
        return Response(status_code=304, headers=etag(buffer))
    return _written(buffer, created=False)


@router.get(
    "/buffers/{name}/data",
    operation_id="downloadBuffer",
    summary="Download a buffer, or a part of it",
    response_model=Values,
    responses={
        200: {"description": "The values.", "content": {"application/x-npy": _FILE, "text/csv": _FILE}},
        **_READ,
        **failures(409, 503),
    },
    openapi_extra=_CONDITIONS,
)
async def download_buffer(request: Request, name: Name, query: Annotated[DownloadQuery, Query()]) -> Response:
    """Streams one version, whatever changes meanwhile: JSON, unless `Accept` or `format` says otherwise."""
    service = service_of(request)
    check_repeats(request)
    kind = query.format or _accepted_format(",".join(request.headers.getlist("accept")))
    snapshot = await service.workers.run(lambda: service.store.read(_view(service, name, query)))
    headers = {"Vary": "Accept", **etag(snapshot.buffer, kind)}
    try:
        if condition_of(request).is_current(snapshot.buffer, kind):
            snapshot.close()
            return Response(status_code=304, headers=headers)
        array, field = snapshot.array, snapshot.buffer.field
        if query.coefficients:
            array, field = await service.workers.run(partial(unpacked, array, field)), prime_field(field)
        pieces = write_array(array, field, kind, integers=query.integers)
    except BaseException:
        snapshot.close()
        raise
    return Streamed(pieces, {"Content-Type": MEDIA_TYPES[kind], **headers}, service.settings, snapshot.close)


@router.delete(
    "/buffers/{name}",
    operation_id="deleteBuffer",
    summary="Delete a buffer",
    status_code=204,
    responses=failures(404, 412, 507),
    openapi_extra={"parameters": _CONDITIONS["parameters"][:1]},
)
async def delete_buffer(request: Request, name: Name) -> None:
    """Waits for the products that are using it."""
    with keeping_doubts():
        check_no_options(request, "it deletes the whole buffer, and If-Match gives its condition")
    service = service_of(request)
    await service.workers.run(partial(service.store.delete, name, condition=condition_of(request)))


def _written(buffer: store.Buffer, created: bool, doubts: list[str] | None = None) -> Response:
    answer = Buffer.of(buffer)
    answer.warnings = doubts or None
    return Response(answer.model_dump_json(exclude_none=True), 201 if created else 200, etag(buffer), JSON)


def _view(service: Service, name: str, query: DownloadQuery) -> store.View:
    shape = service.store.describe(name).shape
    return store.View(
        name,
        rows=_range("rows", query.rows, shape[-2:][0]),
        cols=_range("cols", query.cols, shape[-1]),
        slice=_range("slice", query.slice, shape[-1]),
        transpose=query.transpose,
    )


def _range(parameter: str, text: str | None, length: int) -> tuple[int, int] | None:
    if text is None:
        return None
    if bounds := _RANGE.fullmatch(text):
        return int(bounds[1] or 0), int(bounds[2] or length)
    raise InvalidRequest(f"{parameter} must be a half-open range like 0:2, not {excerpt(text)}")


def _accepted_format(accept: str) -> str:
    """The known type of the highest quality, and JSON where none is known."""
    known = {media: kind for kind, media in MEDIA_TYPES.items()} | {"application/octet-stream": "npy"}
    best, best_quality = "json", 0.0
    for choice in accept.lower().replace(" ", "").split(","):
        stated = re.search(r";q=([01](?:\.[0-9]*)?)", choice)
        quality, kind = float(stated[1]) if stated else 1.0, known.get(choice.partition(";")[0])
        if kind and quality > best_quality:
            best, best_quality = kind, quality
    return best
