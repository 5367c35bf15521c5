"""Rows written as strings of bits, like `110`, and other digits that may not be decimal numbers."""

import itertools
import json
import re
from collections.abc import Iterable, Iterator
from typing import IO

from mulacc.errors import AmbiguousInput
from mulacc.fields import Field
from mulacc.files import rows
from mulacc.files.faults import quoted, say_which
from mulacc.files.text import Piece

_PUNCTUATION = " \t\xa0,;|\"'="
_WITHOUT_PUNCTUATION = str.maketrans("", "", _PUNCTUATION)
_BITS = re.compile("[01]*")
_RUN = re.compile(r"(?<![\w.+-])[0-9]++(?![\w.])")  # of digits that are no part of a float or a name
_PADDED_BITS = re.compile("0+1[01]+")
_THOUSANDS = re.compile(r"(?<![\w.])[1-9][0-9]?[, ]0[0-9]{2}(?![\w.])")


def find_bit_rows(source: Iterator[Piece], scratch: IO[bytes]) -> tuple[bool, Iterator[Piece]]:
    """Whether every row is one string of bits, all of one length from 2 up; and the same pieces again."""

    def kept() -> Iterator[Piece]:
        for piece in source:
            scratch.write(json.dumps(piece).encode() + b"\n")
            yield piece

    found = _are_bit_rows(kept())
    scratch.seek(0)
    return found, itertools.chain((Piece(*json.loads(line)) for line in scratch), source)


def _are_bit_rows(source: Iterable[Piece]) -> bool:
    width = length = 0
    for piece in filter(rows.ContentFilter(), source):
        bits = piece.text.strip(_PUNCTUATION)
        if not _BITS.fullmatch(bits):
            return False
        length += len(bits)
        if piece.ends_line:
            if length < 2 or width not in (0, length):
                return False
            width, length = length, 0
    return width > 0


def spread(source: Iterable[Piece]) -> Iterator[Piece]:
    """The rows of a table with a space after each digit."""
    for piece in filter(rows.ContentFilter(), source):
        yield piece._replace(text=" ".join(piece.text.translate(_WITHOUT_PUNCTUATION)) + " ")


def doubt_digits(top: list[Piece], field: Field, *, table: bool) -> None:
    """Say so if the first lines of values, which were read as decimal numbers, look like something else."""
    if table and not any(";" in piece.text for piece in top[:1]):
        for piece in top:
            if group := _THOUSANDS.search(piece.text):
                raise AmbiguousInput(
                    f"line {piece.line}: {quoted(group[0])} was read as two values: if it is one, save it "
                    "without a separator of thousands, and if not, pass --no-bits (over HTTP, ?bits=false)"
                )
                return
    # Between semicolons, a comma is a decimal point.
    texts = ((p.line, p.text.replace(",", ".") if ";" in p.text else p.text) for p in top)
    runs = [(line, run) for line, text in texts for run in _RUN.findall(text)]
    if found := _not_decimal(runs, field):
        advice = say_which("bits") if table else "pass --no-bits (over HTTP, ?bits=false) if it is"
        raise AmbiguousInput(
            f"line {found[0]}: {quoted(found[1])} was read as one decimal number, but it may be a value for "
            f"each digit, or hexadecimal without its 0x: {advice}"
        )


def _not_decimal(runs: list[tuple[int, str]], field: Field) -> tuple[int, str] | None:
    long = [(line, run) for line, run in runs if len(run) > 1]
    small = field.order is not None and field.order <= 10
    if long and small and int(max("".join(run for _, run in runs))) < (field.order or 0):
        lines, lengths = {line for line, _ in runs}, {len(run) for _, run in runs}
        if field.order == 2 or (len(runs) == len(lines) > 1 and len(lengths) == 1 and min(lengths) > 2):
            return long[0]
    padded = ((line, run) for line, run in long if run.startswith("0"))
    if small or field.family == "binary":
        return next(padded, None)
    return next(((line, run) for line, run in padded if _PADDED_BITS.fullmatch(run)), None)
