"""Writing an array of any strides as a stream of bytes, a bounded piece at a time."""

import io
import math
from collections.abc import Iterator
from typing import Any, cast

import gmpy2
import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from mulacc.errors import InvalidRequest
from mulacc.fields import Field, Integers
from mulacc.files.lazy import LazyArray
from mulacc.files.target import BATCH
from mulacc.operands.blocks import blocks
from mulacc.operands.sparse import Sparse

MEDIA_TYPES = {"npy": "application/x-npy", "json": "application/json", "csv": "text/csv"}
_WORDS_AT_A_TIME = 1 << 17

Source = NDArray[Any] | LazyArray


def write_array(array: Source, field: Field, format: str, *, integers: str | None = None) -> Iterator[bytes]:
    """The bytes of `array` as npy, json or csv. A refusal is raised at once, not by the iterator.

    JSON has strings where the field's elements can pass 2^53, unless `integers` is "numbers" or "strings".
    CSV has a vector on one line.
    """
    shape = field.shape_of(cast(NDArray[Any], array))
    if format == "npy":
        array = _as_limbs(np.asarray(array), field) if array.dtype.hasobject else array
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


def write_entries(matrix: Sparse, field: Field) -> Iterator[bytes]:
    """A Matrix Market file."""
    (height, width), (rows, cols), step = matrix.shape, matrix.pattern.places(), _step(matrix.values)
    yield f"%%MatrixMarket matrix coordinate integer general\n{height} {width} {len(rows)}\n".encode()
    for part in (slice(start, start + step) for start in range(0, len(rows), step)):
        values = _digits(field.to_ints(matrix.values[part]))
        lines = map("{} {} {}\n".format, (rows[part] + 1).tolist(), (cols[part] + 1).tolist(), values)
        yield "".join(lines).encode()


def _as_limbs(array: NDArray[Any], field: Field) -> NDArray[Any]:
    """The bytes of Python integers are only their addresses."""
    if field.order is None:
        field = Integers.with_limbs(max(map(Integers.limbs_for, array.flat), default=1))
    return field.reduce(array)


def npy_size(array: Source) -> int:
    """The length of its .npy file."""
    return len(_npy_header(array)) + array.nbytes


def npy_part(array: Source, start: int, stop: int) -> Iterator[bytes]:
    """That range of the bytes of its .npy file."""
    header, flat = _npy_header(array), array if array.ndim else array[None]
    yield header[start:stop]
    at = len(header)
    for index in blocks(flat.shape, _WORDS_AT_A_TIME):
        part = flat[index]
        if at >= stop:
            return
        if at + part.nbytes > start:
            yield np.asarray(part).tobytes()[max(start - at, 0) : stop - at]
        at += part.nbytes


def _npy_header(array: Source) -> bytes:
    header = io.BytesIO()
    description = {
        "descr": npy_format.dtype_to_descr(array.dtype),
        "fortran_order": False,
        "shape": array.shape,
    }
    npy_format.write_array_header_1_0(header, description)
    return header.getvalue()


def _step(array: Source) -> int:
    """How many items of its first axis to convert at a time, if any. Each limb counts."""
    return BATCH // math.prod(max(length, 1) for length in array.shape[1:])


def _digits(values: list[int]) -> list[str]:
    try:
        return list(map(str, values))
    except ValueError:  # Python prints at most 4300 digits
        return [str(gmpy2.mpz(value)) for value in values]


def _joined(values: list[int], quote: str) -> str:
    return quote + f"{quote},{quote}".join(_digits(values)) + quote if values else ""


def _items(array: Source, field: Field, start: int, count: int) -> Any:
    return field.to_ints(np.asarray(array[start : start + count]))


def _row(row: Source, field: Field) -> Iterator[str]:
    for start in range(0, len(row), step := _step(row)):
        yield ("," if start else "") + _joined(_items(row, field, start, step), "")


def _csv(table: Source, field: Field) -> Iterator[str]:
    step = _step(table)
    for start in range(0, len(table), step or 1):
        if step:
            yield "".join(_joined(row, "") + "\n" for row in _items(table, field, start, step))
        else:
            yield from _row(table[start], field)
            yield "\n"


def _small_json(values: list[Any], depth: int, quote: str) -> str:
    """The items of a nested list, without its outer brackets."""
    if depth == 1:
        return _joined(values, quote)
    return ",".join(f"[{_small_json(item, depth - 1, quote)}]" for item in values)


def _json(array: Source, field: Field, shape: tuple[int, ...], quote: str) -> Iterator[str]:
    if not shape:
        yield _joined(field.to_ints(np.asarray(array)[None]), quote)
        return
    step = _step(array)
    yield "["
    for start in range(0, shape[0], step or 1):
        comma = "," if start else ""
        if step:
            yield comma + _small_json(_items(array, field, start, step), len(shape), quote)
        else:
            yield comma
            yield from _json(array[start], field, shape[1:], quote)
    yield "]"
