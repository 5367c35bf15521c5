"""Finding a file's format from its content, and handing it to that format's reader."""

import itertools
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from numpy.typing import NDArray

from mulacc.errors import InvalidRequest, InvalidValue
from mulacc.fields import Field
from mulacc.files import nested, npy, rows, sms, sparse
from mulacc.files.bits import doubt_digits
from mulacc.files.faults import MalformedFile, at, quoted
from mulacc.files.table import Switches, read_table
from mulacc.files.target import Allocate, ScatteredSpool, Spool, Target
from mulacc.files.text import Piece, Readable, pieces, read_exactly
from mulacc.files.watch import Watch

_FORMATS = {"npy": ".npy", "json": "JSON", "csv": "a table", "mtx": "Matrix Market", "sms": "SMS"}
_OTHER_FILES = {
    b"PK\x03\x04": "a zip archive, like .npz or .xlsx: save one array as .npy, or one sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook: save one sheet as CSV",
    b"\x1f\x8b": "compressed with gzip: unpack it first",
    b"MATLAB 5": "a MATLAB workspace: save one matrix with writematrix",
    **{
        bytes([0x80, protocol]): "a pickle, which is never opened: use numpy.save" for protocol in range(2, 6)
    },
}
_PROMPT = re.compile(r"\s*(?:sage:|>>>|In \[\d+\]:)")
_HAS_A_LIST = re.compile(r"""^\s*[\[(]|\[\s*["'-]*\d""")
_MAX_HEADINGS = 20
_SPOOL_IN_MEMORY = 1 << 20


class _Rejoined:
    """A stream with its first bytes put back."""

    def __init__(self, head: bytes, rest: Readable) -> None:
        self._head, self._rest = head, rest

    def read(self, size: int, /) -> bytes:
        part, self._head = self._head[:size], self._head[size:]
        return part or self._rest.read(size)


def read_array(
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
    spool_dir: str | Path | None = None,
    max_elements: int | None = None,
) -> NDArray[Any]:
    """Read one array in one pass, reducing its values into `field`, in memory that does not grow with it.

    `allocate(shape, limbs)` is called once, and gives the zeroed, contiguous array that is filled and
    returned. Until a text has shown its shape, its values wait in a scratch file in `spool_dir`.

    The format is found from the content, and `format` (npy, json, csv, mtx or sms) insists on one.
    Where it is unclear, `header` says whether a table's first row is labels or a size, `index` whether
    its first column numbers the rows, and `bits` whether each digit is a value. With `vector`, a table
    of one row or one column has one axis. `limbs` says whether the last axis of a uint64 .npy file,
    where it could be the field's limbs, is that or plain unsigned values.
    """
    if format is not None and format not in _FORMATS:
        raise InvalidRequest(f"the format {format!r} is not one of {', '.join(_FORMATS)}")
    target = Target(field, allocate, vector, max_elements)
    head = read_exactly(stream, 8)
    for signature, description in _OTHER_FILES.items():
        if head.startswith(signature):
            raise InvalidValue(f"the file is {description}")
    if format == "npy" or (format is None and head.startswith(npy.MAGIC)):
        return npy.read_npy(_Rejoined(head, stream), target, limbs)
    directory = None if spool_dir is None else str(spool_dir)
    scratch = partial(SpooledTemporaryFile, _SPOOL_IN_MEMORY, dir=directory)
    with scratch() as values, scratch() as lines:
        source = pieces(_Rejoined(head, stream))
        return _read_text(source, target, format, Switches(header, index, bits), values, lines)


def _read_text(
    source: Iterator[Piece],
    target: Target,
    format: str | None,
    switches: Switches,
    values: IO[bytes],
    lines: IO[bytes],
) -> NDArray[Any]:
    """`values` and `lines` are scratch files."""
    watch = Watch()
    source = watch.over(source)
    found, headings, first = _find_start(source)
    if format not in (None, found):
        raise MalformedFile(at(first.line, 1, f"this reads as {_FORMATS[found]}, not {_FORMATS[format]}"))
    source = itertools.chain([first], source)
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
