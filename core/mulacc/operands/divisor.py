"""The monic polynomial that a product is reduced by."""

import functools
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mulacc._kernels.engine import Control, find_invalid
from mulacc.errors import InvalidRequest, InvalidValue, MulaccError
from mulacc.fields import Field, parse_polynomial
from mulacc.fields.apart import Coefficients
from mulacc.fields.field import abridged
from mulacc.fields.limbs import Array
from mulacc.operands.coefficients import packed, prime_field
from mulacc.operands.fixed import Fixed
from mulacc.operands.inputs import as_input
from mulacc.operands.memo import Memo
from mulacc.operands.values import checked_elements
from mulacc.sharing import snapshot


@dataclass(frozen=True, eq=False)
class Divisor:
    """`wrap` is z for x^degree − z, so 0 for a truncated product, and None for any other polynomial.

    One that was given as a `Fixed` has its `memo`.
    """

    field: Field
    degree: int
    wrap: int | None
    _source: dict[int, int] | Array
    memo: Memo | None = None

    def terms(self) -> dict[int, int]:
        """The non-zero coefficients, by degree."""
        if isinstance(self._source, dict):
            return self._source
        return {degree: x for degree, x in enumerate(self.field.to_ints(self._source)) if x}

    @property
    def nbytes(self) -> int:
        """Of a copy of the coefficients that it may hold."""
        return 0 if isinstance(self._source, dict) or self.field.limbs else int(self._source.nbytes)

    @functools.cached_property
    def _key(self) -> tuple[Field, Hashable]:
        if isinstance(self._source, dict) or self._source.dtype.kind == "O":
            return self.field, frozenset(self.terms().items())
        return self.field, self._source.tobytes()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Divisor) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def coefficients(self) -> Array:
        """A new array of all of them."""
        if not isinstance(self._source, dict):
            return self._source.copy()
        array = self.field.zeros((self.degree + 1,))
        array[list(self._source)] = self.field.from_ints(self._source.values(), (len(self._source),))
        return array


def parse_divisor(value: Any, field: Field) -> Divisor:
    """From text such as "x^256+1", ascending coefficients, another library's polynomial, or a divisor."""
    try:
        if isinstance(value, Divisor):
            return value if value.field == field else _reduced(value, field)
        if isinstance(value, Fixed):
            memo = value.memo()
            return replace(
                memo.keep(("divisor", field), lambda: _from_coefficients(memo.values, field)), memo=memo
            )
        if isinstance(value, str):
            return _from_text(value, field)
        return _from_coefficients(snapshot("it", as_input("it", value, field, 1)[0]), field)
    except MulaccError as error:
        raise type(error)(f"modulo: {error.detail}", "/modulo") from None


def packed_divisor(value: Any, field: Field) -> Any:
    """A polynomial whose elements are rows of coefficients, as whole elements. Any other is left as it is."""
    first = value[0] if isinstance(value, list | tuple) and value else None
    if not isinstance(first, list | tuple | np.ndarray) and getattr(value, "ndim", 0) < 2:
        return value
    base = prime_field(field)
    rows = checked_elements("modulo", as_input("modulo", value, base, 2)[0], base, 1, Control(), True)
    return packed("modulo", rows, field)


@functools.lru_cache(maxsize=256)
def _from_text(text: str, field: Field) -> Divisor:
    return _from_terms(parse_polynomial(text, field), field)


@functools.lru_cache(maxsize=64)
def _reduced(divisor: Divisor, field: Field) -> Divisor:
    element = field.recode if isinstance(field, Coefficients) else field.element
    terms = {degree: element(x) for degree, x in divisor.terms().items()}
    return _from_terms({degree: x for degree, x in terms.items() if x}, field)


def _from_terms(terms: dict[int, int], field: Field) -> Divisor:
    degree = max(terms, default=0)
    _require_monic(terms.get(degree, 0), field)
    binomial = terms.keys() <= {0, degree}
    return Divisor(field, degree, field.negative(terms.get(0, 0)) if binomial else None, terms)


def _from_coefficients(given: Array, field: Field) -> Divisor:
    if given.ndim == 1:
        array = field.reduce(given)
    elif field.has_limb_axis(given) and given.ndim == 2:
        is_stored = field.order and given.shape[1] == field.limbs and given.dtype == field.dtype
        if is_stored and find_invalid(field.ring, given, True, 1, Control()) is None:
            array = np.ascontiguousarray(given)
        else:
            array = field.from_ints(field.to_ints(given), (len(given),))
    else:
        raise InvalidRequest("it must be text such as 'x^256+1', or one list of coefficients")
    nonzero = (array != 0).any(axis=1) if array.ndim == 2 else array != 0
    degree = len(array) - 1 - int(nonzero[::-1].argmax()) if nonzero.any() else 0
    _require_monic(field.to_ints(array[degree : degree + 1])[0] if len(array) else 0, field)
    wrap = None if nonzero[1:degree].any() else field.negative(field.to_ints(array[:1])[0])
    return Divisor(field, degree, wrap, array[: degree + 1])


def _require_monic(leading: int, field: Field) -> None:
    if leading != 1:
        found = f"its leading coefficient is {abridged(leading)}" if leading else "it is zero"
        raise InvalidValue(f"the polynomial must be monic, but {found} in {field}")
