"""The checks on c, a and b that need none of their values."""

from typing import Any, NamedTuple

import numpy as np

from mulacc.checks.aliasing import MEMORY, Origin, origin_of, overlaps_itself, share_memory
from mulacc.checks.shapes import Shape
from mulacc.errors import InvalidRequest, InvalidValue, Overlap, ShapeMismatch
from mulacc.fields import Field
from mulacc.fields.limbs import Array


class Operands(NamedTuple):
    """Plain views of the caller's arrays. `obstacle` says why a and b may not be written, if they may not."""

    c: Array
    a: Array
    b: Array
    shapes: tuple[Shape, Shape, Shape]
    origins: tuple[Origin, Origin, Origin]
    obstacle: str | None
    nbytes: int


def check_operands(field: Field, c: Any, a: Any, b: Any, borrow: bool) -> Operands:
    """Check types, storage and overlap. A product of one input passes None for b, and gets a as both."""
    z, z_shape, z_origin = _checked("c", c, field)
    x, x_shape, x_origin = _checked("a", a, field)
    y, y_shape, y_origin = (x, x_shape, x_origin) if b is None else _checked("b", b, field)

    if not z.flags.writeable:
        raise InvalidRequest("c is read-only, and the result is written into it", "/c")
    if not field.holds(z.dtype):
        raise InvalidValue(f"c has dtype {z.dtype}, which cannot hold every element of {field}", "/c")
    if overlaps_itself(z):
        raise Overlap("c overlaps itself: its strides reach one element by two indices", "/c")
    for name, array, origin in (("a", x, x_origin), ("b", y, y_origin)):
        if share_memory(z, array, z_origin, origin):
            raise Overlap(f"c overlaps {name}: pass a copy of one of them", "/c")

    obstacle = _obstacle("a", x, field, borrow) or _obstacle("b", y, field, borrow)
    shared = b is not None and x.dtype.kind != "O" and share_memory(x, y, x_origin, y_origin)
    return Operands(
        z,
        x,
        y,
        (z_shape, x_shape, y_shape),
        (z_origin, x_origin, y_origin),
        obstacle or ("a and b share memory" if shared else None),
        z.nbytes + x.nbytes + (0 if b is None else y.nbytes),
    )


def _checked(name: str, operand: Any, field: Field) -> tuple[Array, Shape, Origin]:
    array = operand
    if type(operand) is not np.ndarray:
        if not isinstance(operand, np.ndarray) or hasattr(operand, "mask"):
            raise InvalidRequest(f"{name} must be a NumPy array, not {type(operand).__name__}", f"/{name}")
        array = np.asarray(operand)
    if array.dtype.kind not in "iuO":
        raise InvalidValue(f"{name} must have an integer dtype, not {array.dtype}", f"/{name}")
    shape = array.shape
    if field.has_limb_axis(array):
        if not field.holds(array.dtype) or (field.limbs and shape[-1:] != (field.limbs,)):
            error = ShapeMismatch if field.holds(array.dtype) else InvalidValue
            raise error(
                f"an element of {field} is {field.limbs} uint64 limbs on a last axis, or a Python integer in "
                f"an object array, but {name} is {array.dtype} of shape {shape}",
                f"/{name}",
            )
        shape = shape[:-1]
    return array, shape, MEMORY if array.base is None else origin_of(array)


def _obstacle(name: str, array: Array, field: Field, borrow: bool) -> str | None:
    if not borrow:
        return "borrow is false"
    if array.dtype.kind == "O":
        return None  # the kernels get a copy
    if not array.flags.writeable:
        return f"{name} is read-only"
    if not field.holds(array.dtype):
        return f"{name} has dtype {array.dtype}, which cannot hold every element of {field}"
    return f"{name} overlaps itself" if overlaps_itself(array) else None
