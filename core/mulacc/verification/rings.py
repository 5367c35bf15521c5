"""What the checks need to know of a ring."""

import functools

from mulacc._kernels.verification import Plain
from mulacc.fields import Field
from mulacc.fields.extension import Extension
from mulacc.fields.quotient import undigits
from mulacc.machine import active_isa

# A random map misses an error with probability below 2^-ERROR_BITS. The excess over 64 covers the hashes.
ERROR_BITS = 64.001


@functools.lru_cache(maxsize=64)
def residue_field_size(field: Field) -> int:
    """A lower bound on the size of the ring's residue fields: a nonzero error shows in one of them."""
    assert field.order is not None
    if field.is_field:
        return field.order
    return next((p for p in range(2, 1 << 16) if field.order % p == 0), 1 << 16)


def plain_products(field: Field) -> Plain:
    """The ring's products by their definitions."""
    return _plain_products(field, active_isa())


@functools.lru_cache(maxsize=64)
def _plain_products(field: Field, isa: str) -> Plain:
    assert field.order is not None
    if not isinstance(field, Extension):
        return Plain.modular(field.ring, field.order - 1)
    if field.family == "binary":
        return Plain.binary(field.ring, field.order - 1, undigits(list(field.quotient.f[:-1]), 2))
    return Plain.extension(field.ring, field.order - 1, plain_products(field.prime_field))
