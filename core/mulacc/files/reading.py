"""Finding a file's format from its content, and handing it to that format's reader."""

import itertools
import re
from collections.abc import Iterator
from tempfile import SpooledTemporaryFile
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from mulacc.errors import InvalidValue, TooLarge
from mulacc.fields import Field, parse_polynomial
from mulacc.files import nested, npy, rows, rules, sized, sms, sparse
from mulacc.files.archives import ZIP, unpacked
from mulacc.files.declared import check_orders
from mulacc.files.faults import MalformedFile, at, quoted
from mulacc.files.lines import lines_of
from mulacc.files.numbers import no_number
from mulacc.files.table import read_table
from mulacc.files.target import Allocate, Matrix, ScatteredSpool, Spool, Target
from mulacc.files.text import Piece, Readable, decode_text, peek, pieces
from mulacc.files.through_scipy import read_through_scipy
from mulacc.operands.text import LONGEST_TEXT, is_polynomial

# By how they start.
_NOT_READ = {
    rb"\xd0\xcf\x11\xe0": "an Excel workbook: save one sheet as CSV",
    rb"MATLAB 7\.3|\x89HDF": "HDF5, as MATLAB's -v7.3 is: save it with -v7, or as .npy",
    rb"Octave-1-[LB]": "in Octave's binary format: save it with -v7",
    rb"\x80[\x02-\x05]": "a pickle, which is never opened: use numpy.save",
    rb"(?i:.*\n.*\n[rcpiq][suhzr][ae](?: +\d+){3}.*\n *\(\d*i\d)": "in the Rutherford-Boeing or "
    "Harwell-Boeing format: save it as Matrix Market",
}
_OCTAVE = re.compile(r"^# name: .*\n# type: ", re.MULTILINE)
_PROMPT = re.compile(r"\s*(?:sage:|>>|In \[\d+\]:)")
_HAS_A_LIST = re.compile(r"""^\s*[\[({]|[\[{]\s*["'-]*\d""")
_NAMED = re.compile(r"^[^\W\d]\w*(?:\(\w\))?\s*:?=")  # `f(t) =` before a polynomial
_SUM_OF_POWERS = re.compile(r"(?<![a-z])x\s*[+^]|[+*]\s*x\b")  # a polynomial, if a malformed one
_COLUMN_NUMBERS = re.compile(r"\W{0,9}0\W{1,9}1\W{1,9}2\W")
_MAX_HEADINGS, _MAX_COMMENTS = 20, 100
_LONGEST_POLYNOMIAL = 1 << 17  # bytes
_SPOOL_IN_MEMORY = 1 << 20


def read_array(
    stream: Readable, field: Field, allocate: Allocate | None = None, **options: Any
) -> NDArray[Any]:
    """`read_operand`, for a caller that needs every entry. The options are the fields of `Target`."""
    array = read_operand(stream, Target(field, allocate, **options))
    assert isinstance(array, np.ndarray)
    return array


def read_operand(stream: Readable, target: Target) -> Matrix:
    """One array, reduced into the field, in one pass and in memory that does not grow with it."""
    with unpacked(stream, target) as unpacking:
        head, content = peek(unpacking, _LONGEST_POLYNOMIAL)
        for signature, description in _NOT_READ.items():
            if re.match(signature, head[:1000]):
                raise InvalidValue(f"the file is {description}")
        if head.startswith(npy.MAGIC):
            return npy.read_npy(content, target)
        if head.startswith((ZIP, b"MATLAB 5")):
            return read_through_scipy(".npz" if head.startswith(ZIP) else ".mat", content, target)
        start, is_whole = decode_text(head), len(head) < _LONGEST_POLYNOMIAL
        if is_whole and (polynomial := _polynomial_in(start, target.field)):
            return _read_polynomial(*polynomial, target)
        if is_whole and target.empty and not start.strip("\n"):
            return target.create((0,) if target.vector else (len(start), 0), target.storage(0).limbs)
        directory = str(target.spool_dir) if target.spool_dir else None
        with SpooledTemporaryFile(_SPOOL_IN_MEMORY, dir=directory) as scratch:
            return _read_text(start, pieces(content), target, scratch)


def _polynomial_in(content: str, field: Field) -> tuple[str, str] | None:
    """The text in x, and its own letter, if it is all one polynomial, whose lines are broken at signs."""
    if not re.search("[A-Za-z]", content):
        return None
    lines = [line.strip() for line in content.split("\n") if not rows.is_blank(line)]
    if not all(above[-1] in "+-" or below[0] == "+" for above, below in itertools.pairwise(lines)):
        return None
    text = _NAMED.sub("", " ".join(lines)).removesuffix(";").strip(' "')
    letters = set(re.findall("[a-z]", re.sub(r"\b0x[0-9a-f]+", "", text.lower())))
    # Another letter needs a sign, and must not be a float's, a complex number's or a field's generator.
    taken = "deij" * ("^" not in text) + "agwz" * (field.degree > 1)
    letter = letters.pop() if len(letters) == 1 else "x"
    if letter not in taken and re.search("[-+*^]", text):
        text = re.sub(rf"(?i)(\b0x[0-9a-f]+)|{letter}", lambda found: found[1] or "x", text)
    return (text, letter) if is_polynomial(text) or _SUM_OF_POWERS.search(text) else None


