"""The way out: results in the types that the caller of a verb expects."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mulacc.fields import Field
from mulacc.fields.foreign import galois_class
from mulacc.fields.limbs import Array, from_limbs
from mulacc.operands.coefficients import prime_field, unpacked
from mulacc.sharing import place_of


def encode(results: Sequence[Array], field: Field | None, coefficients: bool, inputs: Sequence[Any]) -> Any:
    """One result, or a tuple, from the storage of `field`, which is None for counts.

    Limbs stay limbs where an input was overwritten.
    """

    def shown(result: Array) -> Any:
        if field is None:
            return result.astype(np.int64) if result.ndim else int(result)
        if coefficients:
            base = prime_field(field)
            return plain_values(
                unpacked(result, field, base.zeros((*field.shape_of(result), field.degree))), base
            )
        for given in inputs:
            if isinstance(given, np.ndarray) and np.may_share_memory(given, result):
                return result.view(given.dtype).view(galois_class(given) or np.ndarray)
        # A scratch file is a shared mapping, through which a forked child could change the result.
        value = like(plain_values(result.copy() if place_of(result).space else result, field), *inputs)
        return int(value) if isinstance(value, np.integer) else value

    return (*map(shown, results),) if len(results) > 1 else shown(results[0])


def plain_values(array: Array, field: Field) -> Array:
    """With Python integers in place of limbs."""
    return from_limbs(array) if field.order and field.has_limb_axis(array) else array


def like(result: Array, *inputs: Any) -> Any:
    """In the types of `galois`, if an input is. The product of two vectors is one number."""
    kind = next(filter(None, map(galois_class, inputs)), None)
    if kind is None:
        return result[()]
    polynomial = next((type(x) for x in inputs if hasattr(x, "nonzero_coeffs")), None)
    if polynomial and result.ndim == 1:
        return polynomial(kind(result[::-1] if len(result) else [0]))
    return kind(result)
