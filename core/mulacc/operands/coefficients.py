"""Elements of GF(p^k) as k coefficients on a last axis, to and from one packed integer each."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from mulacc._kernels.rings import ExtensionRing
from mulacc.errors import InvalidRequest, ShapeMismatch
from mulacc.fields import Field
from mulacc.fields.extension import Extension
from mulacc.fields.limbs import Array, Shape, from_limbs
from mulacc.operands.blocks import Index, blocks
from mulacc.operands.values import BLOCK, field_zeros


def prime_field(field: Field) -> Field:
    """The field of the coefficients."""
    if not field.is_field:
        raise InvalidRequest(f"coefficients are those of GF(p^k), and {field} is no field", "/coefficients")
    return field.prime_field if isinstance(field, Extension) else field


def packed_shape(name: str, shape: Shape, field: Field, *, written: bool = False) -> Shape:
    """`shape` is in coefficients. Lists cannot show the axes after an empty one.

    What is not `written` may have the constant terms alone, and then lies in the prime field.
    """
    if shape[-1:] == (field.degree,) or (shape[-1:] == (1,) and not written):
        return shape[:-1]
    if shape[-1:] == (0,):
        return shape
    detail = f"an element of {field} is {field.degree} coefficients on a last axis"
    raise ShapeMismatch(f"with coefficients, {detail}, but {name} has shape {shape}", f"/{name}")


def packed(name: str, coefficients: Array, field: Field, into: Array | None = None) -> Array:
    """In a new array, or `into` a contiguous one. The coefficients are reduced, and no Python integers."""
    shape = packed_shape(name, prime_field(field).shape_of(coefficients), field)
    elements = field_zeros(field, shape) if into is None else into
    for index, row, matrix in _pieces(elements, field):
        given = coefficients[index].reshape(len(row), -1, matrix.shape[-1]).swapaxes(0, 1)
        matrix[: len(given)], matrix[len(given) :] = given, 0
        _convert(field, row, matrix, packing=True)
    return elements


def unpacked(elements: Array, field: Field, into: Array | None = None) -> Array:
    """The coefficients of an array in the field's own storage, in a new array or `into` any that fits."""
    base = prime_field(field)
    into = field_zeros(base, (*field.shape_of(elements), field.degree)) if into is None else into
    for index, row, matrix in _pieces(elements, field):
        _convert(field, row, matrix, packing=False)
        part, target = matrix.swapaxes(0, 1), into[index]
        target[...] = (from_limbs(part) if into.dtype.kind == "O" else part).reshape(target.shape)
    return into


def _pieces(elements: Array, field: Field) -> Iterator[tuple[Index, Array, Array]]:
    """Each block as a row, with room for its coefficients. Both have an axis of limbs."""
    base = prime_field(field)
    for index in blocks(field.shape_of(elements), BLOCK // field.degree):
        row = elements[index].reshape(-1, max(field.limbs, 1))
        yield index, row, np.empty((field.degree, len(row), max(base.limbs, 1)), base.dtype)


def _convert(field: Field, row: Array, matrix: Array, *, packing: bool) -> None:
    if isinstance(field, Extension):
        _native(field).convert(row, matrix, packing)
    elif packing:
        row[...] = matrix[0]
    else:
        matrix[0] = row


@functools.lru_cache(maxsize=16)
def _native(field: Extension) -> ExtensionRing:
    return field.over_prime_field()


def packed_element(name: str, value: Any, field: Field) -> Any:
    """An option such as alpha, which may be given as its coefficients too."""
    if not isinstance(value, list | tuple) and not getattr(value, "ndim", 0):
        return value
    base = prime_field(field)
    if getattr(value, "ndim", 0) > 1:
        value = base.to_ints(value)
    packed_shape(name, (len(value) or -1,), field, written=True)
    return sum(base.element(x) * field.characteristic**power for power, x in enumerate(value))
