"""Bilinear maps as sparse tensors: the yardstick for formulas and for programs."""

from fractions import Fraction
from itertools import product

from mulacc.formulas.program import ONE

# (k, i, j) -> the coefficient of a_i·b_j in c_k. Zeros are left out.
Tensor = dict[tuple[int, int, int], Fraction]


def matrix_tensor(m: int, k: int, n: int) -> Tensor:
    """The product of an m×k and a k×n matrix, all three row-major."""
    return {(i * n + j, i * k + h, h * n + j): ONE for i, h, j in product(range(m), range(k), range(n))}


def polynomial_tensor(m: int, n: int) -> Tensor:
    """The product of polynomials with m and n coefficients."""
    return {(i + j, i, j): ONE for i, j in product(range(m), range(n))}
