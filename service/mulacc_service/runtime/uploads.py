"""Making a buffer from JSON or from a streamed file. Both block, and a failure leaves the old buffer."""

import math
from contextlib import ExitStack

import numpy as np

from mulacc import Control
from mulacc.errors import InvalidField, InvalidRequest, InvalidValue, ShapeMismatch, TooLarge
from mulacc.fields import Field, Integers
from mulacc.fields.limbs import Shape
from mulacc.files import read_array
from mulacc.files.target import Allocate
from mulacc.files.text import Readable
from mulacc.operands.coefficients import packed, packed_shape, prime_field
from mulacc.running.integers.storage import IntegerArray
from mulacc.sharing import spare_zeros
from mulacc.store import Buffer, Condition, Draft, NotFound
from mulacc_service.runtime.asked import read_field
from mulacc_service.runtime.service import Service
from mulacc_service.schemas.buffers import BufferRequest, OverwriteQuery, Switches, UploadQuery
from mulacc_service.settings import MIB, Settings, setting_name
from mulacc_service.wire.inline import to_dense
from mulacc_service.wire.values import PIECE


def draft_from_json(service: Service, name: str, request: BufferRequest, condition: Condition) -> Draft:
    """A draft that holds the request's values, or zeros."""
    field = read_field(request.field)
    _check_keys(request)
    if request.values is None:
        return service.store.draft(name, field, request.shape or (), request.limbs, condition=condition)
    values = to_dense(request.values, field, "values", service.settings, coefficients=request.coefficients)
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
    service: Service, name: str, query: UploadQuery, upload: Readable, condition: Condition
) -> tuple[Buffer, bool]:
    """The committed buffer, and whether it is new."""
    field = _field(service, name, query)
    with ExitStack() as stack:
        drafts: list[Draft] = []

        def allocate(shape: Shape, limbs: int) -> np.ndarray:
            drafts.append(
                stack.enter_context(service.store.draft(name, field, shape, limbs, condition=condition))
            )
            return drafts[0].array

        read_upload(service, field, query, upload, allocate)
        return drafts[0].commit()


def overwrite_from_stream(
    service: Service,
    name: str,
    query: OverwriteQuery,
    upload: Readable,
    condition: Condition,
    control: Control,
) -> Buffer:
    """The values wait in a draft until all have come, so that a slow sender holds no lock."""
    buffer = service.store.describe(name)
    condition.check(name, buffer)
    field, view = buffer.field, query.view_of(buffer)
    if query.field is not None and (named := read_field(query.field)) != field:
        raise InvalidField(f"buffer {name!r} is over {field}, not {named}")
    shape = view.shape_in(buffer)
    with ExitStack() as stack:
        arrays: list[np.ndarray] = []

        def allocate(found: Shape, limbs: int) -> np.ndarray:
            # A table cannot say that it is a vector, and lists show no axis after an empty one.
            flat = (
                max(len(found), len(shape)) <= 2
                and len(found) != len(shape)
                and max(found) == max(shape) == math.prod(found) == math.prod(shape)
            )
            if found != shape and not flat and (0 not in found or 0 not in shape):
                raise ShapeMismatch(
                    f"the file has the shape {list(found)}, but the part of {name!r} has {list(shape)}"
                )
            whole = (*found, limbs) if limbs else found
            small = math.prod(whole) * buffer.dtype.itemsize <= MIB
            arrays.append(
                np.zeros(whole, buffer.dtype)
                if small
                else stack.enter_context(service.store.draft(name, field, found, limbs)).array
            )
            return arrays[0]

        read_upload(
            service, field if field.order else Integers.with_limbs(buffer.limbs), query, upload, allocate
        )
        values = arrays[0] if field.order else _narrowed(arrays[0], buffer)
        values = values.reshape((*shape, buffer.limbs) if buffer.limbs else shape)
        return service.store.overwrite(field, view, values, condition=condition, control=control)


def _narrowed(values: np.ndarray, buffer: Buffer) -> np.ndarray:
    if (
        values.shape[-1] > buffer.limbs
        and IntegerArray("values", values, True).magnitude >> 64 * buffer.limbs
    ):
        raise InvalidValue(f"a value needs more than the {buffer.limbs} limbs of buffer {buffer.name!r}")
    return values[..., : buffer.limbs]


def read_upload(
    service: Service, field: Field, query: UploadQuery, upload: Readable, allocate: Allocate
) -> None:
    """Into the array that `allocate` gives."""
    settings, stored = service.settings, prime_field(field) if query.coefficients else field

    def aside(shape: Shape, limbs: int) -> np.ndarray:
        return spare_zeros((*shape, limbs) if limbs else shape, stored.dtype)

    array = read_array(
        _Bounded(upload, service),
        stored,
        aside if query.coefficients else allocate,
        **query.model_dump(include={*Switches.model_fields, "empty"}),
        limbs=None if query.limbs is None else bool(query.limbs),
        vector=query.vector and not query.coefficients,
        spool_dir=settings.data_dir.expanduser(),
        max_elements=settings.max_buffer_bytes // (stored.dtype.itemsize * (stored.limbs or 1)),
        max_unpacked=_most_bytes(settings),
        max_memory=max(4 * settings.max_body_bytes, 64 * MIB),
    )
    if query.coefficients:
        shape = packed_shape("the file", stored.shape_of(array), field)
        packed("the file", array, field, allocate(shape, field.limbs))


def _field(service: Service, name: str, query: UploadQuery) -> Field:
    try:
        field = service.store.describe(name).field if query.field is None else read_field(query.field)
    except NotFound:
        raise InvalidField("a new buffer needs the parameter field: for example ?field=GF(17)") from None
    if isinstance(query.limbs, bool) or not query.limbs:
        return field
    if field.order is None:
        return Integers.with_limbs(query.limbs)
    if query.limbs != field.limbs:
        raise InvalidRequest(f"limbs can be chosen only over Z; got {query.limbs} for {field.name}")
    return field


class _Bounded:
    """An upload that cannot go on for ever, even if it holds nothing but spaces or comments."""

    def __init__(self, upload: Readable, service: Service) -> None:
        self._upload, self._settings, self._size = upload, service.settings, 0

    def read(self, size: int, /) -> bytes:
        piece = self._upload.read(size)
        self._size += len(piece)
        check_upload_size(self._settings, self._size)
        return piece


def _most_bytes(settings: Settings) -> int:
    """As text, an element of one byte can take 26: `numpy.savetxt` writes it so."""
    return max(32 * settings.max_buffer_bytes, MIB)


def check_upload_size(settings: Settings, size: int) -> None:
    if size > _most_bytes(settings):
        limit = f"32 times {settings.max_buffer_bytes} ({setting_name('max_buffer_bytes')})"
        raise TooLarge(f"the upload has at least {size} bytes, past the limit of {limit}")
