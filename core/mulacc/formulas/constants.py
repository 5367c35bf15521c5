"""Reads and checks a formula's constants."""

import re
from decimal import Decimal
from fractions import Fraction
from numbers import Integral

import numpy as np

from mulacc.errors import InvalidFormula, InvalidValue, TooLarge
from mulacc.files import parse_rational
from mulacc.files.faults import quoted
from mulacc.formulas.formula import Matrix
from mulacc.formulas.limits import CONSTANT_BITS, check_size

# How approximate formulas write their parameter and its inverse: x, -xi, 2x2, (1+x^2), 1/eps.
_PARAMETRIC = re.compile(r"[-+*/^().\d]*((xi?|x\d+i|eps|epsilon|ε|lambda|λ)[-+*/^().\d]*)+")
_COMMON = {text: Fraction(int(text)) for text in ("0", "1", "-1")}


def is_parametric(token: str) -> bool:
    """Whether a token is a constant of an approximate formula."""
    return len(token) < 40 and _PARAMETRIC.fullmatch(token) is not None


def constant_of_text(token: str, place: str, pointer: str) -> Fraction:
    """An integer, `p/q` or an exact decimal. `place` says where it stands, for a refusal."""
    if token in _COMMON:
        return _COMMON[token]
    if is_parametric(token):
        detail = f"the formula is approximate: {place} is {quoted(token)}, with a parameter"
        raise InvalidFormula(f"{detail}, and only exact formulas can run", pointer)
    try:
        return _bounded(parse_rational(token), place, pointer)
    except InvalidValue as error:
        raise InvalidFormula(f"{place}: {error.detail}", pointer) from None


def _constant(value: object, place: str, pointer: str) -> Fraction:
    if isinstance(value, str):
        return constant_of_text(value.strip().replace("−", "-"), place, pointer)
    if isinstance(value, Fraction):
        return _bounded(value, place, pointer)
    if isinstance(value, Integral) and not isinstance(value, bool):
        return _bounded(Fraction(int(value)), place, pointer)
    if isinstance(value, float | np.floating | Decimal):
        number = Decimal(str(value))
        if number.is_finite() and number.copy_abs() < 2**53 and number == number.to_integral_value():
            return Fraction(int(number))
    shown = f"a {type(value).__name__}" if hasattr(value, "__len__") else quoted(str(value))
    raise InvalidFormula(f'{place} is {shown}: a constant is an integer, or a string like "-1/2"', pointer)


def _bounded(value: Fraction, place: str, pointer: str) -> Fraction:
    if max(value.numerator.bit_length(), value.denominator.bit_length()) > CONSTANT_BITS:
        raise TooLarge(f"{place} is past the fixed limit of {CONSTANT_BITS} bits for a constant", pointer)
    return value


def constant_matrix(
    rows: object, name: str, pointer: str | None = None, *, transposed: bool = False
) -> Matrix:
    """A list of equally long rows, one for each product, or for each variable if `transposed`.

    A refusal points into `name`, unless a `pointer` stands for the whole.
    """
    rows = rows.tolist() if isinstance(rows, np.ndarray) else rows
    if not isinstance(rows, list | tuple) or not rows:
        raise InvalidFormula(f"{name} must be a list of rows, with at least one", pointer or f"/{name}")
    matrix: list[tuple[Fraction, ...]] = []
    for i, given in enumerate(rows):
        row, at = given.tolist() if isinstance(given, np.ndarray) else given, f"/{name}/{i}"
        if not isinstance(row, list | tuple) or not row:
            raise InvalidFormula(f"{name}[{i}] must be a list of constants, with at least one", pointer or at)
        if matrix and len(row) != len(matrix[0]):
            detail = f"{name}[{i}] has {len(row)} constants but {name}[0] has {len(matrix[0])}"
            raise InvalidFormula(detail, pointer or at)
        products, variables = (len(row), len(rows)) if transposed else (len(rows), len(row))
        check_size(products, variables, pointer or f"/{name}")
        matrix.append(
            tuple(_constant(v, f"{name}[{i}][{j}]", pointer or f"{at}/{j}") for j, v in enumerate(row))
        )
    return tuple(matrix)


def transpose(matrix: Matrix) -> Matrix:
    return tuple(zip(*matrix, strict=True))
