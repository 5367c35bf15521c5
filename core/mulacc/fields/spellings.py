"""From what a user writes to a `Field`."""

import difflib
import operator
import re
from functools import lru_cache
from types import MappingProxyType
from typing import Any

import numpy as np

from mulacc.errors import AmbiguousInput, InvalidField, InvalidValue, TooLarge
from mulacc.fields.expressions import (
    ExpressionError,
    Term,
    has_variable,
    joined_numbers,
    normalise,
    read_integer,
    read_terms,
)
from mulacc.fields.extension import Extension, polynomial_text
from mulacc.fields.field import Field, abridged
from mulacc.fields.foreign import is_integer_type
from mulacc.fields.integers import Integers
from mulacc.fields.modular import Modular
from mulacc.fields.primes import is_prime, prime_power
from mulacc.fields.quotient import digits

MAX_BITS = 512  # of a modulus
MAX_ORDER_BITS = 2048  # of an extension field
MAX_DEGREE = 1 << 32

NAMES = MappingProxyType(
    {
        "goldilocks": "GF(2^64-2^32+1)",
        "babybear": "GF(2^31-2^27+1)",
        "koalabear": "GF(2^31-2^24+1)",
        "mersenne31": "GF(2^31-1)",
        "ml-kem": "GF(3329)",
        "ml-dsa": "GF(8380417)",
        "kyber": "GF(3329)",
        "dilithium": "GF(8380417)",
        "aes": "GF(2^8, 0x11B)",
        "bn254": "GF(0x30644E72E131A029B85045B68181585D2833E84879B9709143E1F593F0000001)",
        "bls12-381": "GF(0x73EDA753299D7D483339D80809A1D80553BDA402FFFE5BFEFFFFFFFF00000001)",
    }
)

FAMILIES = MappingProxyType(
    {
        "GF(p)": f"a prime field, up to {MAX_BITS} bits",
        "Z/n": f"the integers modulo any n from 2 to 2^{MAX_BITS}",
        "GF(p^k)": "an extension field, with its Conway polynomial; also written GF(p, k)",
        "GF(p^k, f)": f"an extension of order up to 2^{MAX_ORDER_BITS}, with the irreducible polynomial f",
        "Z": "the integers",
    }
)

_OTHER_SPELLINGS = [
    (re.compile(pattern), ours)
    for pattern, ours in (
        (r"zz|(?:integers|integerring)(?:\(\))?", "z"),
        (r"(?:zmod|integers|integermodring|residueclassring)(\(.+\))", r"z/\1"),
        (r"zz/(.+?)(?:zz)?", r"z/\1"),
        # A bare power is left out: Z_2^8 may be a vector space.
        (r"z_?(\d+|\([^,]+\))", r"z/\1"),
        (r"g?f_?(\d+)|g?f_(\([^,]+\))", r"gf(\1\2)"),
        # The generator's name changes nothing.
        (r"(?:gf|finitefield|galoisfield)\((.+?)(?:,(?:names?=)?(['\"])\w+\2)?\)", r"gf(\1)"),
    )
]


def parse_field(spec: Any) -> Field:
    """The field that a prime, a spelling such as "GF(2^8)" or "Z/1000", or a `galois` class names."""
    if isinstance(spec, Field):
        return spec
    try:
        if isinstance(spec, str):
            return _from_text(spec)
        if is_integer_type(type(spec)) and not isinstance(spec, bool | np.bool_):
            return _prime_field(operator.index(spec))
        if hasattr(spec, "row_reduce") and hasattr(spec, "irreducible_poly"):
            return _from_galois(spec)
    except (InvalidField, AmbiguousInput) as error:
        raise type(error)(error.detail, "/field") from None
    detail = f"field must be a prime or a spelling such as 'GF(17)' or 'Z/1000', not {type(spec).__name__}"
    raise InvalidField(detail, "/field")


def parse_polynomial(text: str, field: Field) -> dict[int, int]:
    """The non-zero coefficients of text such as "x^256+1", by degree, as elements of the field."""
    try:
        if field.order == 2 and re.fullmatch("[01]{2,}", bits := normalise(text)):
            return _from_bits(bits)
        terms = read_terms(text)
    except ExpressionError as error:
        raise InvalidValue(f"cannot read the polynomial {_quoted(text)}: {error}") from None
    _check_spaces(text)
    _check_terms(text, terms, field)
    coefficients: dict[int, int] = {}
    for coefficient, degree, _ in terms:
        if degree > MAX_DEGREE:
            raise InvalidValue(f"a polynomial's degree is at most 2^32, not {abridged(degree)}")
        coefficients[degree] = field.add(coefficients.get(degree, 0), field.element(coefficient))
    return {degree: value for degree, value in coefficients.items() if value}


def _from_bits(bits: str) -> dict[int, int]:
    if bits != bits[::-1]:
        raise AmbiguousInput(
            f"the bits {_quoted(bits)} may start with the constant term or with the highest: "
            "write the polynomial with powers of x, like x^3+x+1"
        )
    return {degree: 1 for degree, bit in enumerate(bits) if bit == "1"}


def _check_spaces(text: str) -> None:
    if numbers := joined_numbers(text):
        raise AmbiguousInput(
            f"in {_quoted(text)}, {_quoted(numbers)} may be one number or several: "
            "remove the space, or write the sign that is missing"
        )


def _check_terms(text: str, terms: list[Term], field: Field) -> None:
    if field.order == 2 and len(terms) == 1 and terms[0].degree == 0 and terms[0].coefficient > 1:
        raise AmbiguousInput(
            f"the polynomial {_quoted(text)} may be a constant, or have its bits as coefficients: "
            "write 0 or 1, or write it with powers of x, like x^3+x+1"
        )
    if field.degree > 1 and any(t.computed and abs(t.coefficient) >= field.characteristic for t in terms):
        raise AmbiguousInput(
            f"a coefficient of {_quoted(text)} may be worked out in the integers or in {field.name}: "
            "write each coefficient as one number"
        )


