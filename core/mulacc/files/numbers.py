"""Numbers as files spell them. What may have lost digits on its way is refused."""

import re
from decimal import Decimal, InvalidOperation
from fractions import Fraction

import gmpy2

from mulacc.errors import InvalidValue, TooLarge
from mulacc.files.faults import quoted

MAX_DIGITS = 320_000  # a little more than the longest integer of Z
EXACT_IN_A_DOUBLE = 2**53

_NUMERAL = re.compile(r"([+-]?)(?:0[xX]([0-9a-fA-F]+)|([0-9]+))")
_SHORTEST_FLOAT = re.compile(r"-?[0-9]+(?:\.[0-9]+)?[eE][0-9]+|-?[0-9]+[eE]\+[0-9]+")
_DECIMAL = re.compile(r"([+-]?)(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?(?:[eEdD]([+-]?[0-9]{1,4}))?")
_SAVE_IN_FULL = "save integers in full (as text in a spreadsheet, or with fmt='%d' in NumPy)"


def long_integer(digits: str, base: int = 10, pointer: str = "") -> int:
    """Digits of any stated length: `int` refuses more than 4300, as it takes quadratic time."""
    if len(digits) > MAX_DIGITS:
        raise TooLarge(f"a number has {len(digits)} digits, past the fixed limit of {MAX_DIGITS}", pointer)
    return int(gmpy2.mpz(digits.removeprefix("+"), base))


def numeral(text: str, pointer: str = "") -> int | None:
    """The value of a decimal or `0x` integer. None for any other text."""
    if not (match := _NUMERAL.fullmatch(text)):
        return None
    sign, hexadecimal, decimal = match.groups()
    magnitude = long_integer(hexadecimal or decimal, 16 if hexadecimal else 10, pointer)
    return -magnitude if sign == "-" else magnitude


def whole_float(text: str) -> int | None:
    """The value of a JSON float, if that is exactly an integer below 2^53."""
    near = float(text)
    try:
        exact = near.is_integer() and abs(near) < EXACT_IN_A_DOUBLE and Decimal(text) == int(near)
    except InvalidOperation:  # an exponent past Decimal's range
        return None
    return int(near) if exact else None


def in_full(token: str) -> str:
    """`1E1` as `10`, for formats whose writers print the shortest text of a float, and so drop only zeros.

    One that was rounded to a set number of digits has a point and a signed exponent, like `1.2e+03`.
    """
    value = whole_float(token) if _SHORTEST_FLOAT.fullmatch(token) else None
    return token if value is None else str(value)


def parse_rational(token: str) -> Fraction:
    """An integer, a decimal or `p/q`, exactly as written."""
    token = token.strip()
    numerator, slash, denominator = token.partition("/")
    if slash:
        divisor = parse_integer(denominator)
        if divisor == 0:
            raise InvalidValue(f"{quoted(token)} divides by zero")
        return Fraction(parse_integer(numerator), divisor)
    value = numeral(token)
    return _decimal(token) if value is None else Fraction(value)


def _decimal(token: str) -> Fraction:
    match = _DECIMAL.fullmatch(token)
    if not match:
        raise InvalidValue(no_number(token))
    sign, whole, decimals, exponent = match.groups("")
    shift = int(exponent or 0) - len(decimals)
    value = long_integer(sign + whole + decimals) * Fraction(10) ** shift
    if value and shift > 0:
        raise InvalidValue(
            f"{quoted(token)} may have lost digits, since they stop short of the units: {_SAVE_IN_FULL}"
        )
    if abs(value) >= EXACT_IN_A_DOUBLE:
        raise InvalidValue(
            f"{quoted(token)} may have lost digits, being a float of 2^53 or more: {_SAVE_IN_FULL}"
        )
    return value


def no_number(token: str) -> str:
    if not token:
        return "a value is missing"
    advice = ""
    if not token.strip("#"):
        advice = ": a spreadsheet shows it in a cell that is too narrow, so widen the column and save again"
    elif len(token) > 1 and numeral(f"0x{token}") is not None:
        advice = ": if the values are hexadecimal, write 0x before each"
    return f"{quoted(token)} is not a number{advice}"


def parse_integer(token: str) -> int:
    """A decimal or `0x` integer of any size, or a float that is certainly an integer, like `1.0e+00`."""
    token = token.strip()
    if (integer := numeral(token)) is not None:
        return integer
    value = None if "/" in token else parse_rational(token)
    if value is None or value.denominator != 1:
        raise InvalidValue(f"{quoted(token)} is not an integer")
    return value.numerator


def plain_integers(tokens: list[str]) -> list[int] | None:
    """Quickly, tokens that are all decimal integers, or all integers as `numpy.savetxt` writes them."""
    if "_" in "".join(tokens):  # `int` would pass over it
        return None
    try:
        if not tokens or "e" not in tokens[0]:
            return list(map(int, tokens))
        values = [int(float(token)) for token in tokens]
    except (ValueError, OverflowError):
        return None
    # Printing a value again shows that no digit of its token was rounded away.
    exact = max(map(abs, values)) < EXACT_IN_A_DOUBLE and [f"{value:.18e}" for value in values] == tokens
    return values if exact else None
