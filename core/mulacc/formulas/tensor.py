"""Bilinear maps as sparse tensors: the yardstick for formulas and for programs."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import product
from typing import Any

from gmpy2 import mpq

# (k, i, j) -> the rational coefficient of a_i·b_j in c_k. A missing entry is 0.
Tensor = dict[tuple[int, int, int], Any]
Sparse = Mapping[int, Any]


def as_fraction(value: Any) -> Fraction:
    """One of gmpy2's rationals, or a residue, as a program's constant."""
    return Fraction(int(value.numerator), int(value.denominator))


def matrix_tensor(m: int, k: int, n: int) -> Tensor:
    """The product of an m×k and a k×n matrix, all three row-major."""
    return {(i * n + j, i * k + h, h * n + j): 1 for i, h, j in product(range(m), range(k), range(n))}


def polynomial_tensor(m: int, n: int) -> Tensor:
    """The product of polynomials with m and n coefficients."""
    return {(i + j, i, j): 1 for i, j in product(range(m), range(n))}


def expand(terms: Iterable[tuple[Sparse, Sparse, Sparse]]) -> Tensor:
    """The sum of products, each given by its coefficients in a, b and c."""
    total: Tensor = defaultdict(int)
    for term in terms:
        left, right, output = ([(index, mpq(value)) for index, value in row.items()] for row in term)
        for (k, z), (i, x) in product(output, left):
            weight = z * x
            for j, y in right:
                total[k, i, j] += weight * y
    return {entry: value for entry, value in total.items() if value}


def differences(found: Mapping[Any, Any], wanted: Mapping[Any, Any], modulus: int = 0) -> list[Any]:
    """The entries that differ, in order. Every denominator must be a unit modulo a non-zero `modulus`."""
    gaps = ((entry, found.get(entry, 0) - wanted.get(entry, 0)) for entry in found.keys() | wanted.keys())
    return sorted(entry for entry, gap in gaps if gap and (not modulus or gap.numerator % modulus))
