"""/buffers/{name}/data: a buffer's values on their way out."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from mulacc.errors import InvalidRequest
from mulacc.fields import Field, parse_field
from mulacc.fields.limbs import Array
from mulacc.files import MEDIA_TYPES, write_array
from mulacc.files.lazy import converted, with_zeros
from mulacc.files.narrowing import widened
from mulacc.files.writing import Source, npy_part, npy_size, write_entries
from mulacc.operands.coefficients import prime_field, unpacked
from mulacc.operands.sparse import Sparse
from mulacc.store import Buffer, Snapshot, SparseView
from mulacc_service.http.accept import Accept
from mulacc_service.http.buffers import CONDITIONS, FILE, READ, Name
from mulacc_service.http.openapi import failures, header
from mulacc_service.http.ranges import asked_range
from mulacc_service.http.transfer import Streamed, condition_of, etag
from mulacc_service.refusals import check_limit
from mulacc_service.runtime.budget import Lease
from mulacc_service.runtime.footprint import regrouping
from mulacc_service.runtime.service import service_of
from mulacc_service.schemas.buffers import DownloadQuery, ValuesQuery
from mulacc_service.schemas.common import Values

router = APIRouter(tags=["buffers"], responses={**READ, **failures(401, 406, 409, 413, 422, 429)})
# An answer to HEAD has no body, so no client may look for a problem document in it.
probes = APIRouter(
    tags=["buffers"], responses={status: {"description": "As for GET."} for status in router.responses}
)

_OCTETS = "application/octet-stream"
_MARKET = "text/plain"
_RANGED = {
    "parameters": [
        *CONDITIONS["parameters"],
        header("Range", "For `.npy`: one range of its bytes, such as `bytes=1000-`."),
        header("If-Range", "An `ETag`. If it is no longer the buffer's, `Range` is ignored."),
    ]
}
_PART: dict[int | str, dict[str, Any]] = {
    206: {"description": "That range of the `.npy` file.", "content": {_OCTETS: FILE}},
    **failures(416),
}


@router.get(
    "/buffers/{name}/data",
    operation_id="downloadBuffer",
    summary="Download a buffer, or a part of it",
    response_model=Values,
    responses={
        200: {"description": "The values.", "content": {"application/x-npy": FILE, "text/csv": FILE}},
        **_PART,
    },
    openapi_extra=_RANGED,
)
async def download_buffer(request: Request, name: Name, query: Annotated[DownloadQuery, Query()]) -> Response:
    """Streams one version, whatever changes meanwhile: JSON, unless `Accept` or `format` says otherwise."""
    kind = query.format or Accept(request).choose(["json", "npy", "csv"])
    return await _download(request, name, query, kind, MEDIA_TYPES.get(kind, _MARKET))


@probes.head(
    "/buffers/{name}/data",
    operation_id="probeBuffer",
    summary="The headers of a download",
    response_class=Response,
    responses={200: {"description": "`ETag`, and for `.npy` also `Content-Length`."}},
    openapi_extra=CONDITIONS,
)
async def probe_buffer(request: Request, name: Name, query: Annotated[DownloadQuery, Query()]) -> Response:
    """Any other route that takes GET takes HEAD too."""
    return await download_buffer(request, name, query)


@router.get(
    "/buffers/{name}/data.npy",
    operation_id="downloadNpy",
    summary="Download a buffer as .npy",
    response_class=Response,
    responses={200: {"description": "The file.", "content": {_OCTETS: FILE}}, **_PART},
    openapi_extra=_RANGED,
)
async def download_npy(request: Request, name: Name, query: Annotated[ValuesQuery, Query()]) -> Response:
    """As `?format=npy`, for generated clients, which expect one type from each operation."""
    return await _download(request, name, query, "npy", _OCTETS)


@router.get(
    "/buffers/{name}/data.csv",
    operation_id="downloadCsv",
    summary="Download a buffer as CSV",
    response_class=Response,
    responses={200: {"description": "The table.", "content": {"text/csv": {"schema": {"type": "string"}}}}},
    openapi_extra=CONDITIONS,
)
async def download_csv(request: Request, name: Name, query: Annotated[ValuesQuery, Query()]) -> Response:
    """As `?format=csv`, for generated clients."""
    return await _download(request, name, query, "csv", MEDIA_TYPES["csv"])


@router.get(
    "/buffers/{name}/data.mtx",
    operation_id="downloadEntries",
    summary="Download a sparse buffer as Matrix Market",
    response_class=Response,
    responses={200: {"description": "Its entries.", "content": {_MARKET: {"schema": {"type": "string"}}}}},
    openapi_extra=CONDITIONS,
)
async def download_entries(request: Request, name: Name, query: Annotated[ValuesQuery, Query()]) -> Response:
    """As `?format=mtx`, for generated clients."""
    return await _download(request, name, query, "mtx", _MARKET)


async def _download(request: Request, name: str, query: ValuesQuery, kind: str, media_type: str) -> Response:
    service = service_of(request)

    def start() -> Response:
        with ExitStack() as stack:
            snapshot = stack.enter_context(service.store.read(query.view_of(service.store.describe(name))))
            headers = {"Vary": "Accept", **etag(snapshot.buffer, kind)}
            if condition_of(request).is_current(snapshot.buffer, kind):
                return Response(status_code=304, headers=headers)
            lease = stack.enter_context(Lease(service.budget))
            status, pieces = _content(request, snapshot, query, kind, headers, lease)
            headers = {"Content-Type": media_type, **headers}
            return Streamed(pieces, headers, service.settings, stack.pop_all().close, status)

    return await service.workers.run(start)


def _content(
    request: Request, snapshot: Snapshot, query: ValuesQuery, kind: str, headers: dict[str, str], lease: Lease
) -> tuple[int, Iterator[bytes]]:
    """The status and the body, whose own headers are added to `headers`."""
    stored, buffer = snapshot.array, snapshot.buffer
    # A narrow element is one number, as in any ring without limbs.
    field = (
        parse_field("Z/2^64")
        if buffer.narrow and (buffer.field.limbs or not buffer.field.order)
        else buffer.field
    )
    if kind == "mtx":
        if not isinstance(stored, SparseView) or query.coefficients:
            raise InvalidRequest("mtx is for the entries of a sparse buffer, without coefficients")
        return 200, _text(request, partial(write_entries, _matrix(stored, lease), field), headers)
    if isinstance(stored, SparseView):
        size = math.prod(stored.shape) * buffer.dtype.itemsize * (buffer.limbs or 1)
        what, advice = "with its zeros the matrix has {} bytes", ": ask for ?format=mtx, or for a part"
        check_limit(service_of(request).settings, "max_buffer_bytes", size, what, advice=advice)
    array: Source = with_zeros(_matrix(stored, lease)) if isinstance(stored, SparseView) else stored
    if query.coefficients:
        array, field = _coefficients(array, buffer)
    if kind != "npy":
        return 200, _text(request, partial(write_array, array, field, kind, integers=query.integers), headers)
    size = npy_size(array)
    start, stop = (part := asked_range(request, size, headers["ETag"])) or (0, size)
    headers |= {"Accept-Ranges": "bytes", "Content-Length": str(stop - start)}
    headers |= {"Content-Range": f"bytes {start}-{stop - 1}/{size}"} if part else {}
    return 206 if part else 200, npy_part(array, start, stop)


def _text(request: Request, write: Callable[[], Iterator[bytes]], headers: dict[str, str]) -> Iterator[bytes]:
    if request.scope["http_version"] == "1.0":  # It has no chunks, so the text is made twice.
        headers["Content-Length"] = str(sum(map(len, write())))
    return write()


def _matrix(view: SparseView, lease: Lease) -> Sparse:
    lease.grow(view.copied_bytes)
    matrix = view.matrix()
    lease.grow(regrouping(matrix) if view.transposed else 24 * (len(matrix.values) + matrix.shape[0]))
    return matrix


def _coefficients(array: Source, buffer: Buffer) -> tuple[Source, Field]:
    """They are unpacked as they are sent."""
    field, base = buffer.field, prime_field(buffer.field)

    def convert(part: Array) -> Array:
        return unpacked(widened(part, field) if buffer.narrow else part, field)

    return converted(array, len(buffer.shape), convert, base.dtype, base.zeros((field.degree,)).shape), base
