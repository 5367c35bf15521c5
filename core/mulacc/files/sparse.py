"""Matrix Market and SMS. In messages, a column is a value's number in its line."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from numpy.typing import NDArray

from mulacc.errors import InvalidValue
from mulacc.files.faults import MalformedFile, at, quoted
from mulacc.files.numbers import parse_integer
from mulacc.files.target import ScatteredSpool, Target
from mulacc.files.text import Piece

BANNER = re.compile(r"\s*%%?\s*MatrixMarket\b", re.IGNORECASE)
SMS_HEADER = re.compile(r"\s*\d+\s+\d+\s+[MRIPZQ]\s*(?:#.*)?", re.IGNORECASE)

# What the entry across the diagonal is multiplied by.
_MIRROR = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}
_BANNER_WORDS = (
    ("matrix",),
    ("array", "coordinate"),
    ("integer", "unsigned-integer", "real", "double", "pattern"),
)


class _Line(NamedTuple):
    number: int
    words: list[str]

    def expect(self, *names: str) -> None:
        if len(self.words) != len(names):
            column = min(len(self.words), len(names)) + 1
            complaint = f"expected '{' '.join(names)}', but found {quoted(' '.join(self.words))}"
            raise InvalidValue(at(self.number, column, complaint))

    def integer(self, index: int, what: str, least: int, most: int = 2**62) -> int:
        try:
            value = parse_integer(self.words[index])
        except InvalidValue as error:
            raise InvalidValue(at(self.number, index + 1, error.detail)) from None
        if not least <= value <= most:
            complaint = f"{what} {quoted(self.words[index])} is not between {least} and {most}"
            raise InvalidValue(at(self.number, index + 1, complaint))
        return value

    def element(self, index: int, target: Target) -> int:
        try:
            return target.element(self.words[index])
        except InvalidValue as error:
            raise InvalidValue(at(self.number, index + 1, error.detail)) from None


class _Matrix:
    """A matrix of known size, filled entry by entry."""

    def __init__(self, size: _Line, spool: ScatteredSpool, mirror: int = 0) -> None:
        self.rows = size.integer(0, "the number of rows", 0, 2**31)
        self.columns = size.integer(1, "the number of columns", 0, 2**31)
        self._spool, self._mirror = spool, mirror
        spool.target.check_size(self.rows * self.columns)
        if mirror and self.rows != self.columns:
            raise InvalidValue(at(size.number, 2, "a matrix with a symmetry must be square"))

    def place(self, line: _Line) -> tuple[int, int]:
        return line.integer(0, "the row", 1, self.rows) - 1, line.integer(
            1, "the column", 1, self.columns
        ) - 1

    def stored_places(self) -> Iterator[tuple[int, int]]:
        """The order of an array file: by columns, and with a symmetry only from the diagonal down."""
        for column in range(self.columns if self.rows else 0):
            for row in range(column + (self._mirror < 0) if self._mirror else 0, self.rows):
                yield row, column

    def put(self, row: int, column: int, value: int, line: _Line) -> None:
        if self._mirror < 0 and row == column and value:
            raise InvalidValue(at(line.number, 3, "a skew-symmetric matrix has zeros on its diagonal"))
        self._spool.put(row * self.columns + column, value, line.number)
        if self._mirror and row != column:
            self._spool.put(column * self.columns + row, self._mirror * value, line.number)

    def finish(self) -> NDArray[Any]:
        return self._spool.finish(self._spool.target.table_shape(self.rows, self.columns))


def _lines(source: Iterable[Piece]) -> Iterator[_Line]:
    for piece in source:
        if not piece.ends_line:
            raise InvalidValue(at(piece.line, 1, "this line is far too long for one entry"))
        if words := re.split("[#%]", piece.text, maxsplit=1)[0].split():
            yield _Line(piece.line, words)


def _next(lines: Iterator[_Line], last: _Line, what: str) -> _Line:
    line = next(lines, None)
    if line is None:
        raise MalformedFile(at(last.number + 1, 1, f"the file ends before {what}, so it has been cut off"))
    return line


def _expect_end(lines: Iterator[_Line], what: str) -> None:
    if line := next(lines, None):
        raise MalformedFile(at(line.number, 1, f"the file goes on after {what}"))


def read_sms(source: Iterable[Piece], spool: ScatteredSpool) -> NDArray[Any]:
    lines = _lines(source)
    line = next(lines)
    matrix = _Matrix(line, spool)
    while (line := _next(lines, line, "its closing '0 0 0'")).words != ["0", "0", "0"]:
        line.expect("row", "column", "value")
        matrix.put(*matrix.place(line), line.element(2, spool.target), line)
    _expect_end(lines, "its closing '0 0 0'")
    return matrix.finish()


def _read_banner(piece: Piece) -> tuple[str, str, str]:
    """The layout, the kind of values and the symmetry."""
    banner = _Line(piece.line, ["%%MatrixMarket", *BANNER.sub("", piece.text).lower().split()])
    banner.expect("%%MatrixMarket", "matrix", "layout", "values", "symmetry")
    for column, (word, known) in enumerate(zip(banner.words[1:], (*_BANNER_WORDS, _MIRROR), strict=True), 2):
        if word not in known or (word == "pattern" and banner.words[2] == "array"):
            raise InvalidValue(
                at(piece.line, column, f"{quoted(word)} cannot be read here: {', '.join(known)}")
            )
    return banner.words[2], banner.words[3], banner.words[4]


def read_matrix_market(source: Iterator[Piece], spool: ScatteredSpool) -> NDArray[Any]:
    banner = next(source)
    layout, values, symmetry = _read_banner(banner)
    lines = _lines(source)
    line = _next(lines, _Line(banner.line, []), "the size of its matrix")
    line.expect("rows", "columns", *["entries"] * (layout == "coordinate"))
    matrix = _Matrix(line, spool, _MIRROR[symmetry])
    if layout == "array":
        for row, column in matrix.stored_places():
            line = _next(lines, line, "its last entry")
            line.expect("value")
            matrix.put(row, column, line.element(0, spool.target), line)
    else:
        for _ in range(line.integer(2, "the number of entries", 0)):
            line = _next(lines, line, "its last entry")
            line.expect("row", "column", *["value"] * (values != "pattern"))
            matrix.put(*matrix.place(line), 1 if values == "pattern" else line.element(2, spool.target), line)
    _expect_end(lines, "the last entry that its size announces")
    return matrix.finish()
