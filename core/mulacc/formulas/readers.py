"""Formula files, told apart by their content: PLinOpt's SMS, FastMatrixMultiplication's JSON, and
fast-matmul's text."""

import json
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from mulacc.errors import InvalidFormula, InvalidValue, TooLarge
from mulacc.fields import parse_field
from mulacc.files import decode_text, sms
from mulacc.files.lines import Line, cells_of, columns_of
from mulacc.formulas.constants import constant_matrix, constant_of_text, is_parametric, transpose
from mulacc.formulas.formula import Formula, Matrix
from mulacc.formulas.limits import FILE_CHARACTERS, check_size

_NUMBER = re.compile(r"[-+.]*\d[-+./\deE]*")


def read_files(files: Sequence[str | bytes]) -> Formula:
    """The formula in one file of any format, or in three SMS files in the order L, R, P."""
    if isinstance(files, str | bytes) or len(files) not in (1, 3):
        raise InvalidFormula("files must list one file's text, or three in SMS format: L, R, P", "/files")
    texts = [_text(file, f"/files/{i}") for i, file in enumerate(files)]
    if len(texts) == 1 and texts[0].lstrip().startswith("{"):
        return _read_json(texts[0], "/files/0")
    tables = {f"/files/{i}": _lines(text, f"/files/{i}") for i, text in enumerate(texts)}
    if len(texts) == 1 and not sms.is_header(tables["/files/0"][0].cells):
        return _read_text(tables["/files/0"], "/files/0")
    matrices = [matrix for pointer, table in tables.items() for matrix in _read_sms(table, pointer)]
    if len(matrices) != 3:
        raise InvalidFormula(f"a formula needs 3 SMS matrices, L, R and P, not {len(matrices)}", "/files")
    return Formula(matrices[0], matrices[1], matrices[2])


def _text(file: object, pointer: str) -> str:
    if not isinstance(file, str | bytes):
        raise InvalidFormula(f"a file is given as its text, not as a {type(file).__name__}", pointer)
    if len(file) > FILE_CHARACTERS:
        raise TooLarge(f"a formula's file is past the fixed limit of {FILE_CHARACTERS} characters", pointer)
    return decode_text(file)


def _lines(text: str, pointer: str) -> list[Line]:
    """The comments and the lines with values. Empty rows go, and so do titles above the second row."""
    lines: list[Line] = []
    rows = 0
    for number, raw in enumerate(text.split("\n"), 1):
        content, comment, _ = raw.partition("#")
        line = Line(number, cells_of(content), columns_of(content))
        if line.cells and not (rows < 2 and _is_title(line.cells)):
            lines.append(line)
            rows += 1
        elif comment and not line.cells and rows and lines[-1].cells:
            lines.append(line)
    if not rows:
        raise InvalidFormula("the file holds no formula", pointer)
    return lines


def _is_title(cells: list[str]) -> bool:
    """A row that starts with a word and is not mostly numbers. A mistyped row is no title."""
    numeric = [bool(_NUMBER.fullmatch(cell)) or is_parametric(cell) for cell in cells]
    return not numeric[0] and 2 * sum(numeric) <= len(cells) and any(map(str.isalpha, cells[0]))


def _constant(line: Line, i: int, pointer: str) -> Fraction:
    return constant_of_text(line.cells[i], f"line {line.number}, column {line.columns[i]}", pointer)


def _fault(line: Line, detail: str, pointer: str) -> InvalidFormula:
    return InvalidFormula(f"line {line.number}: {detail}", pointer)


def _read_sms(table: list[Line], pointer: str) -> Iterator[Matrix]:
    lines = (line for line in table if line.cells)
    for count, header in enumerate(lines):
        if not sms.is_header(header.cells) or count == 3:
            wanted = "an SMS file starts with `rows columns R`"
            raise _fault(header, "values follow the closing `0 0 0`" if count else wanted, pointer)
        try:
            yield _sms_matrix(header, lines, pointer)
        except InvalidValue as error:
            raise InvalidFormula(error.detail, pointer) from None


