"""alg:accinplmulkara: c += a·b for polynomials of any lengths, by Karatsuba's three products.

`KARATSUBA` is the part for equal lengths, which the kernels run. `karatsuba` is the whole algorithm, with the
split of unequal lengths. The kernels make that split by a loop, in `PolynomialRecursion::accumulate`.
"""

from mulacc.formulas.notation import parse_steps
from mulacc.formulas.program import Add, Multiply, Program, Variable
from mulacc.paper.classical import polynomial_product
from mulacc.paper.operands import Array, check_polynomials

# c += (a0 + a1·Y)(b0 + b1·Y), where Y = X^δ: 3 products, each two blocks wide, and 10 additions.
# c0, c1, c2 and c3 are the paper's c00, c01, c10 and c11.
# No step writes a1 or b1, so they may be shorter than a0 and b0.
KARATSUBA = Program(
    parse_steps(
        """
        c1 -= c0
        c2 -= c1
        c0:c1 += a0 * b0    # m0
        c3 -= c2
        c1:c2 += a1 * b1    # m1
        c3 += c2
        c2 += c1
        c1 += c0
        a0 -= a1
        b0 -= b1
        c1:c2 -= a0 * b0    # m2
        b0 += b1
        a0 += a1
        """
    ),
    blocks=(2, 2, 4),
    shape=(2, 2),
    double_width=True,
)


def karatsuba(c: Array, a: Array, b: Array, threshold: int = 1, sign: int = 1) -> None:
    """c += sign·a·b, where a is no shorter than b. It is classical once len(b) ≤ threshold.

    That is the library's meaning of `threshold`: the paper's is a degree, and so one less.

    >>> import numpy as np
    >>> c, a, b = np.array([1, 1, 1, 1]), np.array([1, 2, 3]), np.array([4, 5])
    >>> karatsuba(c, a, b)
    >>> c.tolist(), a.tolist(), b.tolist()
    ([5, 14, 23, 16], [1, 2, 3], [4, 5])
    """
    check_polynomials(c, a, b, shorter="b")
    m, n = len(a) - 1, len(b) - 1
    # Corrected: degree 2 is classical whatever the threshold, as c2 would be shorter than δ.
    if n < threshold or n in (0, 2):
        polynomial_product(c, a, b, sign)
    elif m > n:
        # The unbalanced split: a0 is as long as b, and a1 is the rest.
        a0, a1 = a[: n + 1], a[n + 1 :]
        karatsuba(c[: 2 * n + 1], a0, b, threshold, sign)
        if m > 2 * n:  # Corrected: the paper has ≥, but at m = 2n it is a1 that is the shorter.
            karatsuba(c[n + 1 :], a1, b, threshold, sign)
        else:
            karatsuba(c[n + 1 :], b, a1, threshold, sign)
    else:
        _equal_lengths(c, a, b, threshold, sign)


def _equal_lengths(c: Array, a: Array, b: Array, threshold: int, sign: int) -> None:
    """Runs `KARATSUBA` on blocks of δ coefficients. An addition goes as far as its shorter block."""
    delta = (len(a) + 1) // 2

    def block(variable: Variable, length: int = delta) -> Array:
        return {"a": a, "b": b, "c": c}[variable.operand][variable.index * delta :][:length]

    for step in KARATSUBA.steps:
        match step:
            case Add(dst, src, by):
                x, y = block(dst), block(src)
                for i in range(min(len(x), len(y))):
                    x[i] += int(by) * y[i]
            case Multiply(dst, left, right, by):
                x, y = block(left), block(right)
                karatsuba(block(dst, len(x) + len(y) - 1), x, y, threshold, sign * int(by))
