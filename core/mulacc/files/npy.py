"""NumPy's .npy format. Only its header is interpreted, so a pickle is never opened."""

import io
import math
from tokenize import TokenError
from typing import Any, NamedTuple

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from mulacc.errors import InvalidValue
from mulacc.fields import Field
from mulacc.files.faults import MalformedFile, unsettled
from mulacc.files.narrowing import bounds
from mulacc.files.target import BATCH, MAX_AXES, Target, store
from mulacc.files.text import Readable, read_exactly
from mulacc.operands.blocks import Index, blocks
from mulacc.operands.floats import exact_integers, fault_of, is_exact
from mulacc.sharing.scratch import memory_of, spare_zeros

MAGIC = b"\x93NUMPY"
_MAX_HEADER = 10_000  # NumPy's own limit
_MAX_DESCRIPTION = 1000  # without its padding: enough for an integer array of any shape
_WORDS_AT_A_TIME = 1 << 18


class Header(NamedTuple):
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype[Any]

    def has_limbs(self, field: Field) -> bool:
        """Whether the last axis holds the limbs of one element, rather than elements."""
        if self.dtype.kind != "u" or self.dtype.itemsize != 8 or len(self.shape) < 2:
            return False
        return self.shape[-1] > 0 if field.order is None else 0 < field.limbs == self.shape[-1]


def read_header(stream: Readable) -> Header:
    """The header of an array of integers, booleans or floats. Any other array is refused."""
    start = read_exactly(stream, 8)
    if len(start) < 8 or not start.startswith(MAGIC) or start[6] not in (1, 2, 3):
        raise MalformedFile("this is not a .npy file: it does not start as those of numpy.save do")
    length = int.from_bytes(read_exactly(stream, 2 if start[6] == 1 else 4), "little")
    padded = read_exactly(stream, min(length, _MAX_HEADER))
    # NumPy's second try at a header takes time quadratic in its length, so the padding goes first.
    text = b" ".join(padded.split())[:_MAX_DESCRIPTION] if len(padded) == length else b""
    try:
        header = Header(*npy_format.read_array_header_1_0(io.BytesIO(len(text).to_bytes(2, "little") + text)))
    except (ValueError, TypeError, SyntaxError, TokenError, RecursionError, MemoryError, IndexError):
        raise MalformedFile("the header of the .npy file is cut off or damaged") from None
    _check(header)
    return header


def _check(header: Header) -> None:
    if header.dtype.hasobject:
        raise InvalidValue(
            "the .npy file holds pickled objects, which are never opened: "
            "save an integer dtype, or JSON for integers past 64 bits"
        )
    if header.dtype.kind not in "iubf":
        raise InvalidValue(
            f"the .npy file has dtype {header.dtype}, not an integer dtype: "
            "if its values are exact, save it with .astype('int64')"
        )
    if any(isinstance(length, bool) or length < 0 for length in header.shape):
        raise MalformedFile(f"the header of the .npy file gives the impossible shape {header.shape}")
    if len(header.shape) > MAX_AXES:
        raise InvalidValue(
            f"the .npy file has {len(header.shape)} axes, and an operand has at most {MAX_AXES}"
        )


def read_npy(stream: Readable, target: Target) -> NDArray[Any]:
    """One number, such as a rank, is read as a vector. A finite ring's own storage needs no switch."""
    header = read_header(stream)
    header = header._replace(shape=header.shape or (1,))
    if target.limbs is None and target.field.order is None and header.has_limbs(target.field):
        raise unsettled(f"the last axis of the uint64 array {header.shape} could be limbs or values", "limbs")
    read = _read_limbs if target.limbs is not False and header.has_limbs(target.field) else _read_words
    array = read(stream, header, target)
    if stream.read(1):
        raise MalformedFile(f"the .npy file goes on after the {math.prod(header.shape)} values of its header")
    return array


def _in_file_order(array: NDArray[Any], header: Header) -> NDArray[Any]:
    axes = len(header.shape)
    return (
        array.transpose(*reversed(range(axes)), *range(axes, array.ndim)) if header.fortran_order else array
    )


