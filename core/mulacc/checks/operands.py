"""The checks on operands that need none of their values."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mulacc._kernels.engine import Control
from mulacc.checks.aliasing import overlaps_itself, shows_in
from mulacc.checks.shapes import Shape
from mulacc.errors import InvalidRequest, InvalidValue, Overlap, ShapeMismatch
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.sharing import OWN_MEMORY, Access, Claim, Place, place_of


class Operands(NamedTuple):
    """Plain views of the caller's arrays. The first `written` get the result, and the rest are inputs."""

    names: tuple[str, ...]
    arrays: tuple[Array, ...]
    shapes: tuple[Shape, ...]
    places: tuple[Place, ...]
    written: int

    @property
    def inputs(self) -> range:
        return range(self.written, len(self.arrays))

    @property
    def nbytes(self) -> int:
        return sum([array.nbytes for array in self.arrays])

    def claim(self, control: Control, borrowed: Sequence[int] = ()) -> Claim:
        inputs = [Access.borrowed if i in borrowed else Access.read for i in self.inputs]
        return Claim(self.names, self.arrays, self.places, [Access.written] * self.written + inputs, control)

    def obstacle(self, field: Field, borrow: bool | None) -> str | None:
        """Why the inputs cannot be borrowed, if they cannot."""
        if borrow is False:
            return "borrow is false"
        for i in self.inputs:
            if found := self.own_obstacle(i, field):
                return found
        for i, j in itertools.permutations(self.inputs, 2):
            if self.arrays[i].dtype.kind != "O" and self.shows_in(i, j):
                return f"{self.names[min(i, j)]} and {self.names[max(i, j)]} share memory"
        return None

    def own_obstacle(self, i: int, field: Field) -> str | None:
        """Why one input cannot be borrowed, whatever the others."""
        name, array = self.names[i], self.arrays[i]
        if array.dtype.kind == "O":
            return None  # the kernels get a copy
        if not array.flags.writeable:
            return f"{name} is read-only"
        if not field.holds(array.dtype):
            return f"{name} has dtype {array.dtype}, which cannot hold every element of {field}"
        return f"{name} overlaps itself" if overlaps_itself(array) else None

    def shows_in(self, i: int, j: int) -> bool:
        return shows_in(self.arrays[i], self.arrays[j], self.places[i], self.places[j])


def plain_array(name: str, operand: Any) -> Array:
    """The operand's own memory, as an integer or object array of no subclass."""
    if not isinstance(operand, np.ndarray) or hasattr(operand, "mask"):
        kind = "None" if operand is None else type(operand).__name__
        raise InvalidRequest(f"{name} must be a NumPy array, not {kind}", f"/{name}")
    if operand.dtype.kind not in "iuO":
        raise InvalidValue(f"{name} must have an integer dtype, not {operand.dtype}", f"/{name}")
    return np.asarray(operand)


def check_operands(
    field: Field, arrays: Mapping[str, Array], written: int = 1, shapes: tuple[Shape, ...] | None = None
) -> Operands:
    """Check the storage and overlap of plain arrays. Over Z their `shapes` depend on a reading of limbs."""
    operands = Operands(
        tuple(arrays),
        tuple(arrays.values()),
        shapes or tuple([_shape(name, array, field) for name, array in arrays.items()]),
        tuple([OWN_MEMORY if array.base is None else place_of(array) for array in arrays.values()]),
        written,
    )
    for i in range(written):
        name, array = operands.names[i], operands.arrays[i]
        if not array.flags.writeable:
            raise InvalidRequest(f"{name} is read-only, and the result is written into it", f"/{name}")
        if not field.holds(array.dtype):
            detail = f"{name} has dtype {array.dtype}, which cannot hold every element of {field}"
            raise InvalidValue(detail, f"/{name}")
        if overlaps_itself(array):
            raise Overlap(f"{name} overlaps itself: its strides reach one element by two indices", f"/{name}")
        for j, other in enumerate(arrays):
            if j != i and operands.shows_in(i, j):
                raise Overlap(f"{name} overlaps {other}: pass a copy of one of them", f"/{name}")
    return operands


def _shape(name: str, array: Array, field: Field) -> Shape:
    if not field.has_limb_axis(array):
        return array.shape
    if not field.holds(array.dtype) or array.shape[-1:] != (field.limbs,):
        error = ShapeMismatch if field.holds(array.dtype) else InvalidValue
        raise error(
            f"an element of {field} is {field.limbs} uint64 limbs on a last axis, or a Python integer in "
            f"an object array, but {name} is {array.dtype} of shape {array.shape}",
            f"/{name}",
        )
    return array.shape[:-1]
