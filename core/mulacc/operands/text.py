"""Polynomials as text, such as "1+2x+3x^2"."""

import re

from mulacc.errors import MulaccError, TooLarge
from mulacc.fields import Field, parse_polynomial
from mulacc.fields.expressions import ExpressionError, has_variable, read_terms
from mulacc.fields.limbs import Array

# Text names a polynomial of any degree in a few characters, and all its coefficients must then be stored.
LONGEST_TEXT = 1 << 24


def is_polynomial(text: str) -> bool:
    """Whether it reads as one, and has an x to tell it from a number."""
    try:
        return bool(re.search("[xX]", text)) and has_variable(text) and bool(read_terms(text))
    except ExpressionError:
        return False


def text_polynomial(name: str, text: str, field: Field, longest: int = LONGEST_TEXT) -> Array:
    """Its ascending coefficients, in the field's storage."""
    try:
        terms = parse_polynomial(text, field)
    except MulaccError as error:
        raise type(error)(f"{name}: {error.detail}", f"/{name}") from None
    if (degree := max(terms, default=0)) >= longest:
        raise TooLarge(
            f"as text, {name} may have a degree below {longest}, not {degree}: pass an array", f"/{name}"
        )
    array = field.zeros((degree + 1,))
    array[list(terms)] = field.from_ints(terms.values(), (len(terms),))
    return array
