"""Weights: bounds on an entry of a·b when no entry of a or b exceeds 1 in magnitude."""

from collections.abc import Mapping

from mulacc.errors import TooLarge
from mulacc.fields.integers import MAX_BITS
from mulacc.operands.shapes import Geometry


def matrix_weight(geometry: Geometry) -> int:
    return geometry.summands * geometry.sizes[1]


def polynomial_weight(geometry: Geometry, modulo: Mapping[int, int] | None = None) -> int:
    """`modulo` is the non-zero coefficients of a monic polynomial, by degree."""
    m, n = geometry.sizes
    if modulo is None:
        return geometry.summands * min(m, n)
    # Replacing x^degree by the lower terms drops a term's degree by `gap` or more, and multiplies the
    # sum of the coefficients' magnitudes by `norm` at most.
    degree = max(modulo)
    lower = {d: abs(c) for d, c in modulo.items() if d < degree}
    norm, gap = max(sum(lower.values()), 1), max(degree - max(lower, default=0), 1)
    rounds = max(0, -(-(m + n - 1 - degree) // gap))
    if rounds * (norm - 1).bit_length() > MAX_BITS:
        detail = f"over Z, a remainder by this polynomial may pass the limit of {MAX_BITS} bits an integer"
        raise TooLarge(detail, "/modulo")
    return int(geometry.summands * m * n * norm**rounds)
