"""The lines above a table. They are passed over only when they cannot be a row of values gone wrong."""

import re
import string

from mulacc.errors import AmbiguousInput, InvalidValue
from mulacc.fields import Field
from mulacc.files import rows
from mulacc.files.faults import at, quoted
from mulacc.files.text import Piece

_IF_A_HEADER = "if it is a header, pass --header (over HTTP, ?header=true)"
_HEXADECIMAL = re.compile(r"[-#$]?[0-9a-f]+h?", re.IGNORECASE)
_TRUTH = re.compile(r"t|f|yes|no", re.IGNORECASE)
_NUMBERED_NAME = re.compile(r"(?i:col(?:umn)?|poly(?:nomial)?|series|table|unnamed:|vector) \d+")
_GAP_POWER = re.compile(r"Z\([\d^]+\)(?:\^\d+)?")
_IN_ONE_LETTER = re.compile(r"[-+*^\d]*+([^\W\d_])(?:[-+*^\d]|\1)*+")


def check_not_values(heading: Piece, field: Field, width: int, header: bool | None) -> None:
    """Doubt a line of labels that could be values in another notation, or refuse it if it is no header."""
    cells = [rows.unquoted(word) for word in rows.words(heading.text)]
    if len(cells) == 1 < width or not (notation := _notation(cells, field)):
        return
    complaint = f"{quoted(heading.text.strip())} could be {notation}: write decimal or 0x integers"
    if header is False:
        raise InvalidValue(at(heading.line, 1, complaint))
    raise AmbiguousInput(f"line {heading.line} was skipped as a header, but {complaint}, or {_IF_A_HEADER}")


def doubt_second_header(headings: list[Piece], delimiter: str | None, field: Field, width: int) -> None:
    """A header that was asked for is one row. A second of the same width may be values gone wrong."""
    table = ((one.line, list(map(rows.unquoted, rows.split(one.text, delimiter)))) for one in headings)
    full = [(line, filled) for line, cells in table if len(filled := list(filter(None, cells))) == width]
    for line, cells in full[1:]:
        if not all(map(rows.is_label, cells)) or _notation(cells, field):
            raise AmbiguousInput(
                f"lines {full[0][0]} and {line} were both skipped, but the second could be a row of values: "
                "correct it, or leave only one line above the values"
            )


def _notation(cells: list[str], field: Field) -> str | None:
    if all(map(_HEXADECIMAL.fullmatch, cells)) and (field.family == "binary" or not _are_names(cells)):
        return "a row of hexadecimal values"
    if all(map(_TRUTH.fullmatch, cells)) and not _are_names(cells):
        return "a row of truth values"
    letters = {match and match[1] for match in map(_IN_ONE_LETTER.fullmatch, cells)}
    if all(map(_GAP_POWER.fullmatch, cells)) or (
        field.degree > 1 and len(letters) == 1 and None not in letters and not _are_numbered(cells)
    ):
        return "a row of elements written with a generator"
    return None


def _are_names(cells: list[str]) -> bool:
    """Whether cells run as names do: one letter alone, `a, b, c` or `c0, c1, c2`."""
    letters = "".join(cells).lower()
    return (len(letters) == len(cells) and letters in string.ascii_lowercase) or _are_numbered(cells)


def _are_numbered(cells: list[str]) -> bool:
    letter = cells[0][:1]
    return any(cells == [f"{letter}{i}" for i in range(start, start + len(cells))] for start in (0, 1))


def check_heading(heading: Piece, delimiter: str | None, width: int, *, set_apart: bool) -> None:
    """Refuse a line unless it is a title, or a header for `width` columns.

    It is `set_apart` if more empty rows follow it than lie between the rows of values.
    """
    cells = [rows.unquoted(cell) for cell in rows.split(heading.text, delimiter)]
    filled = [cell for cell in cells if cell]
    words = rows.words(heading.text)
    numbers = sum(not rows.is_label(word) and any(map(str.isdigit, word)) for word in words)
    if width == 1 and (_NUMBERED_NAME.fullmatch(" ".join(filled)) or (set_apart and len(words) > 1)):
        return
    if all(map(rows.is_label, filled)) and (len(filled) > 1 or not numbers):
        _check_names(heading, len(filled), delimiter, width)
    elif not _is_title(words, numbers, len(filled), width):
        column, cell = next(
            (i, cell) for i, cell in enumerate(cells, 1) if rows.is_label(cell) or i == len(cells)
        )
        complaint = f"{quoted(cell)} is not a number, yet the line could be a row of values"
        raise InvalidValue(at(heading.line, column, f"{complaint}: correct it, or {_IF_A_HEADER}"))


def _is_title(words: list[str], numbers: int, cells: int, width: int) -> bool:
    """Whether a line has too few numbers for a row, or far more words than numbers."""
    if "=" in words[:2] or not any(map(rows.is_word, words)):
        return False
    if cells == width > 1:
        return False
    return numbers < width or sum(map(rows.is_word, words)) > numbers


def _check_names(heading: Piece, names: int, delimiter: str | None, width: int) -> None:
    """A header that names other columns than those below it points at values that are missing or extra."""
    text = heading.text
    a_sentence = delimiter is None or f"{delimiter} " in text
    too_many = names > width and not a_sentence
    unnamed_index = names == width - 1 > 1 and text.startswith('"') and text.count('"') == 2 * names
    if too_many or unnamed_index:
        complaint = f"the header names {names} columns, but the rows have {width} values"
        raise InvalidValue(at(heading.line, min(names, width) + 1, complaint))
