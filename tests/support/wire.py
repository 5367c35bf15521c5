"""Arrays to and from a server, as `.npy`."""

import io
from typing import Any

import httpx
import numpy as np
from numpy.typing import NDArray


def as_npy(array: NDArray[Any]) -> bytes:
    body = io.BytesIO()
    np.save(body, array)
    return body.getvalue()


def upload(http: httpx.Client, name: str, field: object, array: NDArray[Any]) -> int:
    """Store an array, and give its version."""
    answer = http.put(f"/buffers/{name}/data", params={"field": str(field)}, content=as_npy(array))
    return int(answer.raise_for_status().json()["version"])


def download(http: httpx.Client, name: str) -> tuple[NDArray[Any], int]:
    """A buffer's array and version."""
    answer = http.get(f"/buffers/{name}/data", params={"format": "npy"}).raise_for_status()
    return np.load(io.BytesIO(answer.content)), int(answer.headers["etag"].strip('"').partition("-")[0])
