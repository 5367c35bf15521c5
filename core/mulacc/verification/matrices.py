"""Freivalds's check: compare u·c' with beta·u·c + alpha·(u·a)·b, for random rows u."""

import math

from mulacc._kernels.engine import Part
from mulacc._kernels.verification import MatrixCheck
from mulacc.fields import Field
from mulacc.verification.rings import ERROR_BITS, plain_products, residue_field_size
from mulacc.verification.trials import Checker


def safe_rows(field: Field) -> int:
    """Each row misses an error with probability at most 1/q, for the smallest residue field GF(q)."""
    return math.ceil(ERROR_BITS / math.log2(residue_field_size(field)))


def verify_part(part: Part) -> Checker:
    """The product is in this part of c, and the rest is unchanged."""
    return Checker(lambda field, *_: MatrixCheck(plain_products(field), part, safe_rows(field)))


verify_matmul = verify_part(Part.whole)
