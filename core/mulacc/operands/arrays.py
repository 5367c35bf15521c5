"""The checks on operands that need none of their values."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from mulacc._kernels.shortcuts import plainly_apart
from mulacc.errors import InvalidRequest, InvalidValue, Overlap, ShapeMismatch
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.operands.aliasing import overlaps_itself, shows_in
from mulacc.operands.bits import BitView, memory_of
from mulacc.operands.coefficients import packed_shape, prime_field
from mulacc.operands.memo import Memo
from mulacc.operands.obstacles import NO_BORROWING, SAME_ARRAY, Obstacle
from mulacc.operands.options import Choices
from mulacc.operands.shapes import Shape
from mulacc.operands.sparse import Pattern
from mulacc.sharing import OWN_MEMORY, Access, Place, Use, place_of


class Operands(NamedTuple):
    """Plain views of the caller's arrays. The first `written` get the result, and the rest are inputs.

    `apart` is set when they are evidently writable, in this process's own memory, and free of any overlap.
    """

    names: tuple[str, ...]
    arrays: tuple[Array, ...]
    shapes: tuple[Shape, ...]
    places: tuple[Place, ...]
    written: int
    apart: bool = False
    unpacked: bool = False  # whether they end in an axis of coefficients, so that the kernels get copies
    patterns: Mapping[str, Pattern] = MappingProxyType({})  # of the inputs that are a sparse matrix's values
    converted: Mapping[str, int] = MappingProxyType(
        {}
    )  # the inputs that were no arrays of integers: bytes copied
    fixed: Mapping[str, Memo] = MappingProxyType({})  # of the inputs that are `Fixed`

    @property
    def inputs(self) -> range:
        return range(self.written, len(self.arrays))

    @property
    def packed(self) -> bool:
        """Whether a `BitView` stands for any of the arrays."""
        return BitView in map(type, self.arrays)

    @property
    def nbytes(self) -> int:
        return sum([array.nbytes for array in self.arrays])

    def uses(self, written: Collection[int], borrowed: Collection[int] = ()) -> list[Use]:
        accesses = dict.fromkeys(borrowed, Access.borrowed) | dict.fromkeys(written, Access.written)
        each = enumerate(zip(self.names, map(memory_of, self.arrays), self.places, strict=True))
        return [*(Use(*x, accesses.get(i, Access.read)) for i, x in each), *_indices(self.patterns)]

    def obstacle_to(self, choices: Choices) -> Obstacle | None:
        """Why this call may not borrow its inputs where they lie, if it may not."""
        return NO_BORROWING if self.spared(choices) else self.obstacle(choices.field, choices.borrow)

    def spared(self, choices: Choices) -> list[int]:
        """The inputs that are the caller's own memory, unless this call was asked to borrow them."""
        if choices.borrow is not None or choices.algorithm != "auto":
            return []
        ours = choices.private | {name for name, size in self.converted.items() if size}
        return [i for i in self.inputs if self.is_direct(i) and self.names[i] not in ours]

    def is_direct(self, i: int) -> bool:
        """Whether the kernels take this operand where it lies, and not a converted copy."""
        return not (self.unpacked or self.arrays[i].dtype.hasobject)

    def obstacle(self, field: Field, borrow: bool | None) -> Obstacle | None:
        """Why the inputs cannot be borrowed, if they cannot."""
        if borrow is False:
            return NO_BORROWING
        if self.unpacked:
            return None
        for i in self.inputs:
            if found := self.own_obstacle(i, field):
                return found
        for i, j in () if self.apart else itertools.permutations(self.inputs, 2):
            if self.arrays[i].dtype.kind != "O" and self.shows_in(i, j):
                if self.names[self.written :] == ("a", "b") and same_view(self.arrays[i], self.arrays[j]):
                    return SAME_ARRAY
                return Obstacle(f"{self.names[min(i, j)]} and {self.names[max(i, j)]} share memory")
        return None

    def own_obstacle(self, i: int, field: Field) -> Obstacle | None:
        """Why one input cannot be borrowed, whatever the others."""
        name, array = self.names[i], self.arrays[i]
        if array.dtype.kind == "O":
            return None  # the kernels get a copy
        if not (self.apart or array.flags.writeable):
            return Obstacle(f"{name} is read-only")
        if not field.holds(array.dtype):
            return Obstacle(f"{name} has dtype {array.dtype}, which cannot hold every element of {field}")
        return None if self.apart or not overlaps_itself(array) else Obstacle(f"{name} overlaps itself")

    def shows_in(self, i: int, j: int) -> bool:
        return shows_in(memory_of(self.arrays[i]), memory_of(self.arrays[j]), self.places[i], self.places[j])


