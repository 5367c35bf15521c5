"""One request with its arrays as `.npy` files, which is answered with one too."""

import json
import secrets
from collections.abc import Iterator, Mapping
from typing import Any

import httpx
import numpy as np

from mulacc.fields import Field, Integers
from mulacc.fields.limbs import Array
from mulacc.files import MEDIA_TYPES
from mulacc.files.npy import read_header
from mulacc.files.writing import npy_part, npy_size
from mulacc_service.client.connection import Connection, document
from mulacc_service.client.transfers import Body

# Arrays of up to this size in all, each way, go in one request. Larger ones are worth resuming after a break.
FORM_BYTES = 32 << 20


def as_file(array: Array, field: Field) -> Array:
    """In as few bytes as it takes no reduction to get."""
    if array.dtype.hasobject:
        limbs = 0 if field.order else max(map(Integers.limbs_for, array.flat), default=1)
        return (Integers.with_limbs(limbs) if limbs else field).reduce(array)
    is_wide = field.order and not field.limbs and array.size and array.itemsize > field.dtype.itemsize
    if is_wide and array.dtype.isnative and int(array.view(f"u{array.itemsize}").max()) < (field.order or 0):
        return array.astype(field.dtype)
    return array


def post_form(
    connection: Connection,
    path: str,
    keys: Mapping[str, Any],
    files: Mapping[str, Array],
    headers: Mapping[str, str],
    result: str,
) -> dict[str, Any]:
    """The answer, as JSON would give it, but with an array for the key `result`."""
    boundary = secrets.token_hex(24)
    head = f'\r\n--{boundary}\r\nContent-Disposition: form-data; name="{{}}"{{}}\r\n\r\n'
    fields = "".join(head.format(name, "") + json.dumps(x) for name, x in keys.items())[2:].encode()
    heads = {role: head.format(role, f'; filename="{role}.npy"').encode() for role in files}
    end = f"\r\n--{boundary}--\r\n".encode()

    def body() -> Iterator[bytes]:
        yield fields
        for role, array in files.items():
            yield heads[role]
            yield from npy_part(array, 0, npy_size(array))
        yield end

    def read(response: httpx.Response) -> Any:
        if response.headers.get("content-type") != MEDIA_TYPES["npy"]:
            return document(response)
        return {"metrics": json.loads(response.headers["mulacc-metrics"]), result: _array_in(response)}

    length = sum([len(fields), *map(len, heads.values()), *map(npy_size, files.values()), len(end)])
    own = {
        "Content-Type": f"multipart/form-data; boundary={boundary}",
        "Content-Length": str(length),
        "Accept": MEDIA_TYPES["npy"],
    }
    return dict(connection.send("POST", path, read, body, headers={**headers, **own}))


def _array_in(response: httpx.Response) -> Array:
    header = read_header(body := Body(response.iter_bytes()))
    array = np.empty(header.shape, header.dtype)
    content, filled = array.reshape(-1).view(np.uint8).data, 0
    while chunk := body.read(len(content) + 1):
        content[filled : filled + len(chunk)] = chunk
        filled += len(chunk)
    if filled < len(content):
        raise httpx.RemoteProtocolError("the .npy file is cut off")
    return array
