"""Tables: CSV, TSV and columns parted by spaces. In messages, a column is a cell's number in its row."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

from numpy.typing import NDArray

from mulacc.errors import AmbiguousInput, InvalidValue
from mulacc.files import bits, rows
from mulacc.files.faults import at, quoted, say_which
from mulacc.files.headings import check_heading, check_not_values, doubt_second_header
from mulacc.files.numbers import MAX_DIGITS
from mulacc.files.outline import Outline
from mulacc.files.target import Spool
from mulacc.files.text import Piece
from mulacc.files.watch import Watch

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:(?:['\xa0]\d{3})+|(?:,\d{3}){2,}|(?:\.\d{3}){2,})")
_ONE_OR_A_THOUSAND = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED_BY_SPACE = re.compile(r"(?<![\d.])\d{1,3}\xa0\d{3}(?!\d)")


@dataclass(frozen=True)
class Switches:
    """What the user has settled. None leaves it to the content."""

    header: bool | None
    index: bool | None
    bits: bool | None


def read_table(
    headings: list[Piece],
    source: Iterator[Piece],
    spool: Spool,
    switches: Switches,
    watch: Watch,
    scratch: IO[bytes],
) -> NDArray[Any]:
    """`headings` are the lines of words that came before `source`, which starts with a row of values."""
    field, header = spool.target.field, switches.header
    first = next(source)
    headings = _without_empty_rows(headings, first, header)
    table = _Table(spool, rows.find_delimiter(first.text))
    numbered = table.numbered_header(first) if header is not False else None
    names = table.cells(headings[-1]) if headings else []
    count = sum(map(bool, names))
    named = count == sum(map(bool, table.cells(first))) or _has_empty_corner(names)
    if header and count > 1 and not named and not (numbered and len(table.cells(first)) > 1):
        complaint = "it is unclear whether this line is the header, or a title above the header: remove one"
        raise InvalidValue(at(headings[-1].line, 1, complaint))
    if numbered == "indexed" or (header and not named):
        names = table.cells(first)
    else:
        source = itertools.chain([first], source)
    table.indexed = _has_empty_corner(names) if switches.index is None else switches.index
    table.any_numbers = bool(switches.index)

    as_bits = switches.bits
    if as_bits is None and field.order == 2 and not table.indexed:
        as_bits, source = bits.find_bit_rows(source, scratch)
    if as_bits and table.indexed:
        raise InvalidValue(at(first.line, 1, "rows of bits cannot be numbered: remove the first column"))
    if as_bits:
        table.delimiter, source = None, bits.spread(source)
    outline = table.read(source)
    if not outline.height:
        raise InvalidValue(at(first.line, 1, "the file has a header, but no values"))

    width = 1 if as_bits else outline.width + table.indexed
    watch.check_comments(width)
    if header:
        doubt_second_header(headings, table.delimiter, field, width)
    else:
        _check_headings(headings, table, width, header)
    if not as_bits:
        if header is None and not table.indexed:
            if numbered == "plain" and not named:
                outline.check_column_numbers(field.order)
            outline.doubt_size(first.text, named=named)
        if switches.index is None and not table.indexed:
            outline.doubt_row_numbers(names[0] if named and names else "")
        if switches.bits is None:
            bits.doubt_digits(watch.top(outline.lines[0]), field, table=True)
        outline.doubt_gaps()
    return spool.finish(spool.target.table_shape(outline.height, outline.width))


def _without_empty_rows(headings: list[Piece], first: Piece, header: bool | None) -> list[Piece]:
    """Under a title, `""` is an empty row. Under a column's name, it is how pandas writes a missing value."""
    kept = [heading for heading in headings if not rows.is_empty_cell(heading.text)]
    if kept[-1:] != headings[-1:] and len(rows.words(kept[-1].text)) == len(rows.words(first.text)) == 1:
        if header:
            raise InvalidValue(at(headings[-1].line, 1, "a value is missing"))
        if header is None:
            raise AmbiguousInput(
                f"line {headings[-1].line} was skipped as an empty row under a title, but it may be a cell "
                "with no value: write the value, or pass --no-header (over HTTP, ?header=false)"
            )
    return kept


def _has_empty_corner(names: list[str]) -> bool:
    return len(names) > 1 and not names[0] and all(names[1:])


def _check_headings(headings: list[Piece], table: "_Table", width: int, header: bool | None) -> None:
    lines = table.outline.lines
    spacing = max(lines[-1] - lines[0], 1)
    for above, heading in enumerate(headings):
        set_apart = lines[0] - heading.line > spacing * (len(headings) - above)
        check_heading(heading, table.delimiter, width, set_apart=set_apart)
        check_not_values(heading, table.spool.target.field, width, header)


