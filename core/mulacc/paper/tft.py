"""alg:fftaccu: c += a·b for polynomials of any lengths, by truncated transforms where they lie.

c becomes its values at the first len(c) points ω^[0], ω^[1], … Then a and b take their values at a block of
those points, as many as each has places for, and are restored, block after block.

ω is a principal root of unity of order 2^p throughout. Its powers are raised afresh, which is plain to read,
but is not the fastest way.
"""

from mulacc.errors import ShapeMismatch
from mulacc.paper.fft import dft, inverse_dft, twist
from mulacc.paper.operands import Array, Element, check_polynomials


def tft_product(c: Array, a: Array, b: Array, omega: Element, p: int) -> None:
    """a may not be longer than b. `ell` is the paper's ℓ.

    >>> import numpy as np
    >>> c, a, b = np.ones(4, complex), np.array([4, 5], complex), np.array([1, 2, 3], complex)
    >>> tft_product(c, a, b, 1j, 2)
    >>> c.real.tolist(), b.real.tolist()
    ([5.0, 14.0, 23.0, 16.0], [1.0, 2.0, 3.0])
    """
    check_polynomials(c, a, b, shorter="a")
    m, n = len(a), len(b)
    # Corrected: any p with m + n − 1 ≤ 2^p serves. The paper asks for 2^(p−1) < m + n − 1 < 2^p.
    if m + n - 1 > 2**p:
        raise ShapeMismatch(f"a root of order 2^{p} gives too few points for {m + n - 1} coefficients")
    tft(c, omega, p)
    r = m + n - 1
    while r > 0:  # Corrected: the paper has ≥.
        ell = min(r, m).bit_length() - 1
        t = min(r, n).bit_length() - 1 - ell
        k = (m + n - 1 - r) // 2 ** (ell + t)  # Corrected: k counts blocks, and the paper does not divide.
        part_tft(b, k, ell + t, omega, p)
        for s in range(2**t):
            part_tft(a, s + k * 2**t, ell, omega, p)
            for i in range(2**ell):
                c[i + (k * 2**t + s) * 2**ell] += a[i] * b[i + s * 2**ell]
            inverse_part_tft(a, s + k * 2**t, ell, omega, p)
        inverse_part_tft(b, k, ell + t, omega, p)
        r -= 2 ** (ell + t)
    inverse_tft(c, omega, p)


def part_tft(f: Array, k: int, ell: int, omega: Element, p: int) -> None:
    """cor:partTFT: the first 2^ℓ entries of f become F's values at block k of 2^ℓ points."""
    twist(f, point(k * 2**ell, omega, p))
    # Corrected: i descends, so that these are F modulo X^(2^ℓ) − 1 even if f is over twice as long.
    for i in reversed(range(2**ell, len(f))):
        f[i - 2**ell] += f[i]
    dft(f[: 2**ell], omega**2 ** (p - ell))


def inverse_part_tft(f: Array, k: int, ell: int, omega: Element, p: int) -> None:
    """Undoes `part_tft`."""
    inverse_dft(f[: 2**ell], omega**2 ** (p - ell))
    for i in range(2**ell, len(f)):
        f[i - 2**ell] -= f[i]
    twist(f, point(k * 2**ell, omega, p) ** -1)


def point(i: int, omega: Element, p: int) -> Element:
    """ω^[i], where [i] is the p bits of i reversed. Points 2s and 2s + 1 are the square roots of point s."""
    # Corrected: bit j goes to p − 1 − j, and the paper has p − j.
    return omega ** sum((i >> j & 1) << (p - 1 - j) for j in range(p))


def tft(f: Array, omega: Element, p: int) -> None:
    """brTFT: f[i] ← F(ω^[i]), for any length. The paper cites it; this is Harvey and Roche's way.

    With F(X) = G(X²) + X·H(X²), the values of G and H at point s give those of F at points 2s and 2s + 1.
    At an odd length H lacks a place for its last value, which is found while it still has its coefficients.
    """
    g, h = f[0::2], f[1::2]
    if len(h):
        tft(g, omega, p)
        if len(g) > len(h):
            g[-1] += point(2 * len(h), omega, p) * _value(h, point(len(h), omega, p))
        tft(h, omega, p)
        for s in range(len(h)):
            h[s] *= point(2 * s, omega, p)
            g[s], h[s] = g[s] + h[s], g[s] - h[s]


def inverse_tft(f: Array, omega: Element, p: int) -> None:
    """Undoes `tft`."""
    g, h = f[0::2], f[1::2]
    if len(h):
        for s in range(len(h)):
            g[s], h[s] = (g[s] + h[s]) / 2, (g[s] - h[s]) / 2
            h[s] /= point(2 * s, omega, p)
        inverse_tft(h, omega, p)
        if len(g) > len(h):
            g[-1] -= point(2 * len(h), omega, p) * _value(h, point(len(h), omega, p))
        inverse_tft(g, omega, p)


def _value(f: Array, x: Element) -> Element:
    """F(x), by Horner's rule."""
    value = f[-1]
    for i in reversed(range(len(f) - 1)):
        value = value * x + f[i]
    return value
