"""Making a buffer from JSON or from a streamed file. Both block, and a failure leaves the old buffer."""

import io
from contextlib import ExitStack
from typing import Protocol

import numpy as np

from mulacc.doubts import doubt
from mulacc.errors import InvalidField, InvalidRequest, InvalidValue, ShapeMismatch, TooLarge
from mulacc.fields import Field, Integers
from mulacc.fields.limbs import Shape
from mulacc.files import npy, read_array
from mulacc.files.text import Readable
from mulacc.store import Buffer, Condition, Draft, NotFound
from mulacc_service.runtime.calls import read_field
from mulacc_service.runtime.service import Service
from mulacc_service.schemas.buffers import BufferRequest, UploadQuery
from mulacc_service.settings import MIB, Settings, setting_name
from mulacc_service.wire.values import PIECE, to_array


class Stream(Readable, Protocol):
    def peek(self) -> bytes:
        """The start of the stream, which is still there to be read."""


def draft_from_json(service: Service, name: str, request: BufferRequest, condition: Condition) -> Draft:
    """A draft that holds the request's values, or zeros."""
    field = read_field(request.field)
    _check_keys(request)
    if request.values is None:
        return service.store.draft(name, field, request.shape or (), request.limbs, condition=condition)
    values = to_array(request.values, field, "/values", service.settings)
    shape = _shape(field.shape_of(values), request.shape)
    limbs = request.limbs if field.order else _limbs(values, request.limbs)
    with ExitStack() as stack:
        draft = stack.enter_context(service.store.draft(name, field, shape, limbs, condition=condition))
        if field.order is None:
            _store_integers(values.ravel(), draft.array)
        elif values.size:
            draft.array[...] = values
        stack.pop_all()
    return draft


def _check_keys(request: BufferRequest) -> None:
    if request.values is None and request.shape is None:
        raise InvalidRequest("a buffer needs values, or a shape to fill", "/values")
    if request.values is not None and request.fill is not None:
        raise InvalidRequest("give values or fill, not both", "/fill")
    if request.seed is not None and request.fill != "random":
        raise InvalidRequest('seed goes with "fill": "random"', "/seed")


def _shape(found: Shape, stated: list[int] | None) -> Shape:
    if not found:
        raise InvalidValue("values must be an array", "/values")
    if stated is None:
        return found
    # Nested lists cannot show the axes that follow an empty one.
    if found != tuple(stated[: len(found)] if found[-1] == 0 else stated):
        raise ShapeMismatch(f"values has the shape {list(found)}, which is not the stated one", "/shape")
    return tuple(stated)


def _limbs(values: np.ndarray, stated: int | None) -> int:
    return max(map(Integers.limbs_for, values.flat), default=1) if stated is None else stated


def _store_integers(values: np.ndarray, array: np.ndarray) -> None:
    field, rows = Integers.with_limbs(array.shape[-1]), array.reshape(-1, array.shape[-1])
    step = max(1, PIECE // field.limbs)
    for start in range(0, len(values), step):
        try:
            rows[start : start + step] = field.reduce(values[start : start + step])
        except InvalidValue as error:
            raise InvalidValue(error.detail, "/values") from None


def from_stream(
    service: Service, name: str, query: UploadQuery, upload: Stream, condition: Condition
) -> tuple[Buffer, bool]:
    """The committed buffer, and whether it is new."""
    field = _field(service, name, query)
    if field.order is None and query.limbs is None:
        _doubt_limbs(upload.peek(), field)
    with ExitStack() as stack:
        drafts: list[Draft] = []

        def allocate(shape: Shape, limbs: int) -> np.ndarray:
            drafts.append(
                stack.enter_context(service.store.draft(name, field, shape, limbs, condition=condition))
            )
            return drafts[0].array

        read_array(
            _Bounded(upload, service),
            field,
            allocate,
            header=query.header,
            index=query.index,
            bits=query.bits,
            vector=query.vector,
            limbs=query.limbs != 0,
            spool_dir=service.settings.data_dir.expanduser(),
            max_elements=service.settings.max_buffer_bytes // (field.dtype.itemsize * (field.limbs or 1)),
        )
        return drafts[0].commit()


def _field(service: Service, name: str, query: UploadQuery) -> Field:
    try:
        field = service.store.describe(name).field if query.field is None else read_field(query.field)
    except NotFound:
        raise InvalidField("a new buffer needs the parameter field: for example ?field=GF(17)") from None
    if field.order is None:
        return Integers.with_limbs(query.limbs) if query.limbs else field
    if query.limbs not in (None, field.limbs):
        raise InvalidRequest(f"limbs can be chosen only over Z; got {query.limbs} for {field.name}")
    return field


def _doubt_limbs(start: bytes, field: Field) -> None:
    if start.startswith(npy.MAGIC) and (header := npy.read_header(io.BytesIO(start))).has_limbs(field):
        shape, limbs = header.shape, header.shape[-1]
        doubt(
            f"the uint64 array of shape {shape} was read as integers of {limbs} limbs, in the shape"
            f" {shape[:-1]}: give limbs={limbs} if that is meant, or limbs=0 for plain values"
        )


class _Bounded:
    """An upload that cannot go on for ever, even if it holds nothing but spaces or comments."""

    def __init__(self, upload: Stream, service: Service) -> None:
        self._upload, self._settings, self._size = upload, service.settings, 0

    def read(self, size: int, /) -> bytes:
        piece = self._upload.read(size)
        self._size += len(piece)
        check_upload_size(self._settings, self._size)
        return piece


def check_upload_size(settings: Settings, size: int) -> None:
    """As text, an element of one byte can take 26: `numpy.savetxt` writes it so."""
    if size > max(32 * settings.max_buffer_bytes, MIB):
        limit = f"32 times {settings.max_buffer_bytes} ({setting_name('max_buffer_bytes')})"
        raise TooLarge(f"the upload has at least {size} bytes, past the limit of {limit}")