def _sms_matrix(header: Line, lines: Iterator[Line], pointer: str) -> Matrix:
    rows, columns = header.size()
    if min(rows, columns) < 1:
        raise _fault(header, "a formula's matrix needs at least one row and one column", pointer)
    check_size(max(rows, columns), min(rows, columns), pointer)
    entries: dict[tuple[int, int], Fraction] = {}
    for i, j, line in sms.entries(header, lines):
        if (i, j) in entries:
            raise _fault(line, f"entry ({i + 1}, {j + 1}) is given twice", pointer)
        entries[i, j] = _constant(line, 2, pointer)
    zero = Fraction(0)
    return tuple(tuple(entries.get((i, j), zero) for j in range(columns)) for i in range(rows))


def _read_text(table: list[Line], pointer: str) -> Formula:
    """U, V and W, parted by comments, each with a row for each variable."""
    sections: list[list[tuple[Fraction, ...]]] = [[]]
    first = table[0]
    for line in table:
        if not line.cells:
            sections.append([])
            continue
        check_size(len(line.cells), len(sections[-1]) + 1, pointer)
        if len(sections) > 3:
            raise _fault(line, "a fourth matrix starts here, after U, V and W", pointer)
        sections[-1].append(tuple(_constant(line, i, pointer) for i in range(len(line.cells))))
        if len(line.cells) != len(first.cells):
            detail = f"it has {len(line.cells)} values, but line {first.number} has {len(first.cells)}"
            raise _fault(line, detail, pointer)
    matrices = [tuple(section) for section in sections if section]
    if len(matrices) != 3:
        detail = f"the file is not JSON or SMS, nor 3 matrices parted by `#` lines: it has {len(matrices)}"
        raise InvalidFormula(detail, pointer)
    return Formula(transpose(matrices[0]), transpose(matrices[1]), matrices[2])


def _read_json(text: str, pointer: str) -> Formula:
    try:
        # Numbers stay text, so that none is rounded before it is checked.
        document = json.loads(text, parse_int=str, parse_float=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise InvalidFormula(f"line {error.lineno}, column {error.colno}: {error.msg}", pointer) from None
    except RecursionError:
        raise InvalidFormula("the JSON is nested too deeply for a formula", pointer) from None
    if document.keys() >= {"alpha", "beta", "mu"}:
        alpha, beta = (constant_matrix(document[key], key, pointer) for key in ("alpha", "beta"))
        field = parse_field(document["field"]) if document.get("field") else None
        return Formula(
            alpha, beta, constant_matrix(document["mu"], "mu", pointer, transposed=True), field=field
        )
    return _read_scheme(document, pointer)


def _read_scheme(document: dict[str, Any], pointer: str) -> Formula:
    """u, v and w have a row for each product, and w indexes the transpose of C."""
    if missing := [key for key in "nuvw" if key not in document]:
        detail = f'a JSON formula has n, u, v and w, or alpha, beta and mu: "{missing[0]}" is missing'
        raise InvalidFormula(detail, pointer)
    u, v, w = (constant_matrix(document[key], key, pointer) for key in "uvw")
    sides = document["n"] if isinstance(document["n"], list) else [document["n"]] * 3
    (shape,) = constant_matrix([sides], "n", pointer)
    if len(shape) != 3 or any(side < 1 or side.denominator != 1 for side in shape):
        raise InvalidFormula("n must be the product's three dimensions", pointer)
    m, k, n = map(int, shape)
    rank = constant_of_text(str(document.get("m", len(u))), "m", pointer)
    for key, matrix, width in (("u", u, m * k), ("v", v, k * n), ("w", w, m * n)):
        if len(matrix) != rank or len(matrix[0]) != width:
            detail = f"{key} is {len(matrix)}×{len(matrix[0])}, but n and m make it {rank}×{width}"
            raise InvalidFormula(detail, pointer)
    if not isinstance(modulo_2 := document.get("z2", False), bool):
        raise InvalidFormula("z2 must be true or false", pointer)
    mu = tuple(tuple(row[j * m + i] for row in w) for i in range(m) for j in range(n))
    return Formula(u, v, mu, field=parse_field(2) if modulo_2 else None)
