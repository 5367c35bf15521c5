"""Stored buffers. Their values travel as streamed `.npy`, so neither side holds a second copy."""

import dataclasses
import math
import os
import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any, Self, TypeVar
from urllib.parse import quote

import httpx
import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from mulacc.errors import AmbiguousInput, InvalidField, InvalidRequest
from mulacc.fields import Field, Integers, parse_field
from mulacc.fields.limbs import objects
from mulacc.files import MEDIA_TYPES, read_operand, write_array
from mulacc.files.loading import for_scipy
from mulacc.files.narrowing import narrow_dtype
from mulacc.files.npy import Header
from mulacc.files.target import Target
from mulacc.files.writing import write_entries
from mulacc.operands.carried import agreed_field
from mulacc.operands.coefficients import prime_field
from mulacc.operands.inputs import as_input, own_integers
from mulacc.operands.sparse import Sparse, as_sparse, by_places
from mulacc.operands.values import python_integers
from mulacc.store import NotFound, View
from mulacc.store.buffers import TEMPORARY
from mulacc_service.client import transfers
from mulacc_service.client.connection import Connection, document
from mulacc_service.client.errors import ServiceError
from mulacc_service.client.transfers import Body, Progress

T = TypeVar("T")
Range = tuple[int, int]


@dataclasses.dataclass(frozen=True)
class Buffer:
    """A buffer as the service describes it. `shape` omits the axis of limbs.

    `etag` serves as `if_version` too, and no later buffer of the same name has it. A listing lacks it.
    A sparse buffer has a number of `entries`.
    """

    name: str
    field: str
    shape: tuple[int, ...]
    dtype: str
    bytes: int
    version: int
    state: str
    etag: str | None = dataclasses.field(default=None, compare=False)
    sparse: bool = False
    entries: int | None = None

    @classmethod
    def _of(cls, answer: dict[str, Any]) -> Self:
        known = {field.name: answer[field.name] for field in dataclasses.fields(cls) if field.name in answer}
        known["shape"] = tuple(known["shape"])
        return cls(**known)

    @classmethod
    def _in(cls, response: httpx.Response) -> Self:
        return cls._of({**document(response), "etag": response.headers.get("etag")})


