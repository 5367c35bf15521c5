"""Tables: CSV, TSV and columns parted by spaces. In messages, a column is a cell's number in its row."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from mulacc.errors import InvalidValue
from mulacc.files import rows, rules
from mulacc.files.faults import at, quoted, unsettled
from mulacc.files.heading import Heading
from mulacc.files.target import Spool
from mulacc.files.text import Piece

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:(?:['\xa0]\d{3})+|(?:,\d{3}){2,}|(?:\.\d{3}){2,})")
_ONE_OR_A_THOUSAND = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED_BY_SPACE = re.compile(r"(?<![\d.])\d{1,3}\xa0\d{3}(?!\d)")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+(?:[eE][+-]?\d+)?")
# A row that starts with a spreadsheet's too-narrow cell. A longer run of hashes is a rule.
_HASHES = re.compile(r"\s*+#{2,30}+(?:[\s,;|]++(?:#++|[+-]?[0-9]++))*+[\s,;|]*+")
_PUNCTUATION = " \t\xa0,;|\"'="


def read_table(above: list[Piece], top: list[Piece], source: Iterable[Piece], spool: Spool) -> NDArray[Any]:
    """`above` has the comments and the lines of words before `source`, and `top` the start of that."""
    target, labels = spool.target, [line for line in above if not rows.is_comment(line.text)]
    heading, bits = Heading(labels, top, target.header, target.index), target.bits
    if bits is None and target.field.order == 2 and not heading.indexed:
        bits = _are_bit_rows([line for line in top if line.line >= heading.first.line]) or None
    if bits and heading.indexed:
        raise InvalidValue(at(top[0].line, 1, "rows of bits cannot be numbered: remove the first column"))
    found = {"header": labels or heading.first is not top[0], "index": heading.indexed, "bits": bits}
    target.shown.update(filter(found.get, found))
    table = _Table(spool, heading, bool(bits))
    for line in above:
        table.note_comment(line)
    outline = table.read(piece for piece in source if piece.line >= heading.first.line)
    # No row of bits is a size, a header or an index.
    rules.check(outline, replace(target, header=False, index=False, bits=True) if bits else target)
    return spool.finish(target.table_shape(outline.height, outline.width))


def _are_bit_rows(top: list[Piece]) -> bool:
    """Whether each line is one string of bits, all of one length from 2 up."""
    texts = [line.text.strip(_PUNCTUATION) for line in top]
    return len(set(map(len, texts))) == 1 < len(texts[0]) and not "".join(texts).strip("01")


class _Table:
    """Reads rows of values, checks that they fill the same columns, and notes what the rules ask about."""

    def __init__(self, spool: Spool, heading: Heading, bits: bool) -> None:
        self._spool, self._heading, self._bits = spool, heading, bits
        self._outline = rules.Outline(spool.target.field, heading)
        self._skipped = 0 if bits else heading.margin + heading.indexed  # cells before a row's values
        self._first_index = 0
        self._piece, self._count = heading.first, 0  # the piece in hand, and its row's values so far

    def read(self, source: Iterable[Piece]) -> rules.Outline:
        outline, has_content, gap = self._outline, rows.ContentFilter(), None
        for self._piece in source:
            piece = self._piece
            if not has_content(piece) or (piece.text == '""' and outline.width > 1):
                self.note_comment(piece)
                gap = gap or (piece if piece.column == 1 and not rows.words(piece.text) else None)
                continue
            if gap:
                outline.marks.setdefault("gap", gap)
            self._take(self._digits() if self._bits else self._cells())
            if piece.ends_line:
                self._end_row()
        if self._heading.margin and outline.height == 1 and self._heading.delimiter != "|":
            raise InvalidValue(at(self._heading.first.line, 1, "a value is missing"))
        return outline

    def note_comment(self, piece: Piece) -> None:
        if _HASHES.fullmatch(piece.text):
            self._outline.marks.setdefault(f"{len(rows.words(piece.text))} hashes", piece)
        elif piece.text.startswith("#") and any(map(str.isalpha, piece.text)):
            self._outline.marks.setdefault("comment", piece)

    def _refusal(self, offset: int, complaint: str) -> InvalidValue:
        return InvalidValue(at(self._piece.line, self._skipped + self._count + offset + 1, complaint))

    def _digits(self) -> list[str]:
        digits = [digit for digit in self._piece.text if digit not in _PUNCTUATION]
        order = self._outline.field.order or 10
        if (largest := max(digits, default="0")).isdecimal() and int(largest) >= order:
            raise self._refusal(digits.index(largest), f"the digit {largest} is not below {order}")
        return digits

    def _cells(self) -> list[str]:
        """Without the empty ones at either edge, and the row's number."""
        text, heading = self._piece.text, self._heading
        if heading.delimiter is None and "\xa0" in text and (group := _GROUPED_BY_SPACE.search(text)):
            complaint = f"{quoted(group[0])} could be one number or two: remove the no-break space"
            raise self._refusal(len(text[: group.start()].split()) - self._skipped, complaint)
        cells = rows.split(self._piece, heading.delimiter)
        while self._piece.ends_line and cells and cells[-1].strip() in ("", '""'):
            cells.pop()
        if self._skipped and self._piece.column == 1:
            if any(map(rows.unquoted, cells[: heading.margin])):
                raise InvalidValue(at(heading.first.line, 1, "a value is missing"))
            if heading.indexed:
                self._check_index(rows.unquoted("".join(cells[heading.margin : self._skipped])))
            del cells[: self._skipped]
        return cells

    def _check_index(self, cell: str) -> None:
        """Rows are numbered from 0 or 1. With the switch, they may have any numbers."""
        if not self._outline.height:
            self._first_index = int(cell == "1")
        if self._spool.target.index and not cell.isdigit():
            raise self._refusal(-1, f"{quoted(cell)} is no row's number")
        if not self._spool.target.index and cell != str(self._first_index + self._outline.height):
            complaint = f"the header has no name for this column, yet {quoted(cell)} does not number its row"
            raise unsettled(self._refusal(-1, complaint).detail, "index")

    def _take(self, cells: list[str]) -> None:
        outline = self._outline
        values = self._spool.target.plain_elements(cells)
        if values is None:
            values = [self._value(offset, rows.unquoted(cell)) for offset, cell in enumerate(cells)]
        if values and not self._count and outline.height < rules.CORNER:
            outline.cells.append(list(map(rows.unquoted, cells[: rules.CORNER])))
            outline.values.append(values[: rules.CORNER])
        self._count += len(values)
        self._spool.extend(values)

    def _value(self, offset: int, cell: str) -> int:
        """Separators of thousands and a decimal comma are undone, where there is one way to read them."""
        marks, column = self._outline.marks, self._skipped + self._count + offset + 1
        if cell == "." and self._heading.delimiter is None:
            marks.setdefault("dot", self._piece._replace(text=cell, column=column))
            return 0
        if _ONE_OR_A_THOUSAND.fullmatch(cell):
            marks.setdefault("dotted", self._piece._replace(text=cell, column=column))
            if not cell.endswith(".000"):
                raise self._refusal(offset, f"{quoted(cell)} {rules.DOTTED}")
        if _GROUPED.fullmatch(cell):
            cell = re.sub(r"[^\d+-]", "", cell)
        try:
            return self._spool.target.element(
                cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell
            )
        except InvalidValue as error:
            digits = cell.isdigit() and (self._outline.field.order or 10) < 10
            advice = ". If each digit is a value, pass bits=True (--bits, ?bits=true)" * digits
            raise self._refusal(offset, error.detail + advice) from None

    def _end_row(self) -> None:
        outline, count, self._count = self._outline, self._count, 0
        outline.width = outline.width or count
        if not count:
            raise self._refusal(0, "a value is missing")
        if count != outline.width:
            complaint = (
                f"this row has {count} values, but line {self._heading.first.line} has {outline.width}"
            )
            raise self._refusal(min(count, outline.width), complaint)
        outline.double_spaced &= self._piece.line == self._heading.first.line + 2 * outline.height
        outline.height += 1
