"""What the checks need to know of a ring."""

import functools

from mulacc._kernels.verification import Plain
from mulacc.fields import Field
from mulacc.fields.field import Checking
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


def checking(field: Field) -> Checking:
    return _checking(field, active_isa())


def plain_products(field: Field) -> Plain:
    """The ring's products by their definitions."""
    return checking(field).plain


@functools.lru_cache(maxsize=64)
def _checking(field: Field, isa: str) -> Checking:
    return field.checking()
