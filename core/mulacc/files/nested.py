"""Brackets: JSON, and arrays as Python, NumPy, galois, Sage, PARI, MATLAB and Mathematica print them."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray

from mulacc.errors import InvalidValue
from mulacc.files.declared import check_orders
from mulacc.files.faults import MalformedFile, Unsettled, at, quoted
from mulacc.files.numbers import in_full
from mulacc.files.target import MAX_AXES, Spool
from mulacc.files.text import Piece

# What may stand before the first bracket: `A =`, `Out[3]:`, `{"values":`, then `array(` or `matrix(GF(7),`.
OPENING = re.compile(
    r"""\s*+(?:(?:[^\W\d][\w ]{0,40}(?:\[\d+\])?|%\d+|\{?\s*"values")\s*(?::=|[=:])\s*)?
    (?:(?P<call>[A-Za-z_][\w.]*)(?:\(\s*(?:[A-Z][\w/]*(?:\([\d^*]+\))?\s*,\s*)?(?=[\[{])|\ ?(?=\{)))?
    (?=(?!\{\s*")[\[({]\s*(?:[\[\]{}("'+\-.\d]|np\.|Mod\(|null|true|false|NaN|None|$))""",
    re.VERBOSE,
)
# Calls that only hold their list: array, Matrix, fmpz_mat, a galois field.
_HOLDS = re.compile(
    r"(?i:(?:as|nd)?array|(?:\w*dense)?matrix|(?:\w+_)?mat|vec|vector|tensor|list|tuple|u?int\d+)|G?F\w*"
)
_CLOSING = re.compile(r"(?:,\s*(?:dtype|order|shape)=(?:\([\d, ]*\)|[\w.^'<>|]+)\s*)*\)?(?:\*1)?\s*[;}]{0,2}")
_SCALAR_CALL = re.compile(r"(?:np\.u?int\d++|Mod)\((-?\d++)(?:, *+\d++)?\)")
_SUBDIVISION = re.compile(r"\s*\[-[-+]*\]\s*")  # Sage's line between the blocks of a matrix
_RUN_OR_MARK = re.compile(r"[^][(){};]+|.")
_VALUE_OR_COMMA = re.compile(r"""\s*(,|"[^"]*"|'[^']*'|[^\s,]+)""")
_CLOSER = {"[": "]", "(": ")", "{": "}"}
_WRAPPED = 50  # NumPy breaks no line of fewer characters


def read_nested(source: Iterator[Piece], spool: Spool) -> NDArray[Any]:
    first, lists = next(source), _Lists(spool)
    opening = OPENING.match(first.text)
    assert opening
    if (call := opening["call"]) and not _HOLDS.fullmatch(call.rpartition(".")[2]):
        complaint = "may change its list, as poly1d reverses it: save the list alone, lowest degree first"
        raise Unsettled(at(first.line, 1, f"{quoted(call + '(…)')} {complaint}"))
    check_orders(opening[0], spool.target.field)
    first = first._replace(text=first.text[opening.end() :], column=opening.end() + 1)
    for piece in itertools.chain([first], source):
        lists.feed(piece)
    return spool.finish(lists.shape())


class _Lists:
    """Follows the brackets, and checks that the lists at each depth are alike.

    Depth 0 is the file itself, since Sage prints a matrix as one list for each row, with none round them.
    In a single list, semicolons or the ends of lines part the rows.
    """

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._closers: list[str] = []
        self._counts = [0]  # the items so far in each open list
        self._lengths: dict[int, int] = {}  # by depth
        self._value_depth: int | None = None
        self._commas: bool | None = None  # whether commas part the items
        self._after_comma = False
        self._rows, self._row_start = 0, 0  # in a single list: those that have ended, and their values
        self._widths: set[int] = set()
        self._line_end = 0  # the column at which a line has ended since the last value
        self._parted = False  # whether they are rows for certain, and not lines that were wrapped
        self._tail: str | None = None  # what follows the last bracket
        self._tail_place = (1, 1)
        self._line, self._column = 1, 1

    def feed(self, piece: Piece) -> None:
        text, self._line, column, ends_line = piece
        if not self._closers and (_SUBDIVISION.fullmatch(text) or text.lstrip().startswith(("#", "```"))):
            return
        if "np." in text or "Mod" in text:
            check_orders(text, self._spool.target.field)
            text = _SCALAR_CALL.sub(lambda call: call[1].ljust(len(call[0])), text)
        for match in _RUN_OR_MARK.finditer(text):
            self._column = column + match.start()
            token = match[0]
            if self._tail is None and token in _CLOSER:
                self._open(token)
            elif not self._closers:
                self._outside(token)
            elif token in "])}":
                self._close(token)
            elif token == ";":
                self._semicolon()
            elif not self._plain_run(token):
                self._run(token)
        if ends_line and self._in_a_row():
            self._line_end = self._line_end or column + len(text)

    def shape(self) -> tuple[int, ...]:
        if self._closers:
            raise MalformedFile(self._here("the file ends inside a list, so it has been cut off"))
        shape = tuple(length for _, length in sorted(self._lengths.items()))
        target, tail = self._spool.target, self._tail or ""
        check_orders(tail, target.field)
        is_vector = len(shape) == self._counts[0] == 1 and self._rows < 2
        if not _CLOSING.fullmatch(tail.lstrip("~'" * is_vector)):  # A transposed vector is the same.
            raise MalformedFile(at(*self._tail_place, f"{quoted(tail)} follows the array"))
        if not self._counts[0]:
            raise MalformedFile(self._here("the file has a rule between rows, but no values"))
        if self._counts[0] > 1:
            return target.table_shape(self._counts[0], shape[0])
        if self._rows > 1 and self._parted:
            return target.table_shape(self._rows, *self._widths)
        if self._rows > 1 and len(self._widths) == 1 < max(self._widths) and not target.vector:
            raise Unsettled(self._here("the lines could be rows, or one wrapped vector: add ; or commas"))
        return shape

    def _in_a_row(self) -> bool:
        """Whether the only list is open, and has values since the last row ended."""
        return (
            len(self._closers) == self._value_depth == self._counts[0] == 1
            and self._counts[1] > self._row_start
        )

    def _semicolon(self) -> None:
        if not self._in_a_row():
            raise MalformedFile(self._here("a semicolon stands where no row of a single list ends"))
        self._parted = True
        self._end_row()

    def _end_row(self) -> None:
        self._widths.add(width := self._counts[1] - self._row_start)
        self._rows, self._row_start, self._after_comma = self._rows + 1, self._counts[1], False
        if self._parted and len(self._widths) > 1:
            raise InvalidValue(self._here(f"this row has {width} values, and those above it have not"))

    def _here(self, complaint: str) -> str:
        return at(self._line, self._column, complaint)

    def _pointer(self) -> str:
        """Of the item that comes next."""
        place = [count - 1 for count in self._counts[:-1]] + self._counts[-1:]
        return "".join(f"/{index}" for index in place[self._counts[0] == 1 :])

    def _outside(self, token: str) -> None:
        if self._tail is None and not token.isspace():
            self._tail, self._tail_place = "", (self._line, self._column)
        if self._tail is not None:
            self._tail = (self._tail + token.strip())[:200]

    def _open(self, bracket: str) -> None:
        depth = len(self._closers)
        if depth == self._value_depth:
            raise InvalidValue(self._here("a list stands where a number should"), self._pointer())
        if depth == MAX_AXES:
            raise InvalidValue(self._here(f"lists are nested more than {MAX_AXES} deep"))
        if depth:
            self._check_separator()
        elif len(self._lengths) > 1 or self._parted:
            raise MalformedFile(self._here("a second array follows the first"))
        self._counts[-1] += 1
        self._counts.append(0)
        self._closers.append(_CLOSER[bracket])

    def _close(self, bracket: str) -> None:
        depth = len(self._closers)
        if self._in_a_row():
            self._end_row()
        if bracket != self._closers.pop():
            raise MalformedFile(self._here(f"{bracket!r} closes a bracket of the other kind"))
        count = self._counts.pop()
        if count != self._lengths.setdefault(depth, count):
            complaint = f"this list has {count} items, but the first like it has {self._lengths[depth]}"
            self._counts[-1] -= 1
            raise InvalidValue(self._here(complaint), self._pointer())
        self._after_comma = False

    def _check_separator(self) -> None:
        """Commas part all items or none, since `[1 000, 2]` may have two items or three."""
        if self._counts[-1] > self._row_start * (self._counts[0] == 1):
            if self._commas not in (None, self._after_comma):
                raise MalformedFile(self._here("some items are parted by commas and others are not"))
            self._commas = self._after_comma
        self._after_comma = False

    def _begin_values(self) -> None:
        depth = len(self._closers)
        if depth + 1 in self._lengths:
            raise InvalidValue(self._here("a number stands where a list should"), self._pointer())
        self._value_depth = depth
        if self._line_end and self._in_a_row() and not self._after_comma:
            self._parted |= not self._rows and self._line_end < _WRAPPED and self._counts[1] > 1
            self._end_row()
        self._line_end = 0
        self._check_separator()

    def _plain_run(self, run: str) -> bool:
        """Take a run of ordinary integers all at once, if it is one."""
        if self._commas is None:
            return False
        items, comma_follows = run.rstrip(), run.rstrip().endswith(",")
        tokens = items.removesuffix(",").split(",") if self._commas else items.split()
        if '"' in run and all(token.count('"') == 2 and token.strip()[0] == '"' for token in tokens):
            tokens = [token.strip().removesuffix('"')[1:] for token in tokens]
        values = self._spool.target.plain_elements(tokens)
        if not values:
            return False
        self._begin_values()
        self._spool.extend(values)
        self._counts[-1] += len(values)
        self._after_comma = comma_follows
        return True

    def _run(self, run: str) -> None:
        start = self._column
        for match in _VALUE_OR_COMMA.finditer(run.replace("|", " ").rstrip()):
            self._column = start + match.start(1)
            if match[1] != ",":
                self._begin_values()
                self._spool.extend([self._value(match[1])])
                self._counts[-1] += 1
            elif self._after_comma or self._counts[-1] == self._row_start * (self._counts[0] == 1):
                raise MalformedFile(self._here("a value is missing before this comma"), self._pointer())
            else:
                self._after_comma = True

    def _value(self, token: str) -> int:
        if len(token) > 1 and token[0] == token[-1] in "\"'":
            token = token[1:-1]
        try:
            if token in ("...", "…"):
                raise InvalidValue("'...' stands for values that the print left out: use numpy.save instead")
            return self._spool.target.element(in_full(token))
        except InvalidValue as error:
            raise InvalidValue(self._here(error.detail), self._pointer()) from None
