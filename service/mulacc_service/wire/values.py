"""Inline values to arrays of field elements, in pieces, with the place of any fault."""

import array
import contextlib
import math
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from mulacc.errors import AmbiguousInput, InvalidValue, MulaccError, ShapeMismatch, TooLarge
from mulacc.fields import Field
from mulacc.fields.limbs import Shape
from mulacc.files.numbers import numeral
from mulacc_service.refusals import excerpt
from mulacc_service.settings import MIB, Settings, setting_name
from mulacc_service.wire.jsontext import no_integer
from mulacc_service.wire.runs import Block, Runs, decimal_integers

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
    shape = _shape(values)
    if len(shape) in (1, 2) and math.prod(shape) <= PIECE and (flat := _plainly_flat(values, shape)):
        whole = _convert(flat, 0, shape, field, pointer)
        return whole.reshape(shape + whole.shape[1:])
    pieces = _pieces(values, shape, 0, 0, pointer) if isinstance(values, list | Runs) else iter([[values]])
    checked = [*pieces]  # The shape is believed only after that.
    check_array_bytes(math.prod(shape) * field.element_bytes, pointer, settings)
    whole, start = field.zeros((math.prod(shape),)), 0
    for piece in checked:
        part = _reduced(piece, field) if isinstance(piece, Block) else None
        part = _convert(_flat(piece), start, shape, field, pointer) if part is None else part
        whole[start : start + len(part)] = part
        start += len(part)
    return whole if len(shape) == 1 else whole.reshape(shape + whole.shape[1:])


def _plainly_flat(values: Any, shape: Shape) -> list[Any] | None:
    """The usual case, quickly: a short list, or one of equal lists."""
    if type(values) is not list or len(shape) == 1:
        return values if type(values) is list else None
    even = set(map(type, values)) == {list} and set(map(len, values)) == {shape[1]}
    return [*chain.from_iterable(values)] if even else None


def _reduced(block: Block, field: Field) -> np.ndarray | None:
    with contextlib.suppress(MulaccError):
        return field.reduce(block.integers())
    return None


def _flat(piece: Block | list[Any]) -> list[Any]:
    flat: list[Any] = piece.integers().tolist() if isinstance(piece, Block) else piece
    return flat


def _check_no_bits(values: list[Any], pointer: str) -> None:
    if all(_BITS.fullmatch(value) for value in values):
        longest = max(values, key=len, default="")
        if len(longest) > 1:
            raise AmbiguousInput(
                f"in {pointer}, {excerpt(longest)} may be bits or one decimal number: "
                "for bits write an array like [1, 0, 1], and for a number leave out the quotes",
                pointer,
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


def _shape(values: Any) -> Shape:
    """Going by the first item of each level."""
    shape = []
    while isinstance(values, list | Runs):
        shape.append(len(values))
        values = (values[0] if isinstance(values, list) else values.first()) if len(values) else None
    return (*shape,)


def _pieces(
    items: list[Any] | Runs, shape: Shape, axis: int, start: int, pointer: str
) -> Iterator[Block | list[Any]]:
    """The values in row-major order. `items` lie along `axis`, after `start` others of that level."""
    for run in items if isinstance(items, Runs) else [items]:
        if isinstance(run, Block) and run.shape[1:] == shape[axis + 1 :]:
            yield run
        else:
            yield from _listed(run.tolist() if isinstance(run, Block) else run, shape, axis, start, pointer)
        start += len(run)


def _listed(
    items: list[Any], shape: Shape, axis: int, start: int, pointer: str
) -> Iterator[Block | list[Any]]:
    step = max(1, PIECE // max(1, math.prod(shape[axis + 1 :])))
    for first in range(0, len(items), step):
        rows = items[first : first + step]
        if axis + 1 == len(shape):
            yield rows
            continue
        length, kinds = shape[axis + 1], set(map(type, rows))
        if not kinds <= {list, Runs} or set(map(len, rows)) != {length}:
            raise _ragged(rows, start + first, shape[: axis + 1], length, pointer)
        below = [[*chain.from_iterable(rows)]] if kinds == {list} else rows
        for index, row in enumerate(below, start + first):
            yield from _pieces(row, shape, axis + 1, index * length, pointer)


def _ragged(rows: list[Any], start: int, shape: Shape, length: int, pointer: str) -> MulaccError:
    index, row = next(
        (i, row)
        for i, row in enumerate(rows, start)
        if not isinstance(row, list | Runs) or len(row) != length
    )
    place, first = _place(pointer, index, shape), _place(pointer, 0, shape)
    if isinstance(row, list | Runs):
        return ShapeMismatch(f"{place} has {len(row)} entries but {first} has {length}", place)
    kind = ShapeMismatch if type(row) in (int, str) else InvalidValue
    return kind(f"{place} is {excerpt(row)} but {first} is an array of {length}", place)


def _place(pointer: str, index: int, shape: Shape) -> str:
    return pointer + "".join(f"/{index // math.prod(shape[axis + 1 :]) % n}" for axis, n in enumerate(shape))


def _convert(piece: list[Any], start: int, shape: Shape, field: Field, pointer: str) -> np.ndarray:
    kinds = set(map(type, piece))
    if field.order == 2 and not start and kinds == {str}:
        _check_no_bits(piece, pointer)
    try:
        if kinds == {int}:
            return _from_integers(piece, field)
        return _from_integers(_integers(piece, kinds), field)
    except MulaccError:
        # Only now is it worth going one by one, to find the place.
        for index, value in enumerate(piece, start):
            place = _place(pointer, index, shape)
            if isinstance(value, list | Runs):
                raise ShapeMismatch(
                    f"{place} is an array but {_place(pointer, 0, shape)} is not", place
                ) from None
            element(value, field, place)
        raise


def _integers(piece: list[Any], kinds: set[type]) -> list[int]:
    if kinds == {str} and (numbers := decimal_integers(piece)):
        return numbers
    return [integer(value, "") for value in piece]


def _from_integers(numbers: list[int], field: Field) -> np.ndarray:
    if field.order is not None and not field.limbs:
        if 0 < len(numbers) < 1024 and max(numbers) < field.order:
            with contextlib.suppress(OverflowError):  # of a negative one
                return np.frombuffer(array.array(field.dtype.char, numbers), field.dtype).copy()
        for code in "Lq":
            with contextlib.suppress(OverflowError):
                return field.reduce(np.frombuffer(array.array(code, numbers), code))
    return field.from_ints(numbers, (len(numbers),))
