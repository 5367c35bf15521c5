"""Finding a file's format from its content, and handing it to that format's reader."""

import itertools
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from mulacc.conversions.text import LONGEST_TEXT, is_polynomial, text_polynomial
from mulacc.errors import InvalidRequest, InvalidValue
from mulacc.fields import Field
from mulacc.files import nested, npy, rows, sized, sms, sparse
from mulacc.files.archives import unpacked
from mulacc.files.bits import doubt_digits
from mulacc.files.faults import MalformedFile, at, quoted
from mulacc.files.sparse import Matrix
from mulacc.files.table import Switches, read_table
from mulacc.files.target import Allocate, ScatteredSpool, Spool, Target
from mulacc.files.text import Piece, Readable, decode_text, peek, pieces
from mulacc.files.watch import Watch

_FORMATS = {"npy": ".npy", "json": "JSON", "csv": "a table", "mtx": "Matrix Market", "sms": "SMS"}
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "an Excel workbook: save one sheet as CSV",
    b"MATLAB 5": "a MATLAB workspace: save one matrix with writematrix",
    **{
        bytes([0x80, protocol]): "a pickle, which is never opened: use numpy.save" for protocol in range(2, 6)
    },
}
_PROMPT = re.compile(r"\s*(?:sage:|>>>|In \[\d+\]:)")
_HAS_A_LIST = re.compile(r"""^\s*[\[(]|\[\s*["'-]*\d""")
_MAX_HEADINGS = 20
_LONGEST_POLYNOMIAL = 1 << 17  # bytes
_SPOOL_IN_MEMORY = 1 << 20


def read_array(
    stream: Readable, field: Field, allocate: Allocate | None = None, **options: Any
) -> NDArray[Any]:
    """`read_operand`, for a caller that needs every entry."""
    array = read_operand(stream, field, allocate, sparse=False, **options)
    assert isinstance(array, np.ndarray)
    return array


def read_operand(
    stream: Readable,
    field: Field,
    allocate: Allocate | None = None,
    *,
    format: str | None = None,
    header: bool | None = None,
    index: bool | None = None,
    bits: bool | None = None,
    vector: bool = False,
    limbs: bool = True,
    sparse: bool = True,
    descending: bool = False,
    spool_dir: str | Path | None = None,
    max_elements: int | None = None,
) -> Matrix:
    """Read one array in one pass, reducing its values into `field`, in memory that does not grow with it.

    `allocate(shape, limbs)` is called once, and gives the zeroed, contiguous array that is filled and
    returned. Until a text has shown its shape, its values wait in a scratch file in `spool_dir`. With
    `sparse`, a file that lists entries gives a sparse matrix, in memory.

    The format is found from the content, and `format` (npy, json, csv, mtx or sms) insists on one.
    Where it is unclear, `header` says whether a table's first row is labels or a size, `index` whether
    its first column numbers the rows, and `bits` whether each digit is a value. With `vector`, a table
    of one row or one column has one axis. `limbs` says whether the last axis of a uint64 .npy file,
    where it could be the field's limbs, is that or plain unsigned values. `descending` is the order
    in which to give the coefficients of a polynomial that is written with powers of x.
    """
    if format is not None and format not in _FORMATS:
        raise InvalidRequest(f"the format {format!r} is not one of {', '.join(_FORMATS)}")
    target = Target(field, allocate, vector, max_elements, sparse and not vector)
    with unpacked(stream, spool_dir) as content:
        head, content = peek(content, _LONGEST_POLYNOMIAL)
        for signature, description in _OTHER_FILES.items():
            if head.startswith(signature):
                raise InvalidValue(f"the file is {description}")
        if format == "npy" or (format is None and head.startswith(npy.MAGIC)):
            return npy.read_npy(content, target, limbs)
        if format is None and len(head) < _LONGEST_POLYNOMIAL and (text := _polynomial_in(head)):
            return _read_polynomial(text, target, descending)
        directory = None if spool_dir is None else str(spool_dir)
        scratch = partial(SpooledTemporaryFile, _SPOOL_IN_MEMORY, dir=directory)
        with scratch() as values, scratch() as lines:
            return _read_text(pieces(content), target, format, Switches(header, index, bits), values, lines)