def as_array(values: Any, role: str, field: Field, rank: int = 1, limbs: bool | None = None) -> NDArray[Any]:
    """The integers of anything that the library takes. An array of machine integers is not copied."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "iu":
        return own_integers(role, values, field)
    array = as_input(role, values, field, rank, limbs)[0]
    return objects(python_integers(role, array, field), array.shape) if array.dtype.hasobject else array


def _path(name: str) -> str:
    # A name of dots alone would be resolved, as in any URL, and reach another route.
    return "/buffers/" + (quote(name, safe="") if name.strip(".") else "%2E" * max(len(name), 1))


def _condition(version: int | str | None) -> dict[str, str]:
    if version is None:
        return {}
    return {"If-Match": str(version) if str(version).endswith('"') else f'"{version}"'}


def _once(name: str, version: int | str | None = None) -> dict[str, str]:
    """The headers of a change, which a retry must not make again. Nobody else changes a temporary buffer."""
    return _condition(version) | ({} if TEMPORARY.fullmatch(name) else {"Idempotency-Key": uuid.uuid4().hex})


def _dtype(dtype: Any) -> dict[str, str]:
    try:
        return {} if dtype is None else {"dtype": np.dtype(dtype).name}
    except TypeError:
        raise InvalidRequest(f"dtype must be a NumPy type of integers, not {dtype!r}", "/dtype") from None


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

    def create(
        self, name: str, shape: tuple[int, ...], *, field: Any, dtype: Any = None, **options: Any
    ) -> Buffer:
        """Create or replace a buffer of zeros. Options: `fill="random"`, `seed` and, over Z, `limbs`."""
        request = {
            "field": parse_field(field).name,
            "shape": list(map(int, shape)),
            **_dtype(dtype),
            **options,
        }
        return self._connection.send("PUT", _path(name), Buffer._in, json=request, headers=_once(name))

    def upload(
        self,
        name: str,
        values: Any,
        *,
        field: Any = None,
        if_version: int | str | None = None,
        limbs: bool | int | None = None,
        coefficients: bool = False,
        dtype: Any = None,
        sparse: bool | None = None,
        progress: Progress | None = None,
    ) -> Buffer:
        """Create or replace a buffer. The service reduces the values. `progress` is told the part sent.

        Over Z, `limbs` says whether a `uint64` array has a last axis of limbs, or is the number of limbs to
        store. Without it, such an array of two axes or more is refused.

        With a `dtype` other than the field's, or `sparse`, the buffer is an input only. A SciPy matrix is
        sparse by default.
        """
        ring = agreed_field(field, {"values": values})
        if ring is None:
            raise InvalidField("field is required, unless the values are a galois array", "/field")
        kind: dict[str, Any] = _dtype(dtype)
        if not coefficients and (matrix := as_sparse("values", values, ring)):
            kind |= {"field": ring.name, "sparse": sparse is not False}
            body = partial(write_entries, *_as_entries(matrix, ring))
            buffer = _send(self._connection, "PUT", name, body, kind, _once(name, if_version))
        else:
            array, query = _as_file(values, ring, limbs, coefficients)
            large = array.nbytes > transfers.FIRST_PIECE_BYTES and (ring.order or array.dtype.kind != "O")
            if large and not sparse:
                return self._upload_in_pieces(name, array, ring, query, dtype, if_version, progress)
            query |= kind | ({"sparse": True} if sparse else {})
            buffer = _send_file(self._connection, "PUT", name, array, ring, query, if_version)
        if progress:
            progress(1.0)
        return buffer

    def upload_file(
        self,
        name: str,
        path: str | os.PathLike[str],
        *,
        field: Any = None,
        dtype: Any = None,
        if_version: int | str | None = None,
        progress: Progress | None = None,
        **switches: Any,
    ) -> Buffer:
        """The same from a file, which the service reads. The switches are an upload's, such as `sparse`."""
        query = {key: x for key, x in switches.items() if x is not None} | _dtype(dtype)
        query |= {} if field is None else {"field": parse_field(field).name}
        with ExitStack() as stack:
            file: IO[bytes] = stack.enter_context(Path(path).open("rb"))
            if not file.seekable():  # A pipe is kept, since a retry reads it again.
                pipe, file = file, stack.enter_context(tempfile.TemporaryFile())
                shutil.copyfileobj(pipe, file)
            size = file.seek(0, os.SEEK_END)

            def body() -> Iterator[bytes]:
                file.seek(0)
                while piece := file.read(1 << 20):
                    yield piece
                    if progress:
                        progress(file.tell() / size)

            return _send(self._connection, "PUT", name, body, query, _once(name, if_version))

    def overwrite(
        self,
        view: str | View,
        values: Any,
        *,
        limbs: bool | int | None = None,
        coefficients: bool = False,
    ) -> Buffer:
        """Set a buffer, or a view of it, to values of that shape: all or nothing, and so in one request."""
        view = View(view) if isinstance(view, str) else view
        ring = agreed_field(self.describe(view.name).field, {"values": values})
        assert ring
        array, query = _as_file(values, ring, limbs, coefficients)
        query |= _ranges(rows=view.rows, cols=view.cols, slice=view.slice, batch=view.batch)
        query |= {"transpose": True} if view.transpose else {}
        return _send_file(self._connection, "PATCH", view.name, array, ring, query, view.if_version)

    def copy(self, name: str, to: str, *, if_version: int | str | None = None) -> Buffer:
        """Create or replace `to`. `if_version` is that of `name`."""
        request: dict[str, Any] = {"json": {"to": to}, "headers": _once(to, if_version)}
        return self._connection.send("POST", f"{_path(name)}/copy", Buffer._in, **request)

    def download(
        self,
        name: str,
        *,
        rows: Range | None = None,
        cols: Range | None = None,
        slice: Range | None = None,
        coefficients: bool = False,
        sparse: bool = False,
        progress: Progress | None = None,
    ) -> Any:
        """A buffer's values, or half-open ranges of them. Elements past 64 bits have a last axis of limbs.

        With `sparse`, a sparse buffer comes as `mulacc.load` gives a sparse file.
        """
        query = _ranges(rows=rows, cols=cols, slice=slice) | (
            {"coefficients": "true"} if coefficients else {}
        )
        if sparse:
            target = Target(parse_field(self.describe(name).field), densest=math.inf)
            matrix = self._stream(
                name, partial(read_operand, target=target), query | {"format": "mtx"}, progress
            )
            assert isinstance(matrix, Sparse)
            return for_scipy(matrix, target.field)
        return self._stream(
            name, lambda body: npy_format.read_array(body, allow_pickle=False), query, progress
        )

    def delete(self, name: str, *, if_version: int | str | None = None) -> None:
        self._connection.ask("DELETE", _path(name), headers=_once(name, if_version))

    def _stream(
        self, name: str, read: Callable[[Body], T], query: dict[str, str], progress: Progress | None
    ) -> T:
        path, params = f"{_path(name)}/data", {"format": "npy", **query}
        for _ in range(self._connection.retries):
            try:
                return read(Body(transfers.resumed(self._connection, path, params, progress)))
            except ServiceError as error:
                if error.status != 412:
                    raise
        return read(Body(transfers.resumed(self._connection, path, params, progress)))

    def _upload_in_pieces(
        self,
        name: str,
        array: NDArray[Any],
        ring: Field,
        query: dict[str, Any],
        dtype: Any,
        if_version: int | str | None,
        progress: Progress | None,
    ) -> Buffer:
        """Into a temporary buffer, which then takes the name."""
        with suppress(NotFound):  # A wrong name or version is refused before the transfer.
            self._connection.ask("GET", _path(name), headers=_condition(if_version))
        shape, options, query = _stored_layout(array, ring, query)
        options = options if narrow_dtype(_dtype(dtype).get("dtype"), ring) is None else {}
        draft = name if TEMPORARY.fullmatch(name) else temporary_name("upload")
        buffers = [self.create(draft, shape, field=ring, dtype=dtype, **options)]

        def send(connection: Connection, index: tuple[Any, ...], view: dict[str, str]) -> None:
            buffers[0] = _send_file(connection, "PATCH", draft, array[index], ring, query | view, None)

        try:
            transfers.send_in_pieces(
                self._connection, shape, array.nbytes // math.prod(shape), send, progress
            )
            return buffers[0] if draft == name else self._rename(draft, name, if_version)
        except BaseException:
            with suppress(ServiceError):
                Buffers(Connection(self._connection.http, 0)).delete(draft)
            raise

    def _rename(self, name: str, to: str, if_version: int | str | None) -> Buffer:
        request = {"to": to, "move": True, **({} if if_version is None else {"replacing": str(if_version)})}
        return self._connection.send(
            "POST", f"{_path(name)}/copy", Buffer._in, json=request, headers=_once(to)
        )