class _Table:
    """Reads rows of values, and checks that they fill the same columns."""

    def __init__(self, spool: Spool, delimiter: str | None) -> None:
        self.spool = spool
        self.delimiter = delimiter
        self.indexed = False  # whether the first column numbers the rows
        self.any_numbers = False  # whether they may be in any order
        self.outline = Outline()
        self._margin = 0  # empty columns on the left
        self._first_index: int | None = None
        self._doubtful: str | None = None  # the complaint about a "1.000", should a plain "1" turn up
        self._seen_plain = False
        self._line = self._cells = self._values = 0  # of the row in hand
        self._start: list[int] = []  # its first values
        self._empty_line = 0  # the last since the row before

    def cells(self, line: Piece) -> list[str]:
        return [rows.unquoted(cell) for cell in rows.split(line.text, self.delimiter)]

    def numbered_header(self, piece: Piece) -> str | None:
        """How a row reads as the header of pandas: "plain" is `0,1,2` and "indexed" is `,0,1,2`."""
        cells = self.cells(piece)
        numbers = [str(number) for number in range(len(cells))]
        if cells == numbers:
            return "plain"
        return "indexed" if len(cells) > 1 and cells == ["", *numbers[:-1]] else None

    def read(self, source: Iterator[Piece]) -> Outline:
        carry, has_content = "", rows.ContentFilter()
        for piece in source:
            text, self._line, column, ends_line = piece
            if not has_content(piece):
                if column == 1 and not rows.words(text):
                    self._empty_line = self._line
                continue
            whole, carry = (carry + text, "") if ends_line else self._cut(carry + text)
            if whole is not None:
                self._take(whole)
            if ends_line:
                self._end_row()
        if self._margin and self.outline.height == 1:
            raise InvalidValue(at(self.outline.lines[0], 1, "a value is missing"))
        if self._doubtful and (self._seen_plain or self.delimiter == ";"):
            raise InvalidValue(self._doubtful)
        return self.outline

    def _cut(self, text: str) -> tuple[str | None, str]:
        """Part of a long line as its whole cells, and the start of the next."""
        whole, found, rest = text.rpartition(self.delimiter or " ")
        if len(rest) > MAX_DIGITS:
            raise self._refusal(self._cells + 1, f"a value is longer than {MAX_DIGITS} characters")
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
        values = self.spool.target.plain_elements(cells) if regular else None
        if values is None:
            values = [value for cell in cells if (value := self._cell(rows.unquoted(cell))) is not None]
        else:
            self._cells += len(values)
            self._values += len(values)
            self._seen_plain = self._seen_plain or any(values)
        if len(self._start) < 3:
            self._start = (self._start + values[:3])[:3]
        self.spool.extend(values)

    def _check_index(self, cell: str) -> None:
        """Under an empty corner the rows are numbered from 0 or 1, or the whole column is empty."""
        if self.any_numbers:
            if not cell.isdigit():
                raise self._refusal(1, f"{quoted(cell)} is no row's number")
            return
        if not self.outline.height and cell in ("0", "1"):
            self._first_index = int(cell)
        if cell != ("" if self._first_index is None else str(self._first_index + self.outline.height)):
            complaint = f"the header has no name for this column, yet {quoted(cell)} does not number its row"
            raise self._refusal(1, f"{complaint}: {say_which('index')}")

    def _cell(self, cell: str) -> int | None:
        self._cells += 1
        if not cell:
            if not self.outline.height and not self._values:
                self._margin += 1
            return None
        expected = self.indexed + self._margin + self._values + 1
        if self._cells < expected:
            raise InvalidValue(at(self.outline.lines[0], self._cells, "a value is missing"))
        if self._cells > expected:
            raise self._refusal(expected, "a value is missing")
        self._values += 1
        try:
            return self.spool.target.element(self._without_locale(cell))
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
        outline = self.outline
        if not self._values and self._cells > 1 + self.indexed and not self.indexed:
            self._margin *= bool(self.outline.height)  # a row of "" is an empty row
        elif not self._values:
            raise self._refusal(1 + self.indexed, "a value is missing")
        elif self._values == outline.width or not outline.height:
            self._count_row()
        else:
            column = self.indexed + self._margin + min(self._values, outline.width) + 1
            complaint = f"this row has {self._values} values, but line {outline.lines[0]} has {outline.width}"
            raise self._refusal(column, complaint)
        self._cells = self._values = self._empty_line = 0
        self._start = []

    def _count_row(self) -> None:
        outline = self.outline
        if outline.height < 2:
            outline.width = self._values
            outline.starts.append(self._start)
            outline.lines.append(self._line)
        if outline.height and self._empty_line:
            outline.gaps += 1
            outline.first_gap = outline.first_gap or self._empty_line
        outline.counts = outline.counts and self._start[0] == outline.starts[0][0] + outline.height
        outline.height += 1
