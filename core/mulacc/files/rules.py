"""What a table means. It means its integers, unless one of `RULES` finds that it may mean something else.

Such a table is refused, until the rule's switch says which.
"""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from dataclasses import field as default
from typing import NamedTuple

from mulacc.fields import Field
from mulacc.files.faults import Unsettled, at, quoted, unsettled
from mulacc.files.heading import Heading, are_numbered
from mulacc.files.rows import is_label, words
from mulacc.files.target import Target
from mulacc.files.text import Piece

CORNER = 64  # rows and columns that the rules see
DOTTED = "could have decimals or a separator of thousands: save plain integers"

_INDEX_NAME = re.compile(r"unnamed: 0|index|idx|id|row|no\.?|nr\.?|#|degree|power|exponent", re.IGNORECASE)
_FLINT = re.compile(r"([0-9]{1,12})(?: ([0-9]{1,160})){0,2}  -?[0-9]+(?: -?[0-9]+)*+ ?")
_HEXADECIMAL = re.compile(r"[-#$]?[0-9a-f]+h?", re.IGNORECASE)
_TRUTH = re.compile(r"t|f|yes|no", re.IGNORECASE)
_GAP_POWER = re.compile(r"Z\([\d^]+\)(?:\^\d+)?")
_IN_ONE_LETTER = re.compile(r"[-+*^\d]*+([^\W\d_])(?:[-+*^\d]|\1)*+")
_THOUSANDS = re.compile(r"(?<![\w.])\d{1,3} 0\d\d(?!\S)")
_GROUPED = r"-?[1-9]\d{0,2}(?:,\d{3})+"
_LIST_OF_GROUPED = re.compile(rf"\W*+(?:-?\d{{1,3}}, )*+{_GROUPED}(?:, -?\d{{1,3}}(?:,\d{{3}})*+)*+\W*")
_SPREADSHEET_NUMBER = re.compile(rf"-?\d+,00+(?:E\+\d\d)?|{_GROUPED}\.0+")  # as in 7,00 and 1,250.00


@dataclass
class Outline:
    """What was seen of a table. `cells` and `values` are its top left corner, as written and as read."""

    field: Field
    heading: Heading
    cells: list[list[str]] = default(default_factory=list)
    values: list[list[int]] = default(default_factory=list)
    height: int = 0
    width: int = 0
    double_spaced: bool = True
    marks: dict[str, Piece] = default(default_factory=dict)  # the first of each: a gap, a dot, …

    @property
    def flat(self) -> list[str]:
        return [cell for row in self.cells for cell in row]

    @property
    def column(self) -> list[int]:
        return [row[0] for row in self.values]

    def far_likelier(self, matches: int, odds: int) -> bool:
        """Whether a first row or column, of which so many values match a pattern, is far likelier to be it.

        That is so where fewer than one table in `odds` would match by chance. Small numbers are commoner
        than others, so a value is taken for one of the square of the table's range, or of the field if the
        table keeps to that. Tables up to 2×2, and those that count on or start symmetric, are plain values.
        """
        flat = [value for row in self.values for value in row]
        symmetric = self.height == self.width and self.column == self.values[0]
        counts_on = _counts(self.values[0]) and all(
            row == [x + i * self.width for x in self.values[0]] for i, row in enumerate(self.values)
        )
        if max(self.height, self.width) < 3 or symmetric or counts_on:
            return False
        if self.heading.indexed or self.heading.is_print or not self.cells[0][0].isdigit():
            return False
        choices, order = (max(*flat, 0) - min(*flat, 0) + 1) ** 2, self.field.order
        if order and max(flat) < order:
            choices = min(choices, order)
        return matches > 0 and bool(min(choices, odds + 1) ** matches > odds)


def _counts(values: list[int]) -> bool:
    return values[0] in (0, 1) and values == list(range(values[0], values[0] + len(values)))


def _size(table: Outline) -> bool:
    first, below = table.values[0], table.height - 1
    if table.width == 1:
        sides = min(table.column[:2]) > 1 and math.prod(table.column[:2]) == below - 1
        return below > 2 and (first[0] == below or sides) and table.far_likelier(1, 20)
    fits = table.width == 2 and min(first) > 0 and first[0] * first[1] == 2 * below
    return fits and below > 1 and table.far_likelier(2, 20)


def _triplets(table: Outline) -> bool:
    size, *entries = table.values
    if table.width != 3 or size[2] != table.height - 1 or table.height < 3:
        return False
    places = {(i, j) for i, j, _ in entries if 0 <= i <= size[0] and 0 <= j <= size[1]}
    return len(places) == len(entries) and table.far_likelier(2, 30)


