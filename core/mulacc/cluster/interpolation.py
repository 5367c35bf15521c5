"""Evaluation points that suit a ring, and the interpolation from them."""

import math
from functools import lru_cache

from mulacc.fields import Field


def finite_points(ring: Field, most: int) -> int:
    """How many of the elements 0, 1, 2, … differ pairwise by units, up to `most`. Always at least 2."""
    assert ring.order is not None
    if ring.is_field:
        return min(ring.order, most)
    return next((count for count in range(2, most) if math.gcd(count, ring.order) > 1), most)


@lru_cache(maxsize=64)
def basis(ring: Field, count: int) -> list[list[int]]:
    """A polynomial of `count` coefficients is the sum of these, times its values at 0, 1, …, count − 2 and ∞.

    Its value at ∞ is its leading coefficient.
    """
    points = range(count - 1)
    lagrange = []
    for point in points:
        others = [other for other in points if other != point]
        value = 1
        for other in others:
            value = ring.multiply(value, ring.add(point, ring.negative(other)))
        lagrange.append(
            [ring.multiply(ring.inverse(value), each) for each in _from_roots(ring, others)] + [0]
        )
    return [*lagrange, _from_roots(ring, list(points))]


def _from_roots(ring: Field, roots: list[int]) -> list[int]:
    coefficients = [1]
    for root in roots:
        pairs = zip([0, *coefficients], [*coefficients, 0], strict=True)
        coefficients = [ring.add(low, ring.negative(ring.multiply(root, high))) for low, high in pairs]
    return coefficients
