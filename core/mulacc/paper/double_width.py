"""alg:doublebilin: alg:bilin for products that fill two variables of c, like those of two polynomials.

μ has two columns for each product, one for its low half and one for its high half. So where alg:bilin divides
one variable of c by a constant, this divides two of them by a 2×2 matrix.
"""

from collections.abc import Callable
from itertools import permutations

import numpy as np

from mulacc.paper.bilinear import gather, support, take_apart
from mulacc.paper.operands import Array, Element

# The low and the high half of x·y.
Halves = Callable[[Element, Element], tuple[Element, Element]]


def double_width(c: Array, a: Array, b: Array, alpha: Array, beta: Array, mu: Array, halves: Halves) -> None:
    """Each product's two columns of mu must have rank 2, and divide exactly. Comments give the paper's lines.

    >>> from fractions import Fraction
    >>> one = Fraction(1)
    >>> rows = one * np.array([[1, 0], [0, 1], [1, -1]])
    >>> mu = one * np.array([[1, 0, 0], [1, 1, -1], [0, 1, 0]])
    >>> c, a, b = one * np.zeros(4, int), one * np.array([34, 12]), one * np.array([78, 56])
    >>> double_width(c, a, b, rows, rows, doubled(mu), lambda x, y: (x * y % 100, x * y // 100))
    >>> sum(digits * 100**place for place, digits in enumerate(c)) == 1234 * 5678
    True
    """
    for left, right, low, high in zip(alpha, beta, mu.T[0::2], mu.T[1::2], strict=True):
        i = gather(a, left)  # 2, 3
        j = gather(b, right)  # 4, 5
        k, f = _invertible_rows(low, high)  # 6
        matrix = low[k], high[k], low[f], high[f]
        takes_low, takes_high = ([row for row in support(half) if row not in (k, f)] for half in (low, high))
        divide_pair(c, k, f, *matrix)  # 7
        for other in takes_low:
            c[other] -= low[other] * c[k]  # 8
        for other in takes_high:
            c[other] -= high[other] * c[f]  # 9
        for row, half in zip((k, f), halves(a[i], b[j]), strict=True):
            c[row] += half  # 10
        for other in takes_high:
            c[other] += high[other] * c[f]  # 11
        for other in takes_low:
            c[other] += low[other] * c[k]  # 12
        multiply_pair(c, k, f, *matrix)  # 13
        take_apart(b, right)  # 14
        take_apart(a, left)  # 15


def doubled(mu: Array) -> Array:
    """The paper's μ⁽²⁾ of a polynomial formula: a product's high half goes one block above its low half."""
    wide = np.zeros((mu.shape[0] + 1, 2 * mu.shape[1]), object)
    wide[:-1, 0::2] = mu
    wide[1:, 1::2] = mu
    return wide


def _invertible_rows(low: Array, high: Array) -> tuple[int, int]:
    """They are put in an order with no zero in the corner, which spares the exchange of rq:zerotopleft."""
    pairs = permutations(range(len(low)), 2)
    return next((k, f) for k, f in pairs if low[k] and low[k] * high[f] != high[k] * low[f])


def multiply_pair(z: Array, u: int, v: int, a: Element, b: Element, c: Element, d: Element) -> None:
    """eq:twobytwomul: (z[u], z[v]) ← [[a, b], [c, d]]·(z[u], z[v]), for a ≠ 0."""
    x = c / a
    y = d - x * b  # Corrected: the factorisation just before the equation drops this b.
    z[u] *= a
    if b:
        z[u] += b * z[v]
    z[v] *= y
    if x:
        z[v] += x * z[u]


def divide_pair(z: Array, u: int, v: int, a: Element, b: Element, c: Element, d: Element) -> None:
    """Undoes `multiply_pair`."""
    x = c / a
    y = d - x * b
    if x:
        z[v] -= x * z[u]
    z[v] /= y
    if b:
        z[u] -= b * z[v]
    z[u] /= a
