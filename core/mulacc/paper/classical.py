"""alg:classicmul: the schoolbook products. They are in place as they stand, and only read a and b."""

from mulacc.paper.operands import Array


def polynomial_product(c: Array, a: Array, b: Array, sign: int = 1) -> None:
    """c += sign·a·b. Karatsuba's third product is the one that needs the sign −1."""
    for i in range(len(a)):
        for j in range(len(b)):
            c[i + j] += sign * a[i] * b[j]


def matrix_product(c: Array, a: Array, b: Array) -> None:
    """c += a·b."""
    for i in range(c.shape[0]):
        for j in range(c.shape[1]):
            for k in range(len(b)):
                c[i, j] += a[i, k] * b[k, j]
