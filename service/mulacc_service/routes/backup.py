"""/backup: the data directory as of one moment."""

from fastapi import APIRouter, Request, Response

from mulacc_service.http.buffers import FILE
from mulacc_service.http.openapi import failures
from mulacc_service.http.transfer import Streamed
from mulacc_service.runtime.service import service_of

router = APIRouter(tags=["status"], responses=failures(401, 429, 507))

_OCTETS = "application/octet-stream"


@router.get(
    "/backup",
    operation_id="getBackup",
    summary="Back up everything",
    response_class=Response,
    responses={200: {"description": "A tar file of a data directory.", "content": {_OCTETS: FILE}}},
)
async def get_backup(request: Request) -> Response:
    """The buffers with their versions, the formulas and the idempotency keys, while products go on."""
    service = service_of(request)
    backup = await service.workers.run(lambda: service.store.backup(service.formulas.files))
    headers = {
        "Content-Type": _OCTETS,
        "Content-Length": str(backup.size),
        "Content-Disposition": 'attachment; filename="mulacc.tar"',
    }
    return Streamed(iter(backup), headers, service.settings, backup.close)
