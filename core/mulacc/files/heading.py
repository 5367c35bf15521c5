"""The lines above a table's values: titles, and a header, which may show that the rows are numbered."""

import re

from mulacc.files import rows
from mulacc.files.faults import Unsettled, at
from mulacc.files.text import Piece

_NUMBERED_NAME = re.compile(r"(?i:col(?:umn)?|poly(?:nomial)?|series|table|unnamed:|vector) \d+")
_SIZE_AND_TYPE = re.compile(r"\s*\d+(?:[x×]\d+|-element) [A-Za-z][^,;\t]*")  # as MATLAB and Julia print it


def are_numbered(cells: list[str]) -> bool:
    """Whether they run as `0, 1, 2` or `V1, V2, V3` do."""
    stem = cells[0][:-1]
    return any(cells == [f"{stem}{start + i}" for i in range(len(cells))] for start in (0, 1))


class Heading:
    """From the lines that have labels, the first rows below them, and the switches `header` and `index`."""

    def __init__(
        self, above: list[Piece], top: list[Piece], header: bool | None = None, index: bool | None = None
    ) -> None:
        self.above = [line for line in above if not rows.is_empty_cell(line.text)]
        self.empty_cell = above[-1] if above[-1:] != self.above[-1:] else None
        last = self.above[-1] if self.above else None
        self._lay_out(last, top)
        is_header = last and (self.named or self.has_names or not self.is_title(last))
        self.asked = last if header and is_header else None  # the line that the switch stands for
        if (header and not self.asked) or (header is not False and _heads_an_index(top)):
            if len(self.names) > 1 and not are_numbered(self.cells(top[0])):
                complaint = "it is unclear whether this line is the header, or a title above it: remove one"
                raise Unsettled(at(self.above[-1].line, 1, complaint))
            if len(top) == 1:
                raise Unsettled(at(top[0].line, 1, "the file has a header, but no values"))
            self._lay_out(top[0], top[1:])
        # R and pandas name one column fewer than they print, and R quotes the numbers of its rows.
        starts = [cell for line in self._top[:3] for cell in self.cells(line)[:1]]
        counted = starts[:1] in (["0"], ["1"]) and are_numbered(starts)
        quoted = self.first.text.startswith('"1"') and self.first.text.count('"') == 2 <= self.width
        alike = len(self.names) > 2 and len({name[0].isupper() for name in self.names}) == 1
        shown = self.has_corner or (counted and (quoted or (self.one_short and (self.has_names or alike))))
        self.indexed = shown if index is None else index
        # What MATLAB and Macaulay2 print has values alone.
        barred = self.delimiter is None and self.first.text.lstrip().startswith("|")
        self.is_print = barred or bool(last and last.text.rstrip().endswith("="))

    def _lay_out(self, line: Piece | None, top: list[Piece]) -> None:
        """With that line as the header, if it is one."""
        self._top, self.first = top, top[0]
        self.delimiter = delimiter = rows.find_delimiter(self.first.text)
        self.margin, values = rows.filled(self.first, delimiter)
        margin, names = rows.filled(line, delimiter) if line else (0, [])
        self.names, self.width, text = names, len(values), line.text if line else ""
        labels = bool(names) and (all(map(rows.is_label, names)) or are_numbered(names))
        cut = len(names) > 100 and line is not None and not (line.ends_line and self.first.ends_line)
        self.named = len(names) == self.width or cut  # A line that was cut cannot be counted.
        self.one_short = labels and len(names) == self.width - 1
        self.has_corner = margin == self.margin + 1 and (len(names) >= self.width - 1 > 0 or cut)
        # Whether the line is a row of names beyond doubt, and not a title of as many words.
        aligned = text.startswith(" ") and len(text.rstrip()) == len(self.first.text.rstrip())
        parted = text.startswith('"') or (delimiter is not None and f"{delimiter} " not in text)
        short = not any(name.isalpha() and len(name) > 2 for name in names)
        several = len(names) > 1 and (parted or short)
        self.has_names = labels and (several or aligned or self.has_corner or names in (["0"], ["V1"]))

    def cells(self, line: Piece) -> list[str]:
        return rows.filled(line, self.delimiter)[1]

    def is_title(self, line: Piece) -> bool:
        """Whether it is all names, has too few numbers for a row, or has far more words than numbers."""
        cells, words = self.cells(line), rows.words(line.text)
        numbers = sum(not rows.is_label(word) and any(map(str.isdigit, word)) for word in words)
        if not numbers and (words[-1] == "=" or all(map(rows.is_label, cells))):
            return True
        if (len(cells) > 1 and all(map(rows.is_label, cells))) or _SIZE_AND_TYPE.fullmatch(line.text):
            return True
        if self.width == 1:
            spacing = self._top[:2][-1].line - self.first.line or 1
            set_apart = self.first.line - line.line > spacing * (len(self.above) - self.above.index(line))
            if _NUMBERED_NAME.fullmatch(" ".join(cells)) or (set_apart and len(words) > 1):
                return True
        long_words = sum(map(rows.is_word, words))
        if "=" in words[:2] or not long_words or len(cells) == self.width > 1:
            return False
        return numbers < self.width or long_words > numbers


def _heads_an_index(top: list[Piece]) -> bool:
    """Whether the first line is 0, 1, … above all the columns but the first, as pandas writes it."""
    delimiter = rows.find_delimiter(top[:2][-1].text)
    (margin, names), (indent, row) = (rows.filled(line, delimiter) for line in (top[0], top[:2][-1]))
    short = margin == indent + 1 or (len(row) == len(names) + 1 and row[0] == "0" and top[0].ends_line)
    return short and names[:1] == ["0"] and are_numbered(names)
