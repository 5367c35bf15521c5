"""Matrix Market, SMS and Octave's text. In messages, a column is a value's number in its line."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from mulacc.errors import InvalidValue
from mulacc.files import sms
from mulacc.files.declared import market_elements
from mulacc.files.faults import MalformedFile, Unsettled, at, quoted
from mulacc.files.lines import Line, cells_of, lines_of, next_line
from mulacc.files.numbers import in_full
from mulacc.files.sized import read_entries
from mulacc.files.target import Matrix, ScatteredSpool, Spool
from mulacc.files.text import Piece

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
        spool.target.check_shape(self.rows, self.columns)
        if mirror and self.rows != self.columns:
            raise size.fault(1, "a matrix with a symmetry must be square")

    def _by_columns(self) -> Iterator[tuple[int, int]]:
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

    def read(
        self, line: Line, lines: Iterator[Line], element: Callable[[str], int] | None, kind: str
    ) -> None:
        """The entries below `line`, their size. Only those of a `coordinate` file have their places."""
        if kind == "array":
            self._spool.target = replace(self._spool.target, densest=0)
            self._spool.target.check_shape(self.rows, self.columns)
        diagonal = ((i, i) for i in range(min(self.rows, self.columns)))
        places = {"array": self._by_columns(), "diagonal": diagonal}.get(kind)
        names = ["row", "column"] * (places is None) + ["value"] * (element is not None)
        unknown = itertools.repeat(None, 0 if places else line.within(2, "number of entries", 0, 2**62))
        for place in places or unknown:
            line = next_line(lines, line, "its last entry")
            line.expect(*names)
            value = line.value(len(names) - 1, element) if element else 1
            self.put(*(place or line.place(self.rows, self.columns)), value, line)
        _expect_end(lines, "the last entry that its size announces")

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


class _Reals:
    """The values of a Matrix Market file, which does not say whether they were float32 or float64."""

    def __init__(self, element: Callable[[str], int]) -> None:
        self._element, self._doubles = element, False
        self._rounded: str | None = None

    def __call__(self, cell: str) -> int:
        """SciPy's `1E6` is exact, but printf's `1e+06` may be rounded."""
        value = self._element(cell if "+" in cell else in_full(cell))
        if abs(value) >= 2**24 and not self._doubles:
            mantissa, exponent, _ = cell.lower().partition("e")
            digits = sum(map(str.isdigit, mantissa))
            single = exponent and digits < 10 and float(f"{float(np.float32(value)):.{digits - 1}e}") == value
            self._rounded, self._doubles = self._rounded or cell, not single
        return value

    def check(self) -> None:
        if self._rounded and not self._doubles:
            raise Unsettled(
                f"{quoted(self._rounded)} may have lost digits, as the file could hold float32, which rounds "
                "from 2^24 up: save integers, or if it is exact, change 'real' to 'integer' in line 1"
            )


def read_matrix_market(source: Iterator[Piece], spool: ScatteredSpool) -> Matrix:
    banner, reals, powers = next(source), _Reals(spool.target.element), None
    layout, values, symmetry = _read_banner(banner)
    piece = banner
    for piece in source:
        if piece.column == 1 and cells(piece.text):
            break
        if re.match(r"\s*%+\s*(?i:field): *(?:GF|Z)\S", piece.text):
            powers = market_elements(piece.text, spool.target.field)
    lines = _lines(itertools.chain([piece], source))
    size = next_line(lines, Line(banner.line, []), "the size of its matrix")
    size.expect("rows", "columns", *["entries"] * (layout == "coordinate"))
    matrix = _Matrix(size, spool, _MIRROR[symmetry])
    matrix.read(size, lines, None if values == "pattern" else powers or reals, layout)
    if values == "real":
        reals.check()
    return matrix.finish()


def read_octave(source: Iterator[Piece], spool: Spool, scattered: ScatteredSpool) -> Matrix:
    """What `save` writes of one variable: comments that give its type and size, and then its values."""
    stated: dict[str, str] = {}

    def values() -> Iterator[Piece]:
        for piece in source:
            if found := re.fullmatch(r"# (name|type|rows|columns|ndims|nnz): (.*)", piece.text):
                if found[1] == "name" and stated:
                    raise InvalidValue(at(piece.line, 1, "Octave saved a second variable: save one alone"))
                stated[found[1]] = found[2].strip()
            elif not piece.text.startswith("#"):
                yield piece

    rest = lines_of(values())
    first = list(itertools.islice(rest, 1))
    lines, kind = itertools.chain(first, rest), stated.get("type", "")
    known = re.fullmatch(r"(?:global )?(?:(sparse|diagonal) )?(?:u?int\d+ |bool ?)?(matrix|scalar)?", kind)
    if not known or stated.get("ndims", "2") != "2":
        raise InvalidValue(f"Octave's type {quoted(kind)} is not read, nor any with 3 axes: save it with -v7")
    size = Line(1, [stated.get("rows", "1"), stated.get("columns", "1"), stated.get("nnz", "0")])
    if "ndims" in stated:
        (size := next_line(lines, size, "its size")).expect("rows", "columns")
    elif not known[1]:
        return read_entries(size, lines, spool)
    matrix = _Matrix(size, scattered)
    matrix.read(size, lines, spool.target.element, known[1] or "array")
    return matrix.finish()
