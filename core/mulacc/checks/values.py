"""The check that an operand holds only elements of its field."""

import operator
from typing import Any

import numpy as np

from mulacc._kernels import engine
from mulacc.checks.shapes import Shape
from mulacc.errors import InvalidValue
from mulacc.fields import Field
from mulacc.fields.field import abridged
from mulacc.fields.limbs import Array


def checked_elements(name: str, array: Array, field: Field, threads: int, control: engine.Control) -> Array:
    """The array itself, or for an object array a copy in the field's own storage."""
    assert field.order is not None
    if array.dtype.kind == "O":
        values = python_integers(name, array)
        if not values or 0 <= min(values) <= max(values) < field.order:
            return field.from_ints(values, array.shape)
        flat: int | None = next(i for i, value in enumerate(values) if not 0 <= value < field.order)
    else:
        flat = engine.find_invalid(field.ring, array, field.limbs > 0, threads, control)
    if flat is None:
        return array
    shape = field.shape_of(array)
    index: Any = (*np.unravel_index(flat, shape), ...)
    value = operator.index(field.to_ints(array[index]))
    entry, pointer = entry_at(name, flat, shape)
    detail = f"the elements of {field} are the integers from 0 to {field.order - 1}"
    raise InvalidValue(f"{entry} is {abridged(value)}, but {detail}", pointer)


def python_integers(name: str, array: Array) -> list[int]:
    """An object array's values in row-major order. They may be any library's integers."""
    values: list[Any] = array.ravel().tolist()
    if set(map(type, values)) <= {int}:
        return values
    return [_integer(value, name, flat, array.shape) for flat, value in enumerate(values)]


def entry_at(name: str, flat: int, shape: Shape) -> tuple[str, str]:
    """An entry as a message names it, and as a JSON pointer."""
    index = [str(i) for i in np.unravel_index(flat, shape)]
    return f"{name}[{', '.join(index)}]", "/".join(["", name, *index])


def _integer(value: Any, name: str, flat: int, shape: Shape) -> int:
    try:
        if not isinstance(value, bool):
            return operator.index(value)
    except TypeError:
        pass
    entry, pointer = entry_at(name, flat, shape)
    raise InvalidValue(f"{entry} is {value!r}, which is no integer but a {type(value).__name__}", pointer)
