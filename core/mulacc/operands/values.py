"""The check that an operand holds only elements of its field, and the copy that reduces one that does not."""

import operator
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, SupportsIndex

import numpy as np

from mulacc._kernels import engine
from mulacc.errors import InvalidValue
from mulacc.fields import Field
from mulacc.fields.field import abridged
from mulacc.fields.foreign import own_integer
from mulacc.fields.limbs import Array, Shape, from_limbs
from mulacc.operands.blocks import blocks
from mulacc.sharing import check_cancelled, spare_zeros

BLOCK = 1 << 16  # elements converted at a time


def checked_elements(
    name: str, array: Array, field: Field, threads: int, control: engine.Control, reduce: bool | None = None
) -> Array:
    """The array itself, or a copy in the field's own storage: of an object array, or to `reduce` it.

    `reduce` is None for an operand that the option does not apply to.
    """
    assert field.order is not None
    if array.dtype.kind == "O":
        values = python_integers(name, array, field)
        if not values or 0 <= min(values) <= max(values) < field.order:
            return field.from_ints(values, array.shape)
        flat: int | None = next(i for i, value in enumerate(values) if not 0 <= value < field.order)
    else:
        flat = engine.find_invalid(field.ring, array, field.limbs > 0, threads, control)
    if flat is None:
        return array
    if reduce:
        return reduced_copy(name, array, field, control)
    shape = field.shape_of(array)
    index: Any = (*np.unravel_index(flat, shape), ...)
    value = operator.index(field.to_ints(array[index]))
    entry, pointer = entry_at(name, flat, shape)
    detail = f"the elements of {field} are the integers from 0 to {abridged(field.order - 1)}"
    remedy = reduce is not None and (field.degree == 1 or -field.order < value < 0)
    advice = ": pass reduce=True to take any integers" if remedy else ""
    raise InvalidValue(f"{entry} is {abridged(value)}, but {detail}{advice}", pointer)


def reduced_copy(name: str, array: Array, field: Field, control: engine.Control) -> Array:
    """The elements that any integers name, in the field's own storage."""
    shape = field.shape_of(array)
    copy = field_zeros(field, shape)
    for index in blocks(shape, BLOCK):
        check_cancelled(control)
        part = array[index]
        try:
            copy[index] = field.reduce(from_limbs(part) if field.has_limb_axis(part) else part)
        except InvalidValue as error:
            raise InvalidValue(f"{name}: {error.detail}", f"/{name}") from None
    return copy


def field_zeros(field: Field, shape: Shape) -> Array:
    """As `Field.zeros`, but in a scratch file if they are many."""
    return spare_zeros((*shape, field.limbs) if field.limbs else shape, field.dtype)


def python_integers(name: str, array: Array, field: Field) -> list[int]:
    """An object array's values in row-major order. They may be any library's integers."""
    values: list[Any] = array.ravel().tolist()
    if (integers := field.plain_integers(values)) is not None:
        return integers
    return [_integer(value, name, flat, array.shape, field) for flat, value in enumerate(values)]


def entry_at(name: str, flat: int, shape: Shape) -> tuple[str, str]:
    """`named_entry`, for a place in row-major order."""
    return named_entry(name, np.unravel_index(flat, shape))


def named_entry(name: str, index: Iterable[SupportsIndex]) -> tuple[str, str]:
    """An entry as a message names it, and as a JSON pointer."""
    places = [*map(str, index)]
    return f"{name}[{', '.join(places)}]" if places else name, "/".join(["", name, *places])


def no_integer(name: str, value: Any, flat: int, shape: Shape) -> InvalidValue:
    entry, pointer = entry_at(name, flat, shape)
    return InvalidValue(
        f"{entry} is {repr(value)[:80]}, which is no integer but a {type(value).__name__}", pointer
    )


def _integer(value: Any, name: str, flat: int, shape: Shape, field: Field) -> int:
    field.check_own(value, name)
    if not isinstance(value, bool):
        with suppress(TypeError):
            return own_integer(value)
    raise no_integer(name, value, flat, shape)
