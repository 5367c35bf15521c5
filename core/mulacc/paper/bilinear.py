"""alg:bilin: c += μ·((α·a) ⊙ (β·b)), for any bilinear formula, with no variable but those of a, b and c.

Each factor is gathered into one of its own variables. The product is added to one variable of c, between two
opposite changes of c that cancel for all but the product. Then the factors are taken apart again.
"""

from mulacc.paper.operands import Array


def bilinear(c: Array, a: Array, b: Array, alpha: Array, beta: Array, mu: Array) -> None:
    """No row of alpha or beta, and no column of mu, may be all zeros. Comments give the paper's lines.

    >>> import numpy as np
    >>> from fractions import Fraction
    >>> rows, mu = np.array([[1, 0], [0, 1], [1, 1]]), np.array([[1, -1, 0], [-1, -1, 1]])
    >>> c, a, b = Fraction(1) * np.array([[0, 0], [3, 2], [4, 1]])
    >>> bilinear(c, a, b, rows, rows, mu)  # (3 + 2i)(4 + i), in three products
    >>> print(*c)
    10 11
    """
    for left, right, output in zip(alpha, beta, mu.T, strict=True):
        i = gather(a, left)  # 2, 3
        j = gather(b, right)  # 4, 5
        k, *others = support(output)
        c[k] /= output[k]  # 6
        for other in others:
            c[other] -= output[other] * c[k]  # 7
        c[k] += a[i] * b[j]  # 8
        for other in others:
            c[other] += output[other] * c[k]  # 9
        c[k] *= output[k]  # 10
        take_apart(b, right)  # 11, 12
        take_apart(a, left)  # 13, 14


def gather(x: Array, row: Array) -> int:
    """Leaves Σ row[λ]·x[λ] in one variable x[i], and returns i."""
    i, *others = support(row)
    x[i] *= row[i]
    for other in others:
        x[i] += row[other] * x[other]
    return i


def take_apart(x: Array, row: Array) -> None:
    """Undoes `gather`."""
    i, *others = support(row)
    for other in others:
        x[i] -= row[other] * x[other]
    x[i] /= row[i]


def support(constants: Array) -> list[int]:
    """Where the constants are not zero."""
    return [index for index, constant in enumerate(constants) if constant]
