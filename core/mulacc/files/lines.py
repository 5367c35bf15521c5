"""Short lines of cells, as sparse matrices and formulas are written."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from mulacc.errors import InvalidValue
from mulacc.files.faults import MalformedFile, at, quoted
from mulacc.files.numbers import parse_integer
from mulacc.files.text import Piece

T = TypeVar("T")

_WORD = re.compile(r"\S+")


class Line(NamedTuple):
    """A line's cells. Messages give a cell's place in `columns`, or without them its number in the line."""

    number: int
    cells: list[str]
    columns: Sequence[int] = ()

    def fault(self, index: int, complaint: str) -> InvalidValue:
        column = self.columns[min(index, len(self.columns) - 1)] if self.columns else index + 1
        return InvalidValue(at(self.number, column, complaint))

    def expect(self, *names: str) -> None:
        if len(self.cells) != len(names):
            complaint = f"expected '{' '.join(names)}', but found {quoted(' '.join(self.cells))}"
            raise self.fault(min(len(self.cells), len(names)), complaint)

    def value(self, index: int, parse: Callable[[str], T]) -> T:
        try:
            return parse(self.cells[index])
        except InvalidValue as error:
            raise self.fault(index, error.detail) from None

    def size(self) -> tuple[int, int]:
        """The first two cells, as the rows and columns of a matrix."""
        return self.within(0, "number of rows", 0, 2**31), self.within(1, "number of columns", 0, 2**31)

    def place(self, rows: int, columns: int) -> tuple[int, int]:
        """The first two cells, as the place of an entry, counted from 0."""
        return self.within(0, "row", 1, rows) - 1, self.within(1, "column", 1, columns) - 1

    def within(self, index: int, what: str, least: int, most: int) -> int:
        value = self.value(index, parse_integer)
        if not least <= value <= most:
            raise self.fault(index, f"the {what} {quoted(self.cells[index])} is outside {least} to {most}")
        return value


def cells_of(text: str) -> list[str]:
    """Parted by semicolons, commas or spaces. A hole between two delimiters is kept, to be refused."""
    text, delimiter = _delimited(text)
    if delimiter is None and '"' not in text:
        return text.split()
    return [cell.strip(' \t"') for cell in text.split(delimiter)]


def lines_of(source: Iterable[Piece]) -> Iterator[Line]:
    """Those that have cells. A long line comes in several parts."""
    return (Line(piece.line, cells) for piece in source if (cells := cells_of(piece.text)))


def columns_of(text: str) -> list[int]:
    """The character at which each cell starts, counted from 1."""
    text, delimiter = _delimited(text)
    if delimiter is None:
        return [word.start() + 1 for word in _WORD.finditer(text)]
    return [1, *(mark.end() + 1 for mark in re.finditer(delimiter, text))]


def _delimited(text: str) -> tuple[str, str | None]:
    text = text.rstrip(' \t,;"')
    return text, ";" if ";" in text else "," if "," in text else None


def next_line(lines: Iterator[Line], last: Line, what: str) -> Line:
    line = next(lines, None)
    if line is None:
        raise MalformedFile(at(last.number + 1, 1, f"the file ends before {what}, so it has been cut off"))
    return line