def _flint(table: Outline) -> bool:
    """It prints a length, two sides, or either and a modulus; then two spaces, and the entries."""
    if len(set(table.column)) > 1 or not _FLINT.fullmatch(text := table.heading.first.text):
        return False
    sizes = table.values[0][: len(text.partition("  ")[0].split())]
    return table.width > 2 and table.width - len(sizes) in (sizes[0], sizes[0] * sizes[:2][-1])


def _column_numbers(table: Outline) -> bool:
    first, heading = table.values[0], table.heading
    named = heading.named and (heading.has_names or table.width == 1)
    if named or not _counts(first) or (table.width == 1 and 0 in table.column[1:]):
        return False
    return table.far_likelier(len(first) - 5 * first[0], 256)  # People too write 1, 2, 3.


def _row_numbers(table: Outline) -> bool:
    heading, column = table.heading, table.column
    if heading.indexed or table.width == 1:
        return False
    name = heading.names[0] if heading.named else ""
    if _INDEX_NAME.fullmatch(name) or (heading.one_short and heading.has_names):
        return True
    if not _counts(column) or table.height == 1:
        return False
    return heading.one_short or name.lower() == "i" or table.far_likelier(len(column) - 2 * column[0], 256)


def _digits(table: Outline) -> bool:
    cells, order = table.flat, table.field.order or 0
    small, digits = 1 < order <= 10, "".join(cells)
    if not digits or digits.strip("0123456789"[: order if small else 2]):
        return False
    padded, lengths = any(len(cell) > 1 and cell[0] == "0" for cell in cells), set(map(len, cells))
    if order == 2:
        return padded or max(lengths) > 2
    if len(lengths) > 1 or (length := max(lengths)) == 1:
        return False
    if small and table.width == 1:
        return padded or length > 2 or (order < 6 and table.height > 1)
    return padded and length > 2 and any(len(cell.lstrip("0")) > 1 for cell in cells)


