"""The commands' way to a service."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from mulacc_service.client import Client, ServiceError


@contextmanager
def connected(url: str) -> Iterator[Client]:
    """A failure of the service ends the command, in one line."""
    try:
        with Client(url, retries=3) as client:
            yield client
    except ServiceError as error:
        advice = " (the command reads it from MULACC_API_KEY)" if error.code == "unauthorized" else ""
        sys.exit(f"mulacc: {error}{advice}")