def temporary_name(role: str) -> str:
    """One that the service lets expire, should this process be killed."""
    return f"tmp-{uuid.uuid4().hex}-{role}"


def _ranges(**ranges: Range | None) -> dict[str, str]:
    return {key: f"{bounds[0]}:{bounds[1]}" for key, bounds in ranges.items() if bounds}


def _as_file(
    values: Any, ring: Field, limbs: bool | int | None, coefficients: bool
) -> tuple[NDArray[Any], dict[str, Any]]:
    """The array to send, and the parameters that say how to read it."""
    array = as_array(
        values,
        "values",
        prime_field(ring) if coefficients else ring,
        1,
        None if limbs is None else limbs is True,
    )
    array = array if array.size or array.dtype.kind != "O" else array.astype(np.int8)
    return array, {
        "field": ring.name,
        **_limbs(limbs, array, ring),
        **({"coefficients": True} if coefficients else {}),
    }


def _as_entries(matrix: Sparse, ring: Field) -> tuple[Sparse, Field]:
    """As a file has them, with one entry in each place, and a ring in whose storage the values are."""
    with by_places({"values": matrix.pattern}):
        values = as_array(matrix.values, "values", ring, 2, matrix.values.ndim > 1)
    (rows, cols), stored = matrix.pattern.places(), ring if values.ndim > 1 else parse_field("Z/2^64")
    order = np.lexsort((cols, rows))
    rows, cols, values = rows[order], cols[order], values[order]
    if (repeated := np.flatnonzero((np.diff(rows) == 0) & (np.diff(cols) == 0))).size:
        sums = stored.to_ints(values)
        for i in repeated.tolist():
            sums[i + 1] = ring.add(sums[i], sums[i + 1])
        rows, cols, values = (np.delete(x, repeated) for x in (rows, cols, objects(sums, (len(sums),))))
    return Sparse.of_entries(matrix.shape, rows.astype(np.int64), cols.astype(np.int64), values), stored


def _stored_layout(
    array: NDArray[Any], ring: Field, query: dict[str, Any]
) -> tuple[tuple[int, ...], dict[str, int], dict[str, Any]]:
    """The shape and limbs that a whole upload would get, and a query under which pieces are read alike."""
    stored = prime_field(ring) if "coefficients" in query else ring
    limbed = query.get("limbs") != 0 and Header(array.shape, False, array.dtype).has_limbs(stored)
    shape = array.shape[: array.ndim - limbed - ("coefficients" in query)]
    if ring.order:
        return shape, {}, query if limbed else query | {"limbs": 0}
    if limbed and "limbs" not in query:
        raise AmbiguousInput(
            "the last axis of the uint64 array could be limbs or values: say which with limbs=True or False"
        )
    own = array.shape[-1] if limbed else Integers.limbs_for(np.iinfo(array.dtype).max)
    return shape, {"limbs": max(own, query.get("limbs", 0))}, query | {"limbs": own * limbed}


def _send_file(
    connection: Connection,
    method: str,
    name: str,
    array: NDArray[Any],
    ring: Field,
    query: dict[str, Any],
    if_version: int | str | None,
) -> Buffer:
    format, stored = (
        "json" if array.dtype.kind == "O" else "npy",
        prime_field(ring) if "coefficients" in query else ring,
    )
    query = query | ({"bits": False} if format == "json" else {})  # 110 is that number
    headers = {"Content-Type": MEDIA_TYPES[format], **_once(name, if_version)}
    return _send(connection, method, name, partial(write_array, array, stored, format), query, headers)


def _send(
    connection: Connection,
    method: str,
    name: str,
    body: Callable[[], Iterator[bytes]],
    query: dict[str, Any],
    headers: dict[str, str],
) -> Buffer:
    return connection.send(
        method, f"{_path(name)}/data", Buffer._in, body=body, params=query, headers=headers
    )
