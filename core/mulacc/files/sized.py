"""Text that starts with its size and is no table: LinBox's dense format, and MacKay's alist."""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any

from numpy.typing import NDArray

from mulacc.errors import InvalidValue
from mulacc.files import rows
from mulacc.files.faults import MalformedFile, at
from mulacc.files.lines import Line, cells_of
from mulacc.files.numbers import MAX_DIGITS, parse_integer
from mulacc.files.sparse import Matrix
from mulacc.files.target import ScatteredSpool, Spool
from mulacc.files.text import Piece

_SIZE = re.compile(r'\s*"?[0-9]{1,10}"?(?:\s+|\s*[,;]\s*)"?[0-9]{1,10}"?[\s,;]*')
_NUMBER = re.compile(r"[+-]?[0-9]+")
_LOOK_AHEAD = 1000  # lines


def find_layout(source: Iterator[Piece]) -> tuple[str, Iterator[Piece]]:
    """One of alist, sized and csv, and the same pieces again. What could be a table is one."""
    seen, lines, has_content = list[Piece](), list[list[str]](), rows.ContentFilter()
    layout = "csv"
    for piece in itertools.islice(source, _LOOK_AHEAD):
        seen.append(piece)
        if not _SIZE.fullmatch(seen[0].text) or not seen[0].ends_line:
            break
        if not has_content(piece):
            continue
        lines.append(cells := cells_of(piece.text))
        if len(cells) != 2 or not piece.ends_line:
            layout = _ragged(lines, piece, spaced=not re.search("[,;]", seen[0].text.rstrip(" \t,;")))
            break
    return layout, itertools.chain(seen, source)


def _ragged(lines: list[list[str]], piece: Piece, *, spaced: bool) -> str:
    """The last of the lines is the first that has not two cells."""
    cells = lines[-1]
    if not all(map(_NUMBER.fullmatch, lines[0] + cells[: None if piece.ends_line else -1])):
        return "csv"
    first, second = map(int, lines[0])
    if len(lines) == 3 + (first == 2) and (
        len(cells) == (second if first == 2 else first) or not piece.ends_line
    ):
        return "alist"
    # A CSV file with a short row is commoner than one with a size, so its rows must be as long as stated.
    return "sized" if spaced or (len(lines) == 2 and len(cells) == second > 2) else "csv"


def _lines(source: Iterable[Piece]) -> Iterator[Line]:
    """A long line comes in several parts, cut between its cells."""
    carry = ""
    for piece in filter(rows.ContentFilter(), source):
        text, carry = carry + piece.text, ""
        if not piece.ends_line:
            cut = max(map(text.rfind, " \t,;")) + 1
            text, carry = text[:cut], text[cut:]
        if len(carry) > MAX_DIGITS:
            raise InvalidValue(at(piece.line, 1, f"a value is longer than {MAX_DIGITS} characters"))
        if cells := cells_of(text):
            yield Line(piece.line, cells)


def read_sized(source: Iterable[Piece], spool: Spool) -> NDArray[Any]:
    """`rows columns`, and then the entries row by row, in lines of any length."""
    lines, target = _lines(source), spool.target
    size = next(lines)
    (height, width), count, uneven = size.size(), 0, None
    for line in lines:
        uneven = uneven or (line if len(line.cells) != 2 else None)
        values = None if "_" in "".join(line.cells) else target.plain_elements(line.cells)
        spool.extend(values or [line.value(i, target.element) for i in range(len(line.cells))])
        count += len(line.cells)
    if count != height * width:
        found = len((line := uneven or size).cells)
        raise line.fault(
            min(found, 2),
            f"this row has {found} values, but line {size.number} has 2; and if that line is a size, "
            f"{height * width} values should follow it, not {count}",
        )
    return spool.finish(target.table_shape(height, width))


def read_alist(source: Iterable[Piece], spool: ScatteredSpool) -> Matrix:
    """`columns rows`, the largest weights, each column's and row's weight, and then the places of their ones.

    Zeros pad the lists of places. The rows' lists repeat the columns', and may be left out.
    """
    lines = _lines(source)
    size = next(lines)
    width, height = size.size()
    spool.check_shape(height, width)
    numbers = ((line.value(i, parse_integer), line, i) for line in lines for i in range(len(line.cells)))
    next(numbers), next(numbers)
    weights = [value for value, _, _ in itertools.islice(numbers, width + height)]
    places = (number for number in numbers if number[0])

    def ones(counts: list[int], bound: int, kind: str) -> Iterator[tuple[int, int, int]]:
        for index, weight in enumerate(counts):
            for _ in range(weight):
                value, line, i = next(places, (0, size, 0))
                if not value:
                    raise MalformedFile("the alist file ends before its last list, so it has been cut off")
                if not 1 <= value <= bound:
                    raise line.fault(i, f"in this alist file, a {kind} is from 1 to {bound}")
                yield index, value - 1, line.number

    if (
        len(weights) < width + height
        or min(weights, default=0) < 0
        or sum(weights[:width]) != sum(weights[width:])
    ):
        raise MalformedFile(
            "the file starts as alist does, but the weights of its columns and rows do not agree"
        )
    digest = 0
    for column, row, line in ones(weights[:width], height, "row"):
        spool.put(row * width + column, 1, line)
        digest += _mixed(row * width + column)
    if following := next(places, None):
        places = itertools.chain([following], places)  # type: ignore[assignment]
        digest -= sum(
            _mixed(row * width + column) for row, column, _ in ones(weights[width:], width, "column")
        )
        if digest or next(places, None):
            raise MalformedFile(
                "in the alist file, the lists of the rows do not agree with those of the columns"
            )
    return spool.finish_matrix(height, width)


def _mixed(position: int) -> int:
    """Sums of these tell two sets of positions apart, in any order."""
    return hash(position.to_bytes(8, "little"))
