"""SMS, for operands and formulas alike: `rows columns M`, lines of `row column value`, and `0 0 0`."""

from collections.abc import Iterator

from mulacc.files.lines import Line, next_line
from mulacc.files.numbers import parse_rational
from mulacc.files.rows import is_label

END = "its closing '0 0 0'"
_KINDS = frozenset("MRIPZQ")  # of values: modular, rational, integer and so on. All are read alike


def is_header(cells: list[str]) -> bool:
    return len(cells) == 3 and cells[2].upper() in _KINDS and all(cell[:1].isdigit() for cell in cells[:2])


def entries(header: Line, lines: Iterator[Line]) -> Iterator[tuple[int, int, Line]]:
    """The row and column of each entry, from 0, and its line. `lines` is left after the closing one."""
    rows, columns = header.size()
    line = next_line(lines, header, END)
    if all(map(is_label, line.cells)):  # the names of the three columns
        line = next_line(lines, line, END)
    while not _closes(line):
        yield *line.place(rows, columns), line
        line = next_line(lines, line, END)


def _closes(line: Line) -> bool:
    line.expect("row", "column", "value")
    return line.cells[0].startswith("0") and not any(line.value(i, parse_rational) for i in range(3))