def _read_polynomial(text: str, letter: str, target: Target) -> NDArray[Any]:
    if not target.polynomial:
        raise InvalidValue("the text is a polynomial, where a matrix is wanted")
    target.variables.add(letter)
    if len(target.variables) > 1:
        raise InvalidValue(
            f"the polynomials are in {' and '.join(sorted(target.variables))}: use one variable"
        )
    terms = parse_polynomial(text, target.field)
    length, storage = max(terms, default=0) + 1, target.storage(max(map(abs, terms.values()), default=0))
    if length > LONGEST_TEXT:
        raise TooLarge(f"as text, a polynomial may have a degree below {LONGEST_TEXT}, not {length - 1}")
    target.check_size(length * (1 if storage.order else storage.limbs))
    if target.max_memory is not None and (size := length * storage.element_bytes) > target.max_memory:
        raise TooLarge(f"as text, a polynomial may take {target.max_memory} bytes, and this one takes {size}")
    target.hold(2 * len(terms) * storage.element_bytes)
    array = target.create((length,), storage.limbs)
    values = target.stored(storage.from_ints(terms.values(), (len(terms),)))
    (array[::-1] if target.descending else array)[list(terms)] = values
    return array


def _read_text(start: str, source: Iterator[Piece], target: Target, scratch: IO[bytes]) -> Matrix:
    """`start` is the first part of the same text."""
    spool, scattered = Spool(target, scratch), ScatteredSpool(target, scratch)
    if _OCTAVE.search(start):
        return sparse.read_octave(source, spool, scattered)
    format, above, first = _find_start(source, wrapped='"values"' in start)
    may_be_header = bool(target.header or _COLUMN_NUMBERS.match(first.text))
    top, source = rows.look_ahead(itertools.chain([first], source), may_be_header)
    titles = [line for line in above if not rows.is_comment(line.text)]
    for title in titles:
        check_orders(title.text, target.field)
    if format == "table" and target.header is None and not (target.index or target.bits):
        format = "table" if titles else sized.find_layout(top, target.field.order)
    if format == "table":
        return read_table(above, top, source, spool)
    for title in titles:
        if _HAS_A_LIST.search(title.text):
            raise MalformedFile(at(title.line, 1, f"{quoted(title.text)} is not a list of numbers"))
    lines = lines_of(filter(rows.ContentFilter(), source))
    match format:
        case "alist":
            return sized.read_alist(lines, scattered)
        case "sized":
            return sized.read_entries(next(lines), lines, spool)
        case "meataxe":
            return sized.read_meataxe(source, spool)
        case "sms":
            return sparse.read_sms(source, scattered)
        case "market":
            return sparse.read_matrix_market(source, scattered)
    if target.bits:
        raise InvalidValue(at(first.line, 1, "only a table is read as bits: remove the brackets"))
    rules.check_digits(top or [first], target)
    return nested.read_nested(source, spool)


def _find_start(source: Iterator[Piece], *, wrapped: bool) -> tuple[str, list[Piece], Piece]:
    """The format, the comments and lines of words at the top, and the piece at which the data starts."""
    comments, headings = list[Piece](), list[Piece]()
    for piece in source:
        text = piece.text
        if "\0" in text:
            raise MalformedFile("the file is neither text nor .npy")
        if piece.column > 1 or _PROMPT.match(text) or (wrapped and text.strip() == "{"):
            continue  # Past the first column is the rest of a long heading or comment.
        for format, found in (
            ("market", sparse.BANNER.match(text)),
            ("sms", sms.is_header(sparse.cells(text))),
            ("meataxe", sized.MEATAXE.fullmatch(text)),
            ("brackets", nested.OPENING.match(text)),
        ):
            if found:
                return format, headings, piece
        if text.lstrip().startswith("{"):
            raise MalformedFile(at(piece.line, 1, "expected a list of values, like [[1, 2], [3, 4]]"))
        if rows.is_comment(text) or (piece.ends_line and rows.is_blank(text)):
            comments += [piece] * (rows.is_comment(text) and len(comments) < _MAX_COMMENTS)
        elif any(map(rows.is_label, rows.words(text[:1000]))) or (headings and rows.is_empty_cell(text)):
            headings.append(piece)
        else:
            return "table", comments + headings, piece
        if len(headings) > _MAX_HEADINGS:
            break
    if headings:
        cell = next(filter(rows.is_label, rows.words(headings[0].text[:1000])))
        raise InvalidValue(at(headings[0].line, 1, f"no row of integers follows, and {no_number(cell)}"))
    raise MalformedFile(
        "the file has no values: if it is an empty array, write [], or pass empty=True (--empty)"
    )