def _quoted(text: str) -> str:
    return repr(text if len(text) <= 80 else text[:77] + "...")


def _respelt(text: str) -> str:
    """Our spelling of what Sage, Magma and papers write."""
    if "0x" not in text:
        text = re.sub(r"(?<!\d)(\d+)e(\d+)", r"(\1*10^\2)", text)
    for pattern, ours in _OTHER_SPELLINGS:
        if match := pattern.fullmatch(text):
            return match.expand(ours)
    return text


def _unnamed(order: str) -> str:
    """An order such as babybear^4, with the number in place of a prime's name."""
    name, power, exponent = order.partition("^")
    field = _from_text(bare) if (bare := name.strip("()")) in NAMES else None
    return f"{field.order}{power}{exponent}" if field and field.degree == 1 else order


@lru_cache(maxsize=256)
def _from_text(spec: str) -> Field:
    try:
        text = _respelt(normalise(spec))
        _check_spaces(spec)
        if text in NAMES:
            return _from_text(NAMES[text])
        if text == "z":
            return Integers.with_limbs(0)
        if text.startswith("z/"):
            return _residues(read_integer(text[2:].removesuffix("z")))
        if text.startswith("gf(") and text.endswith(")"):
            order, comma, second = text[3:-1].partition(",")
            return _from_arguments(read_integer(_unnamed(order)), second if comma else None)
        if not text[:1].isalpha():
            return _prime_field(read_integer(text))
    except (ExpressionError, InvalidValue, TooLarge) as error:
        raise InvalidField(f"cannot read the field {_quoted(spec)}: {error}") from None
    near = difflib.get_close_matches(text[:40], NAMES, n=1, cutoff=0.75)
    advice = f"did you mean {near[0]!r}?" if near else f"write one of {', '.join([*FAMILIES, *NAMES])}"
    raise InvalidField(f"{_quoted(spec)} is no known field: {advice}")


@lru_cache(maxsize=64)
def _from_galois(field: Any) -> Field:
    p, k = int(field.characteristic), int(field.degree)
    return _finite_field(p**k, str(int(field.irreducible_poly)) if k > 1 else None)


def _check_size(n: int, bits: int = MAX_BITS) -> None:
    if not 2 <= n <= 1 << bits:
        limits = f"2^{MAX_BITS}, or the order of an extension to 2^{MAX_ORDER_BITS}"
        raise InvalidField(f"a modulus must be from 2 to {limits}, not {abridged(n)}")


@lru_cache(maxsize=256)
def _residues(n: int) -> Field:
    _check_size(n)
    return Modular.of(n, prime=is_prime(n))


def _prime_field(n: int) -> Field:
    field = _residues(n)
    if field.is_field:
        return field
    power = prime_power(n)
    extension = f"GF({power[0]}^{power[1]}) for the field of that order, or " if power else ""
    raise InvalidField(f"{n} is not prime: write {extension}Z/{n} for the integers modulo {n}")


def _from_arguments(order: int, second: str | None) -> Field:
    """After a prime, a decimal number is a degree, as in Magma and galois. Anything else is a polynomial."""
    _check_size(order, MAX_ORDER_BITS)
    if second is None or has_variable(second) or second.startswith(("0x", "0b")) or not is_prime(order):
        return _finite_field(order, second)
    degree = read_integer(second)
    if degree < 1 or second.startswith("0"):
        raise InvalidField(f"in GF(p, k), the degree k is a number from 1 up, not {_quoted(second)}")
    if degree * (order.bit_length() - 1) <= MAX_ORDER_BITS and order**degree <= 1 << MAX_ORDER_BITS:
        return _finite_field(order**degree, None)
    too_large = f"GF({order}^{abridged(degree)}) has more than 2^{MAX_ORDER_BITS} elements"
    if degree // order == 1:
        too_large += f": if {degree} is the polynomial x+{degree - order}, write GF({order}) alone"
    raise InvalidField(too_large)


def _finite_field(order: int, polynomial: str | None) -> Field:
    _check_size(order, MAX_ORDER_BITS)
    power = prime_power(order)
    _check_size(power[0] if power else order)
    if power is None:
        raise InvalidField(
            f"{order} is not prime, nor a power of a prime: write Z/{order} for the integers modulo {order}"
        )
    p, k = power
    f = None if polynomial is None else _defining_polynomial(polynomial, p, k)
    return _residues(p) if k == 1 else Extension.of(p, k, f)


def _defining_polynomial(text: str, p: int, k: int) -> tuple[int, ...]:
    if has_variable(text):
        terms = parse_polynomial(text, _residues(p))
    else:
        value = read_integer(text)
        if value < 0:
            raise InvalidField(f"a polynomial written as an integer cannot be negative: {_quoted(text)}")
        terms = {d: c for d, c in enumerate(digits(value, p, value.bit_length())) if c}
    degree = max(terms, default=0)
    if degree != k:
        bits = p == 2 and re.fullmatch(f"1[01]{{{k}}}", text)
        raise InvalidField(
            f"GF({p}^{k}) needs a polynomial of degree {k}, but {_quoted(text)} has {degree}"
            + (": write 0b before its bits, the highest first" if bits else "")
        )
    f = tuple(terms.get(d, 0) for d in range(k + 1))
    if f[k] != 1:
        raise InvalidField(f"the polynomial of GF({p}^{k}) must be monic, and {polynomial_text(f)} is not")
    return f
