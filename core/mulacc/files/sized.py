"""Text that starts with its size and is no table: LinBox's dense format, MeatAxe's, and MacKay's alist."""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any

from numpy.typing import NDArray

from mulacc.errors import InvalidValue
from mulacc.files import rows
from mulacc.files.declared import check_field
from mulacc.files.faults import MalformedFile, at
from mulacc.files.lines import Line, cells_of, lines_of
from mulacc.files.numbers import parse_integer
from mulacc.files.target import Matrix, ScatteredSpool, Spool
from mulacc.files.text import Piece

MEATAXE = re.compile(r"""\s*(?:\w+ := ")?(matrix|polynomial|permutation)((?: +[a-z]+=\d+){1,3})[";\s]*""")
_NUMBERS = re.compile(r"(?:[0-9]{1,10};){1,3}[0-9]{1,10}")
_NOT_BINARY = "An alist with a value after each place, for a non-binary code, is not read"


def find_layout(top: list[Piece], order: int | None) -> str:
    """One of alist, sized, meataxe and table, from how many numbers the first lines have."""
    if not _NUMBERS.fullmatch(";".join(first := cells_of(top[0].text))) or not top[0].ends_line:
        return "table"
    size, lines = list(map(int, first)), [cells_of(piece.text) for piece in top]
    odd = next((i for i, line in enumerate(lines) if len(line) != len(size)), 0)
    if len(size) == 4 and size[0] in (1, 6) and (len(lines[odd]) == 1 or order == size[1] > 9):
        return "meataxe"
    if not odd or not size[0] or not all(re.fullmatch(r"[+-]?\d+", cell) for cell in lines[odd]):
        return "table"

    def has(line: int, count: int) -> bool:
        return line < len(top) and (len(lines[line]) == count or not top[line].ends_line)

    if len(size) == 3 and odd == 1:
        if (has(1, 2) and has(2, size[0])) or (has(1, size[0]) and has(2, size[1]) and size[0] != size[1]):
            raise InvalidValue("the file is a non-binary alist, which is not read: save it as Matrix Market")
        if len(lines[1]) > 3 and len(lines[1]) in size[:2]:
            raise InvalidValue("the file has the shifts of a quasi-cyclic code: expand it to alist")
    if len(size) > 2:
        return "table"
    if odd == 2 + (size[0] == 2) and has(odd, size[size[0] == 2]):
        return "alist"
    # A CSV file with a short row is commoner than one with a size, so its rows must be as long as stated.
    spaced = not re.search("[,;]", top[0].text.rstrip(" \t,;"))
    return "sized" if spaced or (odd == 1 and len(lines[1]) == size[1] > 2) else "table"


def read_entries(size: Line, lines: Iterable[Line], spool: Spool) -> NDArray[Any]:
    """The entries of a matrix row by row, in lines of any length."""
    (height, width), target, count, last = size.size(), spool.target, 0, size
    for last in lines:
        values = target.plain_elements(last.cells)
        spool.extend(values or [last.value(i, target.element) for i in range(len(last.cells))])
        count += len(last.cells)
    if count != height * width:
        complaint = f"if line {size.number} is a size, {height * width} values should follow it, not {count}"
        raise last.fault(len(last.cells) - 1, f"{complaint}; and if it is a row, the others differ in length")
    return spool.finish(target.table_shape(height, width))


def read_meataxe(source: Iterator[Piece], spool: Spool) -> NDArray[Any]:
    """`matrix field=5 rows=2 cols=3` or `1 5 2 3`. Up to GF(9), each digit is a value."""
    first = next(source)
    stated = dict(zip(("mode", "field", "rows", "cols"), cells_of(first.text), strict=False))
    if header := MEATAXE.fullmatch(first.text):
        stated = dict(re.findall(r"(\w+)=(\d+)", header[2]))
        if header[1] != "matrix" or len(stated.keys() & {"field", "rows", "cols"}) < 3:
            raise InvalidValue(
                at(first.line, 1, "of MeatAxe's text, only a matrix with its field and size is read")
            )
    check_field(f"GF({stated['field']})", spool.target.field)
    lines = lines_of(filter(rows.ContentFilter(), source))
    if len(stated["field"]) == 1:
        lines = (line._replace(cells=list("".join(line.cells))) for line in lines)
    return read_entries(Line(first.line, [stated["rows"], stated["cols"]]), lines, spool)


def read_alist(lines: Iterator[Line], spool: ScatteredSpool) -> Matrix:
    """`columns rows`, the largest weights, each column's and row's weight, and then the places of their ones.

    Zeros pad the lists of places. The rows' lists repeat the columns', and may be left out.
    """
    size = next(lines)
    width, height = size.size()
    spool.target.check_shape(height, width)
    spool.target.hold(24 * (height + width))  # for their weights
    numbers = ((line.value(i, parse_integer), line, i) for line in lines for i in range(len(line.cells)))
    weights = [value for value, _, _ in itertools.islice(numbers, 2, 2 + width + height)]
    places: Iterator[tuple[int, Line, int]] = (number for number in numbers if number[0])

    def ones(counts: list[int], bound: int, kind: str) -> Iterator[tuple[int, int, int]]:
        for index, weight in enumerate(counts):
            for _ in range(weight):
                value, line, i = next(places, (0, size, 0))
                if not value:
                    raise MalformedFile("the alist file ends before its last list, so it has been cut off")
                if not 1 <= value <= bound:
                    raise line.fault(i, f"in this alist file, a {kind} is from 1 to {bound}. {_NOT_BINARY}")
                yield index, value - 1, line.number

    if len(weights) < width + height or min(weights) < 0 or sum(weights[:width]) != sum(weights[width:]):
        raise MalformedFile("the file starts as alist does, but the weights of its columns and rows differ")
    digest = 0
    for column, row, line in ones(weights[:width], height, "row"):
        spool.put(row * width + column, 1, line)
        digest += _mixed(row * width + column)
    if following := next(places, None):
        places = itertools.chain([following], places)
        digest -= sum(_mixed(i * width + j) for i, j, _ in ones(weights[width:], width, "column"))
        if digest or next(places, None):
            raise MalformedFile(f"the alist's lists of rows and of columns do not agree. {_NOT_BINARY}")
    return spool.finish_matrix(height, width)


def _mixed(position: int) -> int:
    """Sums of these tell two sets of positions apart, in any order."""
    return hash(position.to_bytes(8, "little"))
