"""Numbers as files spell them. What may have lost digits on its way is refused."""

import re
from fractions import Fraction

import gmpy2

from mulacc.errors import InvalidValue
from mulacc.files.faults import quoted

_INTEGER = re.compile(r"[+-]?[0-9]+")
_HEXADECIMAL = re.compile(r"[+-]?0[xX][0-9a-fA-F]+")
_DECIMAL = re.compile(r"([+-]?)(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?(?:[eEdD]([+-]?[0-9]{1,4}))?")
_EXACT_IN_A_DOUBLE = 2**53
_SAVE_IN_FULL = "save integers in full (as text in a spreadsheet, or with fmt='%d' in NumPy)"


def _digits(text: str) -> int:
    """`int` refuses more than 4300 digits."""
    return int(gmpy2.mpz(text.removeprefix("+"), 10))


def parse_rational(token: str) -> Fraction:
    """An integer, a decimal or `p/q`, exactly as written."""
    token = token.strip()
    numerator, slash, denominator = token.partition("/")
    if slash:
        divisor = parse_integer(denominator)
        if divisor == 0:
            raise InvalidValue(f"{quoted(token)} divides by zero")
        return Fraction(parse_integer(numerator), divisor)
    if _INTEGER.fullmatch(token):
        return Fraction(_digits(token))
    if _HEXADECIMAL.fullmatch(token):
        return Fraction(int(token, 16))
    return _decimal(token)


def _decimal(token: str) -> Fraction:
    match = _DECIMAL.fullmatch(token)
    if not match:
        raise InvalidValue(f"{quoted(token)} is not a number" if token else "a value is missing")
    sign, whole, decimals, exponent = match.groups("")
    shift = int(exponent or 0) - len(decimals)
    value = _digits(sign + whole + decimals) * Fraction(10) ** shift
    if value and shift > 0:
        raise InvalidValue(
            f"{quoted(token)} may have lost digits, since they stop short of the units: {_SAVE_IN_FULL}"
        )
    if abs(value) >= _EXACT_IN_A_DOUBLE:
        raise InvalidValue(
            f"{quoted(token)} may have lost digits, being a float of 2^53 or more: {_SAVE_IN_FULL}"
        )
    return value


def parse_integer(token: str) -> int:
    """A decimal or `0x` integer of any size, or a float that is certainly an integer, like `1.0e+00`."""
    token = token.strip()
    if _INTEGER.fullmatch(token):
        return _digits(token)
    value = None if "/" in token else parse_rational(token)
    if value is None or value.denominator != 1:
        raise InvalidValue(f"{quoted(token)} is not an integer")
    return value.numerator


def plain_integers(tokens: list[str]) -> list[int] | None:
    """Quickly, tokens that are all decimal integers, or all integers as `numpy.savetxt` writes them."""
    try:
        if not tokens or "e" not in tokens[0]:
            return list(map(int, tokens))
        values = [int(float(token)) for token in tokens]
    except (ValueError, OverflowError):
        return None
    # Printing a value again shows that no digit of its token was rounded away.
    exact = max(map(abs, values)) < _EXACT_IN_A_DOUBLE and [f"{value:.18e}" for value in values] == tokens
    return values if exact else None
