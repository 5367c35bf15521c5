"""The check for polynomials: compare both sides modulo a random monic polynomial f.

Modulo a divisor P, the sides are c' and beta·c + alpha·(a·b − Q·P), for a quotient Q that is found apart.
"""

import functools
import itertools
import math
from collections.abc import Callable

from mulacc._kernels.verification import PIECE_BYTES, PolynomialCheck, Projection, Witness
from mulacc.fields import Field
from mulacc.operands.divisor import Divisor
from mulacc.operands.shapes import Shape
from mulacc.verification.rings import ERROR_BITS, checking, plain_products, residue_field_size
from mulacc.verification.trials import Checker

OUTRIGHT = Projection(0, 0, False, 0)
# What a call of the plain products costs, in the bytes of their terms, and storing an entry of a table.
CALL_BYTES, ENTRY_BYTES = 1024, 24


def _product_check(field: Field, c: Shape, a: Shape, b: Shape) -> PolynomialCheck:
    products = max(math.prod(a[:-1]), math.prod(b[:-1]))
    length = max(c[-1], a[-1] + b[-1] - 1)
    projection = _cheapest(field, length, products, a[-1] * b[-1], a[-1] + b[-1] + 2 * c[-1])
    return PolynomialCheck(plain_products(field), projection)


verify_polymul = Checker(_product_check)


def remainder_check(
    divisor: Divisor, witness: Callable[[], Witness], field: Field, c: Shape, a: Shape, b: Shape
) -> PolynomialCheck:
    products, length = max(math.prod(a[:-1]), math.prod(b[:-1])), a[-1] + b[-1] - 1
    quotient, call = length - divisor.degree, CALL_BYTES // field.element_bytes
    division = (
        quotient * (divisor.degree + call) if divisor.wrap is None else quotient // divisor.degree * call
    )
    terms = a[-1] * b[-1] + division
    # The witness costs about as much as the remainders by f do.
    reduced = 2 * (length + quotient + 2 * c[-1])
    projection = _cheapest(field, max(c[-1], length), products, terms, reduced)
    plain, coefficients = plain_products(field), divisor.coefficients()
    return PolynomialCheck(plain, projection, coefficients, None if projection is OUTRIGHT else witness())


def _cheapest(field: Field, length: int, products: int, terms: int, reduced: int) -> Projection:
    """For products of `terms` terms each, or of `reduced` coefficients to take modulo f."""
    degree = safe_degree(residue_field_size(field), 1 << length.bit_length())
    call = CALL_BYTES / field.element_bytes
    _, slot, of_bits = checking(field)
    if slot:
        block = 64 // slot
        degree += -degree % block
        # A term modulo 2 is many times cheaper than one of an extension.
        step = 2048 if slot == 1 else 1
        each: float = step * reduced * slot + degree**2 + 8 * call
        table = step * (block + 64) * (degree + call)
    else:
        # f has a table of `block` powers of x, and then takes that many coefficients in a call.
        block = max(32, 1 << (products * reduced).bit_length() // 2 >> 1)
        block = max(1, min(block, length, PIECE_BYTES // field.element_bytes // degree))
        share = 1.0
        if of_bits:
            # Dividing by bits adds half of the terms, and a term is worth an addition for each limb.
            block = max(1, min(length, PIECE_BYTES // field.element_bytes // 8))
            share = 1 / (2 * max(field.limbs, 1))
        each = degree * (share * (reduced + degree) + degree) + call * (8 + reduced / block)
        entry = 1 + ENTRY_BYTES / field.element_bytes
        table = 0 if of_bits else 2 * block * (degree * entry + call)
    if products * terms <= products * each + table:
        return OUTRIGHT
    return Projection(degree, block, of_bits, slot)


@functools.lru_cache(maxsize=256)
def safe_degree(q: int, length: int) -> int:
    """A degree d at which a random monic f divides a given nonzero error with probability below 2^-64.

    The error has fewer than `length` coefficients, over a field of at least q elements. For any z < 1 it
    has at most z^-d·∏ 1/(1 − z^k) monic divisors of degree d, over the degrees k of its irreducible
    factors (Rankin's bound). That is largest when they are the smallest: at most q^k/k have degree k.
    """
    factors: list[tuple[int, float]] = []
    left = length
    for k in itertools.count(1):
        if left <= 0:
            break
        factors.append((k, min(q**k, left) / k))
        left -= q**k

    def degree_at(log_z: float) -> float:
        log_product = -sum(count * math.log1p(-math.exp(k * log_z)) for k, count in factors)
        return (log_product + ERROR_BITS * math.log(2)) / (log_z + math.log(q))

    return min(math.floor(min(degree_at(-math.log(q) * i / 64) for i in range(1, 64))) + 1, max(length, 1))