def _polynomial_in(content: bytes) -> str | None:
    """The text, if it is all one polynomial. A line may be broken only at a sign, so no table is one."""
    if not re.search(b"[xX]", content):
        return None
    lines = [line.strip() for line in decode_text(content).split("\n") if not rows.is_blank(line)]
    if not all(above[-1] in "+-" or below[0] == "+" for above, below in itertools.pairwise(lines)):
        return None
    text = " ".join(lines).removesuffix(";").strip('"')
    return text if is_polynomial(text) else None


def _read_polynomial(text: str, target: Target, descending: bool) -> NDArray[Any]:
    longest = min(LONGEST_TEXT, target.max_elements or LONGEST_TEXT)
    values = text_polynomial("the polynomial", text, target.field, longest)
    if values.dtype.hasobject:
        values = target.storage(max(map(abs, values))).reduce(values)
    array = target.create(values.shape[:1], values.shape[-1] if values.ndim > 1 else 0)
    array[...] = values[::-1] if descending else values
    return array


def _read_text(
    source: Iterator[Piece],
    target: Target,
    format: str | None,
    switches: Switches,
    values: IO[bytes],
    lines: IO[bytes],
) -> Matrix:
    """`values` and `lines` are scratch files."""
    watch = Watch()
    source = watch.over(source)
    found, headings, first = _find_start(source)
    if format not in (None, found):
        raise MalformedFile(at(first.line, 1, f"this reads as {_FORMATS[found]}, not {_FORMATS[format]}"))
    source = itertools.chain([first], source)
    if found == "csv" and not headings and switches.header is None and not (switches.index or switches.bits):
        found, source = sized.find_layout(source)
    if found == "alist":
        return sized.read_alist(source, ScatteredSpool(target, values))
    if found == "sized":
        return sized.read_sized(source, Spool(target, values))
    if found == "csv":
        return read_table(headings, source, Spool(target, values), switches, watch, lines)
    for heading in headings:
        if _HAS_A_LIST.search(heading.text):
            raise MalformedFile(at(heading.line, 1, f"{quoted(heading.text)} is not a list of numbers"))
    if found == "json":
        if switches.bits:
            raise InvalidValue(at(first.line, 1, "only a table is read as bits: remove the brackets"))
        array = nested.read_nested(source, Spool(target, values))
        if switches.bits is None:
            doubt_digits([first, *watch.top(first.line + 1)], target.field, table=False)
        return array
    read = sparse.read_sms if found == "sms" else sparse.read_matrix_market
    return read(source, ScatteredSpool(target, values))


def _find_start(source: Iterator[Piece]) -> tuple[str, list[Piece], Piece]:
    """The format, the lines of words at the top, and the piece at which the data starts."""
    headings: list[Piece] = []
    for piece in source:
        text = piece.text
        if piece.column > 1:
            continue  # the rest of a long heading or comment
        if "\0" in text:
            raise MalformedFile("the file is neither text nor .npy")
        if sparse.BANNER.match(text):
            return "mtx", headings, piece
        if sms.is_header(sparse.cells(text)):
            return "sms", headings, piece
        if _PROMPT.match(text) or text.strip() == "{":
            continue
        if opening := nested.OPENING.match(text):
            nested.doubt_call(opening)
            return "json", headings, piece._replace(text=text[opening.end() :], column=opening.end() + 1)
        if text.lstrip().startswith("{"):
            raise MalformedFile(at(piece.line, 1, "expected a list of values, like [[1, 2], [3, 4]]"))
        if rows.is_comment(text) or (piece.ends_line and rows.is_blank(text)):
            continue
        if not rows.is_prose(text) and not (headings and rows.is_empty_cell(text)):
            return "csv", headings, piece
        headings.append(piece)
        if len(headings) > _MAX_HEADINGS:
            break
    if headings:
        return "csv", headings[:-1], headings[-1]
    raise MalformedFile("the file has no values: an empty array is [] in JSON")
