"""alg:fft2pow: c += a·b for polynomials of one length n, a power of two, by transforms where they lie.

The product needs 2n values of a, which has places for n. So a and b take their values at the even powers of
ω, are restored, take those at the odd powers, and are restored again.
"""

from mulacc.errors import ShapeMismatch
from mulacc.paper.operands import Array, Element, check_polynomials


def fft_product(c: Array, a: Array, b: Array, omega: Element) -> None:
    """c has 2n coefficients, and ω is a principal root of unity of order 2n. Comments give the paper's lines.

    >>> import numpy as np
    >>> c, a, b = np.ones(4, complex), np.array([1, 2], complex), np.array([3, 4], complex)
    >>> fft_product(c, a, b, 1j)
    >>> c.real.tolist(), a.real.tolist()
    ([4.0, 11.0, 9.0, 1.0], [1.0, 2.0])
    """
    check_polynomials(c, a, b, shorter="a", spare=1)
    n = len(a)
    if len(b) != n or n & (n - 1):
        raise ShapeMismatch(f"a and b must have one length, a power of two, not {n} and {len(b)}")
    dft(c, omega)  # 1
    for f in (a, b):
        dft(f, omega**2)  # 2
    for i in range(n):
        c[i] += a[i] * b[i]  # 3
    for f in (a, b):
        inverse_dft(f, omega**2)  # 4
        twist(f, omega)  # 5
        dft(f, omega**2)  # 6
    for i in range(n):
        c[i + n] += a[i] * b[i]  # 7
    for f in (a, b):
        inverse_dft(f, omega**2)  # 8
        twist(f, omega**-1)  # 9
    inverse_dft(c, omega)  # 10


def dft(f: Array, omega: Element) -> None:
    """brDFT: f[i] ← F(ω^[i]), where ω has order len(f) and [i] is i with its bits reversed."""
    half = len(f) // 2
    while half:
        root = omega ** (len(f) // (2 * half))
        for start in range(0, len(f), 2 * half):
            for i in range(start, start + half):
                f[i], f[i + half] = f[i] + f[i + half], (f[i] - f[i + half]) * root ** (i - start)
        half //= 2


def inverse_dft(f: Array, omega: Element) -> None:
    """Undoes `dft`. Each level doubles f, so it is divided by its length at the end."""
    half = 1
    while half < len(f):
        root = omega ** -(len(f) // (2 * half))
        for start in range(0, len(f), 2 * half):
            for i in range(start, start + half):
                f[i + half] *= root ** (i - start)
                f[i], f[i + half] = f[i] + f[i + half], f[i] - f[i + half]
        half *= 2
    for i in range(len(f)):
        f[i] /= len(f)


def twist(f: Array, x: Element) -> None:
    """F(X) ← F(x·X)."""
    for i in range(len(f)):
        f[i] *= x**i
