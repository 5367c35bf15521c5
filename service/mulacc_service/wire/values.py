"""Inline values to arrays of field elements, in pieces, with the place of any fault."""

import array
import contextlib
import math
import re
from itertools import chain
from typing import Any

import numpy as np

from mulacc.doubts import doubt
from mulacc.errors import InvalidValue, MulaccError, ShapeMismatch, TooLarge
from mulacc.fields import Field
from mulacc.fields.limbs import Shape
from mulacc.files.numbers import numeral
from mulacc_service.refusals import excerpt
from mulacc_service.settings import MIB, Settings, setting_name
from mulacc_service.wire.jsontext import no_integer

PIECE = 1 << 15
"""Values converted at a time: no step keeps the interpreter's lock for more than a few milliseconds."""

_BITS = re.compile("[01]+")


def integer(value: object, pointer: str) -> int:
    """The integer that a JSON value stands for."""
    if type(value) is int:
        return value
    if isinstance(value, str) and (number := numeral(value, pointer)) is not None:
        return number
    raise no_integer(value, pointer)


def element(value: object, field: Field, pointer: str) -> int:
    """The canonical element that a JSON value stands for."""
    number = integer(value, pointer)
    try:
        return field.element(number)
    except MulaccError as error:
        raise type(error)(f"{pointer}: {error.detail}", pointer) from None


def elements(values: object, field: Field, pointer: str) -> list[int]:
    """The elements of a flat list."""
    if not isinstance(values, list):
        raise InvalidValue(f"{pointer} must be an array, not {excerpt(values)}", pointer)
    return [element(value, field, f"{pointer}/{index}") for index, value in enumerate(values)]


def to_array(values: object, field: Field, pointer: str, settings: Settings) -> np.ndarray:
    """A new array, in the field's storage, of nested lists or of one number."""
    shape, flat = _flatten(values, pointer)
    if field.order == 2:
        _doubt_bits(flat[:PIECE], pointer)
    if len(flat) <= PIECE:
        whole = _convert(flat, 0, shape, field, pointer)
    else:
        check_array_bytes(len(flat) * field.dtype.itemsize * (field.limbs or 1), pointer, settings)
        whole = field.zeros((len(flat),))
        for start in range(0, len(flat), PIECE):
            whole[start : start + PIECE] = _convert(flat[start : start + PIECE], start, shape, field, pointer)
    return whole if len(shape) == 1 else whole.reshape(shape + whole.shape[1:])


def _doubt_bits(values: list[Any], pointer: str) -> None:
    if all(type(value) is str and _BITS.fullmatch(value) for value in values):
        longest = max(values, key=len, default="")
        if len(longest) > 1:
            doubt(
                f"in {pointer}, {excerpt(longest)} was read as one decimal number: "
                "if it is bits, write an array like [1, 0, 1], and if not, write it without quotes"
            )


def most_array_bytes(settings: Settings) -> int:
    """Short numbers can stand for wide elements, so the limit on bodies also bounds what they become."""
    return max(4 * settings.max_body_bytes, MIB)


def check_array_bytes(size: int, pointer: str, settings: Settings) -> None:
    if size > most_array_bytes(settings):
        limit = f"4 times {settings.max_body_bytes} ({setting_name('max_body_bytes')})"
        raise TooLarge(f"{pointer} takes {size} bytes as an array, past the limit of {limit}", pointer)


def widest(values: np.ndarray, field: Field) -> int:
    """Over Z, a bound on the bits of an array's elements."""
    if values.dtype != object:
        return 64 * values.shape[-1] if field.has_limb_axis(values) else 8 * values.itemsize
    flat = values.ravel()
    pieces = (flat[start : start + PIECE] for start in range(0, flat.size, PIECE))
    return max((max(map(int.bit_length, piece)) for piece in pieces), default=0)


def _flatten(values: object, pointer: str) -> tuple[Shape, list[Any]]:
    """The shape, going by the first item of each level, and the values in row-major order."""
    if not isinstance(values, list):
        return (), [values]
    shape: Shape = (len(values),)
    level = values
    while level and type(level[0]) is list:
        length, below = len(level[0]), list[Any]()
        step = max(1, PIECE // max(1, length))
        for start in range(0, len(level), step):
            rows = level[start : start + step]
            if set(map(type, rows)) != {list} or set(map(len, rows)) != {length}:
                raise _ragged(rows, start, shape, length, pointer)
            below += chain.from_iterable(rows) if step > 1 else rows[0]
        shape, level = (*shape, length), below
    return shape, level


def _ragged(rows: list[Any], start: int, shape: Shape, length: int, pointer: str) -> MulaccError:
    index, row = next(
        (i, row) for i, row in enumerate(rows, start) if type(row) is not list or len(row) != length
    )
    place, first = _place(pointer, index, shape), _place(pointer, 0, shape)
    if type(row) is list:
        return ShapeMismatch(f"{place} has {len(row)} entries but {first} has {length}", place)
    kind = ShapeMismatch if type(row) in (int, str) else InvalidValue
    return kind(f"{place} is {excerpt(row)} but {first} is an array of {length}", place)


def _place(pointer: str, index: int, shape: Shape) -> str:
    return pointer + "".join(f"/{index // math.prod(shape[axis + 1 :]) % n}" for axis, n in enumerate(shape))


def _convert(piece: list[Any], start: int, shape: Shape, field: Field, pointer: str) -> np.ndarray:
    kinds = set(map(type, piece))
    try:
        if kinds == {int}:
            return _from_integers(piece, field)
        return _from_integers(_integers(piece, kinds), field)
    except MulaccError:
        # Only now is it worth going one by one, to find the place.
        for index, value in enumerate(piece, start):
            place = _place(pointer, index, shape)
            if type(value) is list:
                raise ShapeMismatch(
                    f"{place} is an array but {_place(pointer, 0, shape)} is not", place
                ) from None
            element(value, field, place)
        raise


def _integers(piece: list[Any], kinds: set[type]) -> list[int]:
    if kinds == {str} and len(text := "".join(piece)) <= 160 * PIECE:
        # `int` alone would also take spaces, underscores and the digits of other scripts.
        with contextlib.suppress(ValueError):
            if text.encode("ascii").replace(b"-", b"").isdigit():
                return list(map(int, piece))
    return [integer(value, "") for value in piece]


def _from_integers(numbers: list[int], field: Field) -> np.ndarray:
    if field.order is not None and not field.limbs:
        if 0 < len(numbers) < 64 and min(numbers) >= 0 and max(numbers) < field.order:
            return np.array(numbers, field.dtype)
        for code in "Lq":
            with contextlib.suppress(OverflowError):
                return field.reduce(np.frombuffer(array.array(code, numbers), code))
    return field.from_ints(numbers, (len(numbers),))
