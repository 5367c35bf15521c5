"""The way out: results in the types that the caller of a verb expects."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mulacc.fields import Field
from mulacc.fields.apart import Coefficients
from mulacc.fields.foreign import galois_class
from mulacc.fields.limbs import Array, from_limbs
from mulacc.operands.bits import Bits, BitView, first_bits, unpacked_bits
from mulacc.operands.coefficients import prime_field, unpacked
from mulacc.operands.fixed import Fixed
from mulacc.operands.limbs import reads_as_limbs
from mulacc.sharing import place_of


def encode(
    results: Sequence[Array],
    field: Field | None,
    coefficients: bool,
    inputs: Sequence[Any],
    *,
    limbs: bool = False,
    rank: int = 1,
) -> Any:
    """One result, or a tuple, from the storage of `field`, which is None for counts.

    Limbs stay so with `limbs`, and where an input was overwritten. At `rank` 0 no result is a polynomial.
    """

    def shown(result: Array) -> Any:
        if field is None:
            return result.astype(np.int64) if result.ndim else int(result)
        if coefficients and not isinstance(field, Coefficients):
            base = prime_field(field)
            result = unpacked(result, field, base.zeros((*field.shape_of(result), field.degree)))
            return result if limbs else plain_values(result, base)
        if isinstance(result, BitView):
            is_given = any(
                isinstance(x, Bits) and np.may_share_memory(x.packed, result.memory) for x in inputs
            )
            return like(result if is_given else result.in_own_memory(), *inputs)
        for given in inputs:
            if isinstance(given, np.ndarray) and np.may_share_memory(given, result):
                return result.view(given.dtype).view(galois_class(given) or np.ndarray)
        # A scratch file is a shared mapping, through which a forked child could change the result.
        result = result.copy() if place_of(result).space else result
        if limbs or coefficients:
            return result
        value = like(plain_values(result, field), *inputs, rank=rank)
        return int(value) if isinstance(value, np.integer) else value

    return (*map(shown, results),) if len(results) > 1 else shown(results[0])


def is_limbs(value: Any, field: Field, limbs: bool | None, rank: int) -> bool:
    """Whether an input was given as limbs."""
    if isinstance(value, Fixed):
        return value.limbs and limbs is not False and bool(field.order and field.limbs)
    return reads_as_limbs(value, field, limbs, rank) and value.shape[-1:] == (field.limbs,)


def plain_values(array: Array, field: Field) -> Array:
    """With Python integers in place of limbs."""
    return from_limbs(array) if field.order and field.has_limb_axis(array) else array


def like(result: Array | BitView, *inputs: Any, rank: int = 1) -> Any:
    """As `Bits` or in the types of `galois`, if an input is. The product of two vectors is one number."""
    if bits := first_bits(inputs) if result.ndim else None:
        if not isinstance(result, BitView):
            values, result = result, bits.like(result.shape)
            result[...] = values
        return result.as_bits()
    result = unpacked_bits(result)
    kind = next(filter(None, map(galois_class, inputs)), None)
    if kind is None:
        return result[()]
    polynomial = next((type(x) for x in inputs if hasattr(x, "nonzero_coeffs")), None)
    if polynomial and rank and result.ndim == 1:
        return polynomial(kind(result[::-1] if len(result) else [0]))
    return kind(result)
