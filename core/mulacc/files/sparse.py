"""Matrix Market and SMS. In messages, a column is a value's number in its line."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from mulacc.conversions.sparse import Sparse
from mulacc.errors import InvalidValue
from mulacc.files import sms
from mulacc.files.faults import MalformedFile, at, quoted
from mulacc.files.lines import Line, cells_of, next_line
from mulacc.files.numbers import in_full
from mulacc.files.target import ScatteredSpool
from mulacc.files.text import Piece

Matrix = NDArray[Any] | Sparse

BANNER = re.compile(r"\s*%%?\s*MatrixMarket\b", re.IGNORECASE)

# What the entry across the diagonal is multiplied by.
_MIRROR = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}
_BANNER_WORDS = (
    ("matrix",),
    ("array", "coordinate"),
    ("integer", "unsigned-integer", "real", "double", "pattern"),
)


class _Matrix:
    """A matrix of known size, filled entry by entry."""

    def __init__(self, size: Line, spool: ScatteredSpool, mirror: int = 0) -> None:
        self.rows, self.columns = size.size()
        self._spool, self._mirror = spool, mirror
        spool.check_shape(self.rows, self.columns)
        if mirror and self.rows != self.columns:
            raise size.fault(1, "a matrix with a symmetry must be square")

    def stored_places(self) -> Iterator[tuple[int, int]]:
        """The order of an array file: by columns, and with a symmetry only from the diagonal down."""
        for column in range(self.columns if self.rows else 0):
            for row in range(column + (self._mirror < 0) if self._mirror else 0, self.rows):
                yield row, column

    def put(self, row: int, column: int, value: int, line: Line) -> None:
        if self._mirror < 0 and row == column and value:
            raise InvalidValue(at(line.number, 3, "a skew-symmetric matrix has zeros on its diagonal"))
        self._spool.put(row * self.columns + column, value, line.number)
        if self._mirror and row != column:
            self._spool.put(column * self.columns + row, self._mirror * value, line.number)

    def finish(self) -> Matrix:
        return self._spool.finish_matrix(self.rows, self.columns)


def cells(text: str) -> list[str]:
    return cells_of(text.partition("#")[0].partition("%")[0])


def _lines(source: Iterable[Piece]) -> Iterator[Line]:
    for text, number, column, ends_line in source:
        if column > 1:
            continue  # the rest of a long comment
        if not ends_line and "#" not in text and "%" not in text:
            raise InvalidValue(at(number, 1, "this line is far too long for one entry"))
        if found := cells(text):
            yield Line(number, found)


def _expect_end(lines: Iterator[Line], what: str) -> None:
    if line := next(lines, None):
        raise MalformedFile(at(line.number, 1, f"the file goes on after {what}"))


def read_sms(source: Iterable[Piece], spool: ScatteredSpool) -> Matrix:
    lines = _lines(source)
    header = next(lines)
    matrix = _Matrix(header, spool)
    for row, column, line in sms.entries(header, lines):
        matrix.put(row, column, line.value(2, spool.target.element), line)
    _expect_end(lines, sms.END)
    return matrix.finish()


def _read_banner(piece: Piece) -> tuple[str, str, str]:
    """The layout, the kind of values and the symmetry."""
    banner = Line(piece.line, ["%%MatrixMarket", *piece.text.lower().partition("matrixmarket")[2].split()])
    banner.expect("%%MatrixMarket", "matrix", "layout", "values", "symmetry")
    for column, (word, known) in enumerate(zip(banner.cells[1:], (*_BANNER_WORDS, _MIRROR), strict=True), 2):
        if word not in known or (word == "pattern" and banner.cells[2] == "array"):
            raise InvalidValue(
                at(piece.line, column, f"{quoted(word)} cannot be read here: {', '.join(known)}")
            )
    return banner.cells[2], banner.cells[3], banner.cells[4]


def read_matrix_market(source: Iterator[Piece], spool: ScatteredSpool) -> Matrix:
    def element(cell: str) -> int:
        """SciPy's `1E6` is exact, but printf's `1e+06` may be rounded."""
        return spool.target.element(cell if "+" in cell else in_full(cell))

    banner = next(source)
    layout, values, symmetry = _read_banner(banner)
    lines = _lines(source)
    line = next_line(lines, Line(banner.line, []), "the size of its matrix")
    line.expect("rows", "columns", *["entries"] * (layout == "coordinate"))
    matrix = _Matrix(line, spool, _MIRROR[symmetry])
    if layout == "array":
        spool.target = replace(spool.target, sparse=False)
        spool.check_shape(matrix.rows, matrix.columns)
        for row, column in matrix.stored_places():
            line = next_line(lines, line, "its last entry")
            line.expect("value")
            matrix.put(row, column, line.value(0, element), line)
    else:
        for _ in range(line.amount(2, "entries", 2**62)):
            line = next_line(lines, line, "its last entry")
            line.expect("row", "column", *["value"] * (values != "pattern"))
            row, column = line.place(matrix.rows, matrix.columns)
            matrix.put(row, column, 1 if values == "pattern" else line.value(2, element), line)
    _expect_end(lines, "the last entry that its size announces")
    return matrix.finish()