def _padded_bytes(table: Outline) -> bool:
    degree, cells = table.field.degree, table.flat
    padded = any(cell[0] == "0" and 1 < len(cell) == -(-degree // 4) for cell in cells if cell.isdigit())
    in_bits = all(len(cell) == degree and not cell.strip("01") for cell in cells)
    in_bits = in_bits and any(cell[0] == "0" for cell in cells)
    past_nine = any(len(cell.lstrip("0")) > 1 for cell in cells)
    return table.field.family == "binary" and (padded or in_bits) and past_nine


def _thousands(table: Outline) -> bool:
    if table.heading.delimiter not in (",", None) or any(re.match(r"0\d", row[0]) for row in table.cells):
        return False
    heading, lines = table.heading, [",".join(row) for row in table.cells]
    if ", " in heading.first.text and _LIST_OF_GROUPED.fullmatch(heading.first.text):
        return True
    one_column = all(map(_SPREADSHEET_NUMBER.fullmatch, lines))
    one_name = len(heading.names) == 1 and all(re.fullmatch(_GROUPED, line) for line in lines)
    if heading.delimiter and lines and (one_column or one_name):
        return True
    return any(_THOUSANDS.search(" ".join(row)) for row in table.cells)


def _shifts(table: Outline) -> bool:
    cells = table.flat
    shifts = [cell for cell in cells if cell != "-1"]
    common = table.field.order == 2 and 8 * len(shifts) <= 7 * len(cells) and len(cells) >= 12
    return common and all(map(str.isdigit, shifts)) and any(len(cell) > 1 or cell > "2" for cell in shifts)


def _other_notation(table: Outline, cells: list[str]) -> bool:
    """Whether a line of labels could be hexadecimal, truth values or powers of a generator."""
    field, letters = table.field, "".join(cells).lower()
    if len(cells) != table.heading.width or are_numbered(cells):
        return False
    if field.family == "binary":  # Single letters from a on are names, unless one digit is an element.
        could_be = field.order == 16 or len(letters) > len(cells) or not "abcdef".startswith(letters)
    else:
        could_be = letters.isalpha() and len(letters) > len(cells)
    hexadecimal = could_be and all(map(_HEXADECIMAL.fullmatch, cells))
    truth = all(map(_TRUTH.fullmatch, cells)) and {*table.flat} <= {"0", "1"}
    generators = {match and match[1] for match in map(_IN_ONE_LETTER.fullmatch, cells)}
    powers = field.degree > 1 and len(generators) == 1 < len(letters) and None not in generators
    return hexadecimal or truth or powers or all(map(_GAP_POWER.fullmatch, cells))


def _lost_row(table: Outline) -> Piece | None:
    """Of the lines above the values, only a header that was asked for may look like a row."""
    heading = table.heading
    headers = sum(len(heading.cells(line)) == heading.width for line in heading.above)
    for line in (line for line in heading.above if line is not heading.asked or headers > 1):
        if not heading.is_title(line) or _other_notation(table, heading.cells(line)):
            labels = (i for i, cell in enumerate(heading.cells(line), 1) if is_label(cell))
            return line._replace(column=next(labels, 1))
    return None


def _lost_column(table: Outline) -> Piece | None:
    heading = table.heading
    too_many = len(heading.names) > heading.width - heading.has_corner and heading.first.ends_line
    line = (heading.above or [heading.first])[-1]._replace(column=heading.width + 1)
    return line if too_many and heading.has_names and heading.delimiter else None


def _gap(table: Outline) -> Piece | None:
    """Under a title, `""` is an empty row. Under a column's name, it is how pandas writes a missing value."""
    heading, double_spaced = table.heading, table.double_spaced and table.height > 2
    if heading.empty_cell and heading.named and table.width == 1:
        return heading.empty_cell
    return table.marks.get("gap") if table.width == 1 and not double_spaced else None


def _dotted(table: Outline) -> Piece | None:
    """`1.000` is one where the table is no spreadsheet's, or has a cell that is no thousand, like `0.000`."""
    plain = any(cell.lstrip("+-0").isdigit() for cell in table.flat)
    decimals = any(re.fullmatch(r"-?(?:0|\d{4,})\.000", cell) for cell in table.flat)
    of_a_sheet = table.width == 1 or table.heading.delimiter in (";", "\t")
    return table.marks.get("dotted") if plain or (of_a_sheet and not decimals) else None


def _dot(table: Outline) -> Piece | None:
    """GAP's Display has a dot for every zero, and starts its lines with a space."""
    order = table.field.order or 0
    displayed = "0" not in table.flat and (0 < order < 10 or table.heading.first.text.startswith(" "))
    return None if displayed else table.marks.get("dot")


def _hashes(table: Outline) -> Piece | None:
    return None if "comment" in table.marks else table.marks.get(f"{table.heading.width} hashes")


class Rule(NamedTuple):
    """`find` gives the line at fault, or True for the first row. `only` is as for `unsettled`."""

    find: Callable[[Outline], Piece | bool | None]
    switch: str | None
    only: bool | None
    complaint: str


_BANNER = "'%%MatrixMarket matrix coordinate integer general'"
RULES = (
    Rule(_lost_row, "header", True, "could be a row with a slip, or in a notation like bare hexadecimal"),
    Rule(_lost_column, None, None, "names more columns than the rows have, so values are missing"),
    Rule(_hashes, None, None, "could be a comment, or cells that are too narrow: remove it, or widen them"),
    Rule(_gap, None, None, "is empty, so a value may be missing: remove it, or fill it"),
    Rule(_dot, None, None, "could be a zero or a missing value: write the value"),
    Rule(_dotted, None, None, DOTTED),
    Rule(_size, "header", None, "could be values, or the size of what follows"),
    Rule(_triplets, "header", False, f"could be the size of a sparse matrix: put {_BANNER} above it"),
    Rule(_flint, "header", False, "could start with a size, as FLINT prints it: remove that"),
    Rule(_column_numbers, "header", None, "could be values, or column numbers as pandas writes them"),
    Rule(_row_numbers, "index", None, "starts a column that could be values, or the numbers of the rows"),
    Rule(_digits, "bits", None, "could be decimal numbers, or a value for each digit"),
    Rule(_padded_bytes, "bits", False, "could be hexadecimal or binary: write hexadecimal with 0x"),
    Rule(_thousands, "bits", False, "or a line below may have thousands, or a decimal comma: save integers"),
    Rule(_shifts, "bits", False, "could start the shifts of a quasi-cyclic code: expand it to alist"),
)


def check(table: Outline, target: Target, rules: Iterable[Rule] = RULES) -> None:
    for find, switch, only, complaint in rules:
        # A header that was asked for is one line, so the first rule still holds for the others.
        if (only or not switch or getattr(target, switch) is None) and (found := find(table)):
            line = table.heading.first if found is True else found
            subject = quoted(line.text.strip()) if words(line.text) else "this line"
            message = at(line.line, line.column, f"{subject} {complaint}")
            if switch == "header" and only is None and table.heading.named:
                only = False  # The other value would take the line above for the header.
            raise unsettled(message, switch, only) if switch else Unsettled(message)


def check_digits(top: list[Piece], target: Target) -> None:
    """For brackets. They show the shape, which leaves the rules about how numbers are written."""
    cells = [re.findall(r"[\w.+-]+", piece.text)[:CORNER] for piece in top[:CORNER]]
    table = Outline(target.field, Heading([], top), list(filter(None, cells)))
    check(table, target, (rule._replace(only=False) for rule in RULES if rule.switch == "bits"))
