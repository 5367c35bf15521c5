"""The limits within which any file from a client is read."""

from functools import partial
from typing import Any

from mulacc import Control
from mulacc.errors import TooLarge
from mulacc_service.refusals import check_limit
from mulacc_service.runtime.budget import Lease
from mulacc_service.runtime.deadline import Clock
from mulacc_service.settings import MIB, Settings, setting_name


def file_limits(settings: Settings, lease: Lease, control: Control) -> dict[str, Any]:
    """Fields of a `Target`, for files that one thread reads. The caller limits the array itself."""
    clock = Clock("reading the file", settings.max_sync_seconds, setting_name("max_sync_seconds"), control)
    what, advice = "the gzip file unpacks to {} times its size", ": send it unpacked, or as .npy"
    return {
        "spool_dir": settings.data_dir.expanduser(),
        "max_unpacked": _most_bytes(settings),
        "max_memory": max(4 * settings.max_body_bytes, 64 * MIB),
        "check": clock.check,
        "hold": lease.grow,
        "check_ratio": partial(check_limit, settings, "max_unpack_ratio", what=what, advice=advice),
    }


def check_upload_size(settings: Settings, size: int) -> None:
    if size > _most_bytes(settings):
        limit = f"32 times {settings.max_buffer_bytes} ({setting_name('max_buffer_bytes')})"
        raise TooLarge(f"the upload has at least {size} bytes, past the limit of {limit}")


def _most_bytes(settings: Settings) -> int:
    """As text, an element of one byte can take 26: `numpy.savetxt` writes it so."""
    return max(32 * settings.max_buffer_bytes, MIB)
