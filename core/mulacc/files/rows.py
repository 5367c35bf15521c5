"""Cutting the lines of a table into cells, and telling labels from data."""

import csv
import itertools
import re
from collections.abc import Iterator

from mulacc.files.text import PIECE, Piece

# What spreadsheets and languages write for a value that they lack, or that is no integer.
_NO_VALUE = r"#[A-Z/0]{3,}[!?]|#N/A|#NV|#{3,}(?=\s*[,;\t])|#{3,}\s+-?\d"
_NOT_A_LABEL = re.compile(
    rf"(?:{_NO_VALUE}|<?n/?a>?|nan|inf(?:inity)?|null|none|nil|true|false|missing|err:\d+)", re.IGNORECASE
)
_COMMENT = re.compile(rf"\s*+(?!{_NO_VALUE})(?:#|%|//|```)")
_STARTS_AS_NUMBER = re.compile(r"""[\s"'=\[({$€£+\-.]*\d""")
_WORD = re.compile(r"[^\W\d_]{3}")
_QUOTED = re.compile(r'"[^"]*"')
_SEPARATORS = re.compile(r"[\s,;|]+")
_FILLED = re.compile(r'[^\s,;|"]')
_RULE = re.compile(r"[\s|:+]*[-=_]{3}[\s|:+=_-]*")
_LOOK_AHEAD = 1000  # lines


def is_blank(text: str) -> bool:
    """Whether a line has no content: it is empty, all delimiters, a rule or a comment."""
    return (
        not (_FILLED.search(text) or is_empty_cell(text)) or is_comment(text) or bool(_RULE.fullmatch(text))
    )


def is_empty_cell(text: str) -> bool:
    """How a CSV writer saves an empty row of a single column."""
    return text.strip() == '""'


def is_comment(text: str) -> bool:
    return bool(_COMMENT.match(text))


class ContentFilter:
    """Given a text's pieces in order, says of each whether its line has content."""

    def __init__(self) -> None:
        self._content = True

    def __call__(self, piece: Piece) -> bool:
        text, _, column, ends_line = piece
        if column == 1:
            self._content = text[:1].isdigit() or not (is_blank if ends_line else is_comment)(text)
        return self._content


def look_ahead(source: Iterator[Piece], past_first: bool) -> tuple[list[Piece], Iterator[Piece]]:
    """The starts of the first lines with content, and all the same pieces again.

    `past_first` asks for the second line even if the first is very long.
    """
    seen, size = [], 0
    for piece in itertools.islice(source, _LOOK_AHEAD):
        seen.append(piece)
        if (size := size + len(piece.text)) > 2 * PIECE and (not past_first or piece.line > seen[0].line):
            break
    top = [piece for piece in filter(ContentFilter(), seen) if piece.column == 1 or piece is seen[0]]
    return top, itertools.chain(seen, source)


def is_label(cell: str) -> bool:
    """Whether a cell is a name, and not a number, a mistyped one or the mark of a missing one."""
    cell = cell.strip(" \t\"'")
    if _NOT_A_LABEL.fullmatch(cell.lstrip("+-")) or not any(map(str.isalpha, cell)):
        return False
    return not _STARTS_AS_NUMBER.match(cell) or any(map(is_word, cell.split()[1:]))


def is_word(token: str) -> bool:
    return is_label(token) and bool(_WORD.search(token))


def words(text: str) -> list[str]:
    """A line's tokens, whatever the delimiter."""
    return [word for word in _SEPARATORS.split(text) if word.strip('"')]


def find_delimiter(text: str) -> str | None:
    """The delimiter of a row of values. None stands for runs of spaces, perhaps with a bar at each end."""
    bare = _QUOTED.sub("0", text)
    if ";" not in bare and "\t" in re.sub(r",\s+", ",", bare.strip()):
        return "\t"
    return next((mark for mark in ";,|\t" if mark in bare.strip(" |")), None)


def split(piece: Piece, delimiter: str | None) -> list[str]:
    text = piece.text if piece.ends_line else piece.text.rstrip().removesuffix(delimiter or "")
    if delimiter is None and '"' not in text:
        return text.strip(" |").split()
    if '"' in text and not text.count('"') % 2:
        line = text if delimiter else " ".join(text.strip(" |").split())
        try:
            return next(csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True, strict=True))
        except csv.Error:
            pass
    return text.split(delimiter)


def unquoted(cell: str) -> str:
    """Without the quotes, `="…"` or leading apostrophe that keep a spreadsheet from rounding."""
    cell = cell.strip()
    for opening, closing in (('="', '"'), ('"', '"'), ("'", "'"), ("'", "")):
        if cell.startswith(opening) and cell.endswith(closing) and len(cell) >= len(opening + closing):
            return cell[len(opening) : len(cell) - len(closing)].strip()
    return cell


def filled(piece: Piece, delimiter: str | None) -> tuple[int, list[str]]:
    """The number of empty cells with which a line starts, and the cells that hold something."""
    cells = list(map(unquoted, split(piece, delimiter)))
    return next((i for i, cell in enumerate(cells) if cell), 0), list(filter(None, cells))