def same_view(x: Array, y: Array) -> bool:
    if BitView in map(type, (x, y)):
        return x is y
    return x is y or (x.ctypes.data, x.shape, x.strides, x.dtype) == (
        y.ctypes.data,
        y.shape,
        y.strides,
        y.dtype,
    )


def plain_operands(
    field: Field, names: tuple[str, ...], operands: Sequence[Any], written: int
) -> Operands | None:
    """The usual case, quickly: arrays that lie plainly apart, in dtypes that need no conversion."""
    shapes = []
    for operand in operands:
        if type(operand) is not np.ndarray or operand.dtype not in field.plain_dtypes:
            return None
        shapes.append(operand.shape)
    arrays = (*operands,)
    if not plainly_apart(arrays):
        return None
    return Operands(names, arrays, (*shapes,), (OWN_MEMORY,) * len(arrays), written, True)


def check_operands(
    field: Field,
    names: tuple[str, ...],
    arrays: tuple[Array, ...],
    written: int = 1,
    shapes: tuple[Shape, ...] = (),
) -> Operands:
    """Check the storage and overlap of plain arrays. Over Z their `shapes` depend on a reading of limbs."""
    if not shapes:
        shapes = (
            (*map(partial(_shape, field), names, arrays),) if field.limbs else (*[x.shape for x in arrays],)
        )
    apart = plainly_apart(memories := (*map(memory_of, arrays),))
    places = (OWN_MEMORY,) * len(arrays) if apart else (*map(place_of, memories),)
    operands = Operands(names, arrays, shapes, places, written, apart)
    for i in range(written):
        name, array = names[i], memories[i]
        if not (apart or array.flags.writeable):
            raise InvalidRequest(f"{name} is read-only, and the result is written into it", f"/{name}")
        if not field.holds(array.dtype):
            detail = f"{name} has dtype {array.dtype}, which cannot hold every element of {field}"
            raise InvalidValue(detail, f"/{name}")
        if not apart:
            _check_overlap(operands, i)
    return operands


def check_unpacked(field: Field, names: tuple[str, ...], arrays: tuple[Array, ...], written: int) -> Operands:
    """`check_operands` for arrays of coefficients."""
    operands = check_operands(prime_field(field), names, arrays, written)
    each = enumerate(zip(names, operands.shapes, strict=True))
    shapes = (packed_shape(name, shape, field, written=i < written) for i, (name, shape) in each)
    return operands._replace(shapes=(*shapes,), unpacked=True)


def with_patterns(operands: Operands, patterns: Mapping[str, Pattern]) -> Operands:
    """The kernels follow these indices unchecked, so nothing may write them meanwhile."""
    for use, i in itertools.product(_indices(patterns), range(operands.written)):
        if shows_in(memory_of(operands.arrays[i]), use.array, operands.places[i], use.place):
            name = operands.names[i]
            detail = f"{name} overlaps the indices of the sparse {use.name}: pass a copy of one of them"
            raise Overlap(detail, f"/{name}")
    return operands._replace(patterns=patterns)


def _indices(patterns: Mapping[str, Pattern]) -> list[Use]:
    arrays = [(name, x) for name, pattern in patterns.items() for x in (pattern.starts, pattern.indices)]
    return [Use(name, x, place_of(x), Access.read) for name, x in arrays]


def _check_overlap(operands: Operands, i: int) -> None:
    name = operands.names[i]
    if overlaps_itself(memory_of(operands.arrays[i])):
        raise Overlap(f"{name} overlaps itself: its strides reach one element by two indices", f"/{name}")
    for j, other in enumerate(operands.names):
        if j != i and operands.shows_in(i, j):
            raise Overlap(f"{name} overlaps {other}: pass a copy of one of them", f"/{name}")


def _shape(field: Field, name: str, array: Array) -> Shape:
    if not field.has_limb_axis(array):
        return array.shape
    if not field.holds(array.dtype) or array.shape[-1:] != (field.limbs,):
        error = ShapeMismatch if field.holds(array.dtype) else InvalidValue
        raise error(
            f"an element of {field} is {field.limbs} uint64 limbs on a last axis, or a Python integer in "
            f"an object array, but {name} is {array.dtype} of shape {array.shape}"
            + ": if an input holds plain values, say limbs=False"
            * field.holds(array.dtype),
            f"/{name}",
        )
    return array.shape[:-1]
