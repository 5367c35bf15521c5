"""Lagrange's interpolation from finite points and ∞, over any ring."""

import operator
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from types import SimpleNamespace
from typing import Any

# The part of a `Field` that interpolation needs, for Fractions.
RATIONALS = SimpleNamespace(
    add=operator.add, multiply=operator.mul, negative=operator.neg, inverse=lambda x: 1 / Fraction(x)
)


def lagrange_basis(ring: Any, points: Sequence[Any]) -> list[list[Any]]:
    """A polynomial of len(points) + 1 coefficients is the sum of these, times its values at the points and ∞.

    Its value at ∞ is its last coefficient. `ring` is a `Field` or `RATIONALS`, in which the points must
    differ by units.
    """
    basis = []
    for point in points:
        others = [other for other in points if other != point]
        value = reduce(ring.multiply, (ring.add(point, ring.negative(other)) for other in others), 1)
        by = ring.inverse(value)
        basis.append([*(ring.multiply(by, each) for each in _with_roots(ring, others)), 0])
    return [*basis, _with_roots(ring, points)]


def _with_roots(ring: Any, roots: Sequence[Any]) -> list[Any]:
    monic = [1]
    for root in roots:
        pairs = zip([0, *monic], [*monic, 0], strict=True)
        monic = [ring.add(low, ring.negative(ring.multiply(root, high))) for low, high in pairs]
    return monic
