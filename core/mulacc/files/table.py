"""Tables: CSV, TSV and columns parted by spaces. In messages, a column is a cell's number in its row."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray

from mulacc.errors import InvalidValue
from mulacc.files import rows
from mulacc.files.faults import at, quoted
from mulacc.files.headings import SAY_WHICH, check_heading
from mulacc.files.target import Spool
from mulacc.files.text import PIECE, Piece

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:(?:['\xa0]\d{3})+|(?:,\d{3}){2,}|(?:\.\d{3}){2,})")
_ONE_OR_A_THOUSAND = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED_BY_SPACE = re.compile(r"(?<![\d.])\d{1,3}\xa0\d{3}(?!\d)")


def read_table(
    headings: list[Piece], source: Iterator[Piece], spool: Spool, header: bool | None
) -> NDArray[Any]:
    """`headings` are the lines of words that came before `source`, which starts with a row of values."""
    first = next(source)
    table = _Table(spool, rows.find_delimiter(first.text))
    numbered = table.numbered_header(first) if header is not False else None
    names = table.filled_cells(headings[-1]) if headings else 0
    named = names == table.filled_cells(first) or (names > 0 and table.has_empty_corner(headings[-1]))
    if header and names > 1 and not named and not numbered:
        complaint = "it is unclear whether this line is the header, or a title above the header: remove one"
        raise InvalidValue(at(headings[-1].line, 1, complaint))
    if numbered == "indexed" or (header and not named):
        headings = [*headings, first]
        table.indexed = numbered == "indexed" or table.has_empty_corner(first)
    else:
        table.indexed = bool(headings) and table.has_empty_corner(headings[-1])
        source = itertools.chain([first], source)
    table.read(source)
    if not table.height:
        raise InvalidValue(at(first.line, 1, "the file has a header, but no values"))
    if not header:
        for heading in headings:
            if heading is not first:
                check_heading(heading, table.delimiter, table.width + table.indexed)
    if header is None and numbered == "plain" and not named and table.may_start_with_header():
        complaint = f"the row 0, 1, … could be values, or column numbers as pandas writes them: {SAY_WHICH}"
        raise InvalidValue(at(first.line, 1, complaint))
    return spool.finish(spool.target.table_shape(table.height, table.width))


class _Table:
    """Reads rows of values, and checks that they fill the same columns."""

    def __init__(self, spool: Spool, delimiter: str | None) -> None:
        self.delimiter = delimiter
        self.indexed = False  # whether the first column numbers the rows
        self.height = 0
        self.width = 0
        self._spool = spool
        self._margin = 0  # empty columns on the left
        self._first_line = 0
        self._second_row: list[int] = []
        self._first_index: int | None = None
        self._doubtful: str | None = None  # the complaint about a "1.000", should a plain "1" turn up
        self._seen_plain = False
        self._line = self._cells = self._values = 0  # of the row in hand

    def numbered_header(self, piece: Piece) -> str | None:
        """How a row reads as the header of pandas: "plain" is `0,1,2` and "indexed" is `,0,1,2`."""
        cells = [rows.unquoted(cell) for cell in rows.split(piece.text, self.delimiter)]
        numbers = [str(number) for number in range(len(cells))]
        if len(cells) < 2:
            return None
        return "plain" if cells == numbers else "indexed" if cells == ["", *numbers[:-1]] else None

    def filled_cells(self, line: Piece) -> int:
        return sum(bool(rows.unquoted(cell)) for cell in rows.split(line.text, self.delimiter))

    def has_empty_corner(self, heading: Piece) -> bool:
        cells = [rows.unquoted(cell) for cell in rows.split(heading.text, self.delimiter)]
        return len(cells) > 1 and not cells[0] and all(cells[1:])

    def may_start_with_header(self) -> bool:
        """Whether a first row 0, 1, … stands out: neither likely by chance, nor the start of a count."""
        order = self._spool.target.field.order
        likely = order is not None and order ** min(self.width, 9) <= 256
        counts_on = self._second_row == [self.width, self.width + 1]
        small_square = self.height == self.width == 2
        return self.height > 1 and not (likely or counts_on or small_square)

    def read(self, source: Iterator[Piece]) -> None:
        carry, skipping = "", False
        for text, self._line, column, ends_line in source:
            if column == 1:
                skipping = not text[:1].isdigit() and (rows.is_blank if ends_line else rows.is_comment)(text)
            if skipping:
                continue
            whole, carry = (carry + text, "") if ends_line else self._cut(carry + text)
            if whole is not None:
                self._take(whole)
            if ends_line:
                self._end_row()
        if self._margin and self.height == 1:
            raise InvalidValue(at(self._first_line, 1, "a value is missing"))
        if self._doubtful and (self._seen_plain or self.delimiter == ";"):
            raise InvalidValue(self._doubtful)

    def _cut(self, text: str) -> tuple[str | None, str]:
        """Part of a long line as its whole cells, and the start of the next."""
        whole, found, rest = text.rpartition(self.delimiter or " ")
        if len(rest) > PIECE:
            raise self._refusal(self._cells + 1, f"a value is longer than {PIECE} characters")
        return whole if found else None, rest

    def _refusal(self, column: int, complaint: str) -> InvalidValue:
        return InvalidValue(at(self._line, column, complaint))

    def _take(self, text: str) -> None:
        cells = rows.split(text, self.delimiter)
        if self.delimiter is None and "\xa0" in text and (group := _GROUPED_BY_SPACE.search(text)):
            complaint = f"{quoted(group[0])} could be one number or two: remove the no-break space"
            raise self._refusal(self._cells + len(text[: group.start() + 1].split()), complaint)
        if self.indexed and not self._cells and cells:
            self._check_index(rows.unquoted(cells.pop(0)))
            self._cells = 1
        regular = "_" not in text and self._cells == self.indexed + self._margin + self._values
        values = self._spool.target.plain_elements(cells) if regular else None
        if values is None:
            values = [value for cell in cells if (value := self._cell(rows.unquoted(cell))) is not None]
        else:
            self._cells += len(values)
            self._values += len(values)
            self._seen_plain = self._seen_plain or any(values)
        if self.height == 1 and not self._second_row:
            self._second_row = values[:2]
        self._spool.extend(values)

    def _check_index(self, cell: str) -> None:
        """Under an empty corner the rows are numbered from 0 or 1, or the whole column is empty."""
        if not self.height and cell in ("0", "1"):
            self._first_index = int(cell)
        if cell != ("" if self._first_index is None else str(self._first_index + self.height)):
            complaint = f"the header has no name for this column, yet {quoted(cell)} does not number its row"
            raise self._refusal(1, complaint)

    def _cell(self, cell: str) -> int | None:
        self._cells += 1
        if not cell:
            if not self.height and not self._values:
                self._margin += 1
            return None
        expected = self.indexed + self._margin + self._values + 1
        if self._cells < expected:
            raise InvalidValue(at(self._first_line, self._cells, "a value is missing"))
        if self._cells > expected:
            raise self._refusal(expected, "a value is missing")
        self._values += 1
        try:
            return self._spool.target.element(self._without_locale(cell))
        except InvalidValue as error:
            raise self._refusal(self._cells, error.detail) from None

    def _without_locale(self, cell: str) -> str:
        """Undo separators of thousands and a decimal comma, where there is only one way to read them."""
        if _GROUPED.fullmatch(cell):
            return re.sub(r"[^\d+-]", "", cell)
        if _ONE_OR_A_THOUSAND.fullmatch(cell):
            complaint = f"{quoted(cell)} could have decimals or a separator of thousands: save plain integers"
            if "," in cell or not cell.endswith("000"):
                raise InvalidValue(complaint)
            self._doubtful = self._doubtful or at(self._line, self._cells, complaint)
        self._seen_plain = self._seen_plain or cell.lstrip("+-0").isdigit()
        return cell.replace(",", ".") if re.fullmatch(r"[+-]?\d+,\d+(?:[eE][+-]?\d+)?", cell) else cell

    def _end_row(self) -> None:
        if not self._values and self._cells > 1 + self.indexed and not self.indexed:
            self._margin *= bool(self.height)  # a row of "" is an empty row
        elif not self._values:
            raise self._refusal(1 + self.indexed, "a value is missing")
        elif not self.height:
            self.height, self.width, self._first_line = 1, self._values, self._line
        elif self._values == self.width:
            self.height += 1
        else:
            column = self.indexed + self._margin + min(self._values, self.width) + 1
            complaint = f"this row has {self._values} values, but line {self._first_line} has {self.width}"
            raise self._refusal(column, complaint)
        self._cells = self._values = 0
