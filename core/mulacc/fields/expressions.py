"""Reads integers such as `2^61-1` and polynomials such as `x^256+1`. Text is parsed, never evaluated."""

import re
import unicodedata
from typing import NamedTuple

MAX_CHARACTERS = 1 << 16
MAX_BITS = 4096
MAX_NESTING = 16

_TOKEN = re.compile(r"0x[0-9a-f]+|0b[01]+|[0-9]+|.", re.DOTALL)
_SUPERSCRIPT = re.compile("[⁰¹²³⁴-⁹]+")
# As papers, LaTeX and word processors write them.
_SIGNS = str.maketrans("−–‐·⋅×∗{}", "---****()", "\ufeff\u200b")
_UNDERSCORE = re.compile(r"(?<=[0-9a-f])_(?=[0-9a-f])")
_SPACED_DIGITS = re.compile(r"(0x[0-9a-f\s]+|0b[01\s]+)|(\^\s*+)?([0-9]++(?:\s++[0-9]++)*+)")


class ExpressionError(ValueError):
    """The text is no expression, or names a number that is absurdly large."""


class Term(NamedTuple):
    coefficient: int
    degree: int
    computed: bool  # whether the coefficient took arithmetic, which was done in Z


def normalise(text: str) -> str:
    """Case and spaces do not matter, and `**` is `^`."""
    return "".join(_plain(text).split())


def _plain(text: str) -> str:
    if len(text) > MAX_CHARACTERS:
        raise ExpressionError(f"it has {len(text)} characters, and the limit is {MAX_CHARACTERS}")
    text = unicodedata.normalize("NFKC", _SUPERSCRIPT.sub(r"^(\g<0>)", text))
    return _UNDERSCORE.sub("", re.sub(r"\*\s*\*", "^", text.lower().translate(_SIGNS)))


def joined_numbers(text: str) -> str | None:
    """The first digits that only spaces part, unless they look like the groups of one long number."""
    for _, exponent, number in _SPACED_DIGITS.findall(_plain(text)):
        first, *rest = number.split() or [""]
        if rest and (exponent or (len(first) < 5 and any(len(group) != 3 for group in rest))):
            return " ".join([first, *rest])
    return None


def has_variable(text: str) -> bool:
    return "x" in _TOKEN.findall(normalise(text))


def read_integer(text: str) -> int:
    reader = _Reader(text)
    value = reader.sum()
    reader.finish()
    return value


def read_terms(text: str) -> list[Term]:
    """The terms as written. They are not added up, because what a sum means depends on the field."""
    reader = _Reader(text)
    terms = [reader.term()]
    while reader.peek() in ("+", "-"):
        terms.append(reader.term())
    reader.finish()
    return terms


def _bounded(value: int) -> int:
    if value.bit_length() > MAX_BITS:
        raise ExpressionError("a number in it is far too large")
    return value


class _Reader:
    """Recursive descent, with the usual precedence: `^` binds tightest, and to the right."""

    def __init__(self, text: str) -> None:
        self._tokens: list[str] = _TOKEN.findall(normalise(text))[::-1]
        self._nesting = 0
        self._numbers = 0  # read so far

    def peek(self) -> str:
        return self._tokens[-1] if self._tokens else ""

    def finish(self) -> None:
        if self._tokens:
            raise self._unexpected()

    def sum(self) -> int:
        value = self._sign() * self._product()
        while self.peek() in ("+", "-"):
            value = _bounded(value + self._sign() * self._product())
        return value

    def term(self) -> Term:
        coefficient, degree, numbers = self._sign(), 0, 0
        while True:
            if self._accept("x"):
                degree += self._exponent() if self._accept("^") else 1
            else:
                before = self._numbers
                coefficient = _bounded(coefficient * self._power())
                numbers += self._numbers - before
            if not self._accept("*") and self.peek() != "x":
                return Term(coefficient, degree, numbers > 1)

    def _sign(self) -> int:
        sign = -1 if not self._accept("+") and self._accept("-") else 1
        return -sign if self._accept("-") else sign

    def _product(self) -> int:
        value = self._power()
        while self._accept("*"):
            value = _bounded(value * self._power())
        return value

    def _power(self) -> int:
        self._nesting += 1
        if self._nesting > MAX_NESTING:
            raise ExpressionError(f"it is nested more than {MAX_NESTING} deep")
        value = self._atom()
        if self._accept("^"):
            exponent = self._exponent()
            if exponent > MAX_BITS or (value.bit_length() - 1) * exponent > MAX_BITS:
                raise ExpressionError("a power in it is far too large")
            value = _bounded(value**exponent)
        self._nesting -= 1
        return value

    def _exponent(self) -> int:
        exponent = self._power()
        if exponent < 0:
            raise ExpressionError("an exponent in it is negative")
        return exponent

    def _atom(self) -> int:
        if self._accept("("):
            value = self.sum()
            if not self._accept(")"):
                raise self._unexpected()
            return value
        token = self.peek()
        if not "0" <= token[:1] <= "9":
            raise self._unexpected()
        if len(token) > MAX_BITS:
            raise ExpressionError("a number in it is far too large")
        self._tokens.pop()
        self._numbers += 1
        return _bounded(int(token, {"0x": 16, "0b": 2}.get(token[:2], 10)))

    def _accept(self, token: str) -> bool:
        found = self.peek() == token
        if found:
            self._tokens.pop()
        return found

    def _unexpected(self) -> ExpressionError:
        return ExpressionError(f"{self.peek()[:20]!r} is unexpected" if self._tokens else "it ends too soon")
