"""Writing an array of any strides as a stream of bytes, a bounded piece at a time."""

import io
import math
from collections.abc import Iterator
from typing import Any

import gmpy2
import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from mulacc.errors import InvalidRequest
from mulacc.fields import Field, Integers
from mulacc.files.target import BATCH
from mulacc.operands.blocks import blocks

MEDIA_TYPES = {"npy": "application/x-npy", "json": "application/json", "csv": "text/csv"}
_WORDS_AT_A_TIME = 1 << 17


def write_array(
    array: NDArray[Any], field: Field, format: str, *, integers: str | None = None
) -> Iterator[bytes]:
    """The bytes of `array` as npy, json or csv. A refusal is raised at once, not by the iterator.

    JSON has strings where the field's elements can pass 2^53, unless `integers` is "numbers" or "strings".
    CSV has a vector on one line.
    """
    shape = field.shape_of(array)
    if format == "npy":
        array = _as_limbs(array, field) if array.dtype.hasobject else array
        return npy_part(array, 0, npy_size(array))
    if format == "json":
        wide = field.order is None or field.order > 2**53
        quote = '"' if integers == "strings" or (wide and integers is None) else ""
        return (text.encode() for text in _json(array, field, shape, quote))
    if format != "csv":
        raise InvalidRequest(f"the format {format!r} is not one of {', '.join(MEDIA_TYPES)}")
    if len(shape) > 2:
        raise InvalidRequest(f"CSV cannot hold an array of shape {shape}: ask for npy or json")
    return (text.encode() for text in _csv(array[(None,) * (2 - len(shape))], field))


def _as_limbs(array: NDArray[Any], field: Field) -> NDArray[Any]:
    """The bytes of Python integers are only their addresses."""
    if field.order is None:
        field = Integers.with_limbs(max(map(Integers.limbs_for, array.flat), default=1))
    return field.reduce(array)


def npy_size(array: NDArray[Any]) -> int:
    """The length of its .npy file."""
    return len(_npy_header(array)) + array.nbytes


def npy_part(array: NDArray[Any], start: int, stop: int) -> Iterator[bytes]:
    """That range of the bytes of its .npy file."""
    header, flat = _npy_header(array), np.atleast_1d(array)
    yield header[start:stop]
    at = len(header)
    for index in blocks(flat.shape, _WORDS_AT_A_TIME):
        part = flat[index]
        if at >= stop:
            return
        if at + part.nbytes > start:
            yield part.tobytes()[max(start - at, 0) : stop - at]
        at += part.nbytes


def _npy_header(array: NDArray[Any]) -> bytes:
    header = io.BytesIO()
    description = {
        "descr": npy_format.dtype_to_descr(array.dtype),
        "fortran_order": False,
        "shape": array.shape,
    }
    npy_format.write_array_header_1_0(header, description)
    return header.getvalue()


def _joined(values: list[int], quote: str) -> str:
    try:
        digits = list(map(str, values))
    except ValueError:  # Python prints at most 4300 digits
        digits = [str(gmpy2.mpz(value)) for value in values]
    return quote + f"{quote},{quote}".join(digits) + quote if values else ""


def _row(row: NDArray[Any], field: Field, quote: str) -> Iterator[str]:
    for start in range(0, len(row), BATCH):
        yield ("," if start else "") + _joined(field.to_ints(row[start : start + BATCH]), quote)


def _csv(table: NDArray[Any], field: Field) -> Iterator[str]:
    step = BATCH // max(table.shape[1], 1)
    for start in range(0, len(table), step or 1):
        if step:
            yield "".join(_joined(row, "") + "\n" for row in field.to_ints(table[start : start + step]))
        else:
            yield from _row(table[start], field, "")
            yield "\n"


def _small_json(values: list[Any], depth: int, quote: str) -> str:
    """The items of a nested list, without its outer brackets."""
    if depth == 1:
        return _joined(values, quote)
    return ",".join(f"[{_small_json(item, depth - 1, quote)}]" for item in values)


def _json(array: NDArray[Any], field: Field, shape: tuple[int, ...], quote: str) -> Iterator[str]:
    if not shape:
        yield _joined(field.to_ints(array[None]), quote)
        return
    step = BATCH // math.prod(max(length, 1) for length in shape[1:])
    yield "["
    for start in range(0, shape[0], step or 1):
        comma = "," if start else ""
        if step:
            yield comma + _small_json(field.to_ints(array[start : start + step]), len(shape), quote)
        else:
            yield comma
            yield from _json(array[start], field, shape[1:], quote)
    yield "]"
