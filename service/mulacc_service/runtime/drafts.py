"""A buffer's next content from a JSON request. This blocks."""

from contextlib import ExitStack
from functools import partial

import numpy as np

from mulacc.errors import InvalidRequest, InvalidValue, ShapeMismatch
from mulacc.fields import Field, Integers
from mulacc.fields.limbs import Array, Shape
from mulacc.files.narrowing import narrow_dtype, narrowed
from mulacc.operands.blocks import blocks
from mulacc.store import Condition, Draft
from mulacc_service.runtime.asked import read_field
from mulacc_service.runtime.budget import Lease
from mulacc_service.runtime.service import Service
from mulacc_service.schemas.buffers import BufferRequest
from mulacc_service.wire.inline import to_dense
from mulacc_service.wire.values import PIECE, check_array_bytes


def draft_from_json(
    service: Service, name: str, request: BufferRequest, condition: Condition, lease: Lease
) -> Draft:
    """A draft that holds the request's values, or zeros."""
    field = read_field(request.field)
    _check_keys(request)
    start = partial(service.store.draft, name, field, condition=condition, dtype=request.dtype)
    if request.values is None:
        return start(request.shape or (), request.limbs)
    values = to_dense(request.values, field, "values", service.settings, coefficients=request.coefficients)
    lease.grow(values.nbytes)
    shape, limbs, dtype = (
        _shape(field.shape_of(values), request.shape),
        request.limbs,
        narrow_dtype(request.dtype, field),
    )
    if field.order is None:  # One long integer makes all the others as wide.
        field = Integers.with_limbs(_limbs(values) if limbs is None else limbs)
        check_array_bytes(values.size * field.element_bytes, "/values", service.settings)
        limbs = field.limbs if dtype is None else limbs
    with ExitStack() as stack:
        draft = stack.enter_context(start(shape, limbs))
        for index in blocks(shape, PIECE // max(field.limbs, 1)):
            draft.array[index] = _stored(values[index], field, dtype)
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


def _limbs(integers: Array) -> int:
    return max(map(Integers.limbs_for, (integers.min(initial=0), integers.max(initial=0))))


def _stored(values: Array, field: Field, dtype: np.dtype[np.integer] | None) -> Array:
    try:
        elements = values if field.order else field.reduce(values)
        return elements if dtype is None else narrowed(elements, field, dtype)
    except InvalidValue as error:
        raise InvalidValue(error.detail, "/values") from None
