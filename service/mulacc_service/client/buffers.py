"""Stored buffers. Their values travel as streamed `.npy`, so neither side holds a second copy."""

import dataclasses
import io
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self, TypeVar
from urllib.parse import quote

import httpx
import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from mulacc.checks.options import find_field, galois_class
from mulacc.conversions.coefficients import prime_field
from mulacc.conversions.inputs import as_input, own_modulus
from mulacc.doubts import doubt
from mulacc.errors import InvalidField
from mulacc.fields import Field, parse_field
from mulacc.files import MEDIA_TYPES, write_array
from mulacc.files.npy import Header
from mulacc_service.client.connection import Connection, document

T = TypeVar("T")
Range = tuple[int, int]


@dataclasses.dataclass(frozen=True)
class Buffer:
    """A buffer as the service describes it. `shape` omits the axis of limbs.

    `etag` serves as `if_version` too, and no later buffer of the same name has it. A listing lacks it.
    """

    name: str
    field: str
    shape: tuple[int, ...]
    dtype: str
    bytes: int
    version: int
    state: str
    etag: str | None = dataclasses.field(default=None, compare=False)

    @classmethod
    def _of(cls, answer: dict[str, Any]) -> Self:
        known = {field.name: answer[field.name] for field in dataclasses.fields(cls) if field.name in answer}
        known["shape"] = tuple(known["shape"])
        return cls(**known)

    @classmethod
    def _in(cls, response: httpx.Response) -> Self:
        answer = document(response)
        for warning in answer.get("warnings", ()):
            doubt(warning)
        return cls._of({**answer, "etag": response.headers.get("etag")})


class _Body(io.RawIOBase):
    """A streamed answer as a file."""

    def __init__(self, response: httpx.Response) -> None:
        self._chunks, self._rest = response.iter_bytes(), b""

    def read(self, size: int = -1, /) -> bytes:
        self._rest = self._rest or next(self._chunks, b"")
        part, self._rest = self._rest[:size], self._rest[size:]
        return part


def as_array(values: Any, role: str, field: Field, rank: int = 1) -> NDArray[Any]:
    """The integers of anything that the library takes. An array of them stays as it is."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "iuO":
        return np.asarray(values)
    return as_input(role, values, field, rank)[0]


def field_of(spec: Any, operands: Mapping[str, Any]) -> Field | None:
    """The field that is named, or that other libraries' objects bring."""
    if spec is None and not any(galois_class(x) or own_modulus(x) for x in operands.values()):
        return None
    return find_field(spec, operands)


def _path(name: str) -> str:
    # A name of dots alone would be resolved, as in any URL, and reach another route.
    return "/buffers/" + (quote(name, safe="") if name.strip(".") else "%2E" * max(len(name), 1))


def _condition(version: int | str | None) -> dict[str, str]:
    if version is None:
        return {}
    return {"If-Match": str(version) if str(version).endswith('"') else f'"{version}"'}


def _limbs(limbs: bool | int | None, array: NDArray[Any], field: Field) -> dict[str, int]:
    if limbs is None or (isinstance(limbs, bool) and field.order):
        return {}
    if limbs is not True:
        return {"limbs": int(limbs)}
    return {"limbs": array.shape[-1]} if Header(array.shape, False, array.dtype).has_limbs(field) else {}


class Buffers:
    """The service's stored arrays: `client.buffers`."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def __iter__(self) -> Iterator[Buffer]:
        """Every buffer, in the order of their names."""
        after = ""
        while after is not None:
            page = self._connection.ask("GET", "/buffers", params={"after": after})
            yield from map(Buffer._of, page["buffers"])
            after = page["next"]

    def describe(self, name: str) -> Buffer:
        return self._connection.send("GET", _path(name), Buffer._in)

    def create(self, name: str, shape: tuple[int, ...], *, field: Any, **options: Any) -> Buffer:
        """Create or replace a buffer of zeros. Options: `fill="random"`, `seed` and, over Z, `limbs`."""
        request = {"field": parse_field(field).name, "shape": list(map(int, shape)), **options}
        return self._connection.send("PUT", _path(name), Buffer._in, json=request)

    def upload(
        self,
        name: str,
        values: Any,
        *,
        field: Any = None,
        if_version: int | str | None = None,
        limbs: bool | int | None = None,
        coefficients: bool = False,
    ) -> Buffer:
        """Create or replace a buffer. The service reduces the values.

        Over Z, `limbs` says whether a `uint64` array has a last axis of limbs, or is the number of limbs to
        store. Without it, such an array of two axes or more is read as limbs, with a warning.
        """
        ring = field_of(field, {"values": values})
        if ring is None:
            raise InvalidField("field is required, unless the values are a galois array", "/field")
        stored = prime_field(ring) if coefficients else ring
        is_matrix = hasattr(values, "transpose") and not hasattr(values, "all_coeffs")
        array = as_array(values, "values", stored, 2 if is_matrix else 1)
        query = {
            "field": ring.name,
            **_limbs(limbs, array, ring),
            **({"coefficients": True} if coefficients else {}),
        }
        format = "json" if array.dtype.kind == "O" and array.size else "npy"
        array = array if array.size or array.dtype.kind != "O" else array.astype(np.int8)
        return self._connection.send(
            "PUT",
            f"{_path(name)}/data",
            Buffer._in,
            body=lambda: write_array(array, stored, format),
            params=query,
            headers={"Content-Type": MEDIA_TYPES[format], **_condition(if_version)},
        )

    def download(
        self,
        name: str,
        *,
        rows: Range | None = None,
        cols: Range | None = None,
        slice: Range | None = None,
        coefficients: bool = False,
    ) -> NDArray[Any]:
        """A buffer's values, or half-open ranges of them. Elements past 64 bits have a last axis of limbs."""
        ranges = {"rows": rows, "cols": cols, "slice": slice}
        query = {key: f"{bounds[0]}:{bounds[1]}" for key, bounds in ranges.items() if bounds}
        query |= {"coefficients": "true"} if coefficients else {}
        return self._stream(name, lambda body: npy_format.read_array(body, allow_pickle=False), query)

    def delete(self, name: str, *, if_version: int | str | None = None) -> None:
        self._connection.ask("DELETE", _path(name), headers=_condition(if_version))

    def _stream(self, name: str, read: Callable[[_Body], T], query: dict[str, str]) -> T:
        path, params = f"{_path(name)}/data", {"format": "npy", **query}
        return self._connection.send("GET", path, lambda response: read(_Body(response)), params=params)