def _next_block(stream: Readable, header: Header, shape: tuple[int, ...]) -> NDArray[Any]:
    size = math.prod(shape) * header.dtype.itemsize
    data = read_exactly(stream, size)
    if len(data) < size:
        raise MalformedFile(f"the .npy file is cut off before the end of its array of shape {header.shape}")
    return np.frombuffer(data, header.dtype).astype(header.dtype.newbyteorder("="), copy=False).reshape(shape)


def _read_words(stream: Readable, header: Header, target: Target) -> NDArray[Any]:
    field = target.storage(np.iinfo(header.dtype if header.dtype.kind in "iu" else np.int64).max)
    axes, limbs = len(header.shape), field.limbs
    array = target.create(header.shape, limbs)
    view = _in_file_order(array, header)
    kept = None if target.dtype is None else bounds(field, target.dtype)
    for index in blocks(view.shape[:axes], BATCH // limbs if limbs else _WORDS_AT_A_TIME):
        part = view[index]
        words = _next_block(stream, header, part.shape[:-1] if view.ndim > axes else part.shape)
        field.check_own(words, "the file")
        words = _integers(words, index, header.fortran_order)
        _check_magnitudes(words, field, index, header.fortran_order)
        fits = kept and kept[0] <= int(words.min()) and int(words.max()) <= kept[1]
        store(part, words if fits else target.stored(field.reduce(words)))
    return array


def _integers(values: NDArray[Any], index: Index, reverse: bool) -> NDArray[Any]:
    if values.dtype.kind != "f":
        return (values.view(np.uint8) != 0).view(np.uint8) if values.dtype.kind == "b" else values
    if (integers := exact_integers(values)) is not None:
        return integers
    value, place, pointer = _first(values, ~is_exact(values), index, reverse)
    raise InvalidValue(f"the value {value} at {place} {fault_of(value)}", pointer)


def _first(
    values: NDArray[Any], wrong: NDArray[Any], index: Index, reverse: bool
) -> tuple[Any, list[Any], str]:
    """The first wrong value of a block, its place in the whole array, and that as a pointer."""
    inner = np.argwhere(wrong)[0].tolist()
    *outer, rows = index
    assert isinstance(rows, slice)
    place = [*outer, rows.start + inner[0], *inner[1:]][:: -1 if reverse else 1]
    return values[tuple(inner)], place, "".join(f"/{position}" for position in place)


def _check_magnitudes(values: NDArray[Any], field: Field, index: Index, reverse: bool) -> None:
    """An extension field does not reduce integers. Name the place of one that is past its order."""
    order = field.order
    if field.degree == 1 or order is None or -order < int(values.min()) <= int(values.max()) < order:
        return
    value, place, pointer = _first(values, abs(values.astype(object)) >= order, index, reverse)
    raise InvalidValue(
        f"the value {value} at {place} is no element of {field.name}, which has {order}", pointer
    )


def _read_limbs(stream: Readable, header: Header, target: Target) -> NDArray[Any]:
    """In Fortran order an element's limbs are far apart, so all are copied before any is reduced."""
    field, shape, limbs = target.field, header.shape[:-1], header.shape[-1]
    array = wide = target.create(shape, max(limbs, field.limbs))
    if target.dtype is not None:
        target.hold(memory_of(8 * math.prod(header.shape)))
        wide = spare_zeros(header.shape, np.dtype(np.uint64))
    view = _in_file_order(wide[..., :limbs], header)
    for index in blocks(view.shape, _WORDS_AT_A_TIME):
        view[index] = _next_block(stream, header, view[index].shape)
    for index in blocks(shape, max(BATCH // wide.shape[-1], 1)):
        target.check()
        part = wide[index]
        elements = part[..., :limbs] if field.order is None else _reduced(part, field, index)
        store(array[index], target.stored(elements))
    return array


def _reduced(part: NDArray[Any], field: Field, index: Index) -> NDArray[Any]:
    assert field.order is not None
    if int(part[..., -1].max()) < field.order >> (64 * (field.limbs - 1)):
        return part
    values = sum(part[..., limb].astype(object) << (64 * limb) for limb in range(field.limbs))
    _check_magnitudes(np.asarray(values), field, index, reverse=False)
    return field.reduce(np.asarray(values))
