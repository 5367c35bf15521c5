"""The lines above a table. They are passed over only when they cannot be a row of values gone wrong."""

from mulacc.errors import InvalidValue
from mulacc.files import rows
from mulacc.files.faults import at, quoted
from mulacc.files.text import Piece

SAY_WHICH = "say which with --header or --no-header (over HTTP, ?header=true or false)"


def check_heading(heading: Piece, delimiter: str | None, width: int) -> None:
    """Refuse a line unless it is a title, or a header for `width` columns."""
    cells = [rows.unquoted(cell) for cell in rows.split(heading.text, delimiter)]
    filled = [cell for cell in cells if cell]
    words = rows.words(heading.text)
    numbers = sum(not rows.is_label(word) and any(map(str.isdigit, word)) for word in words)
    if all(map(rows.is_label, filled)) and (len(filled) > 1 or not numbers):
        _check_names(heading, len(filled), delimiter, width)
    elif not _is_title(words, numbers, len(filled), width):
        column, cell = next(
            (i, cell) for i, cell in enumerate(cells, 1) if rows.is_label(cell) or i == len(cells)
        )
        complaint = (
            f"{quoted(cell)} is not a number, yet the line could be a row of values: "
            "correct it, or if it is a header, pass --header (over HTTP, ?header=true)"
        )
        raise InvalidValue(at(heading.line, column, complaint))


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
