"""Cutting the lines of a table into cells, and telling labels from data."""

import csv
import re

from mulacc.files.text import Piece

# What spreadsheets and languages write for a value that they lack, or that is no integer.
_NO_VALUE = r"#[A-Z/0]{3,}[!?]|#N/A|#NV|#{3,}(?=\s*[,;\t])|#{3,}\s+-?\d"
_NOT_A_LABEL = re.compile(
    rf"(?:{_NO_VALUE}|<?n/?a>?|nan|inf(?:inity)?|null|none|nil|true|false|missing|err:\d+)", re.IGNORECASE
)
_COMMENT = re.compile(rf"\s*(?!{_NO_VALUE})(?:#|%|//|```)")
_STARTS_AS_NUMBER = re.compile(r"""[\s"'=\[({$€£+\-.]*\d""")
_WORD = re.compile(r"[^\W\d_]{3}")
_QUOTED = re.compile(r'"[^"]*"')
_SEPARATORS = re.compile(r"[\s,;|]+")
_FILLED = re.compile(r"[^\s,;|]")
_RULE = re.compile(r"[\s|:+]*[-=_]{3}[\s|:+=_-]*")


def is_blank(text: str) -> bool:
    """Whether a line has no content: it is empty, all delimiters, a rule or a comment."""
    return not _FILLED.search(text) or is_comment(text) or bool(_RULE.fullmatch(text))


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


def is_prose(text: str) -> bool:
    """Whether a line has a label in it, so that it cannot be the first row of values."""
    return any(map(is_label, words(text[:1000])))


def find_delimiter(text: str) -> str | None:
    """The delimiter of a row of values. None stands for runs of spaces."""
    bare = _QUOTED.sub("0", text)
    if ";" not in bare and "\t" in re.sub(r",\s+", ",", bare.strip()):
        return "\t"
    return next((mark for mark in ";,|\t" if mark in bare), None)


def split(text: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return text.split()
    if '"' not in text or text.count('"') % 2:
        return text.split(delimiter)
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return text.split(delimiter)


def unquoted(cell: str) -> str:
    """Without the quotes, `="…"` or leading apostrophe that keep a spreadsheet from rounding."""
    cell = cell.strip()
    for opening, closing in (('="', '"'), ('"', '"'), ("'", "'"), ("'", "")):
        if cell.startswith(opening) and cell.endswith(closing) and len(cell) >= len(opening + closing):
            return cell[len(opening) : len(cell) - len(closing)].strip()
    return cell
