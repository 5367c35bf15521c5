"""How residues modulo n become planes: matrices of 8-bit or 16-bit entries, whose products are exact.

Up to 2^16 the planes are digits. Above, they are residues modulo small coprime numbers or, where 16-bit
entries allow, the three of Karatsuba's formula on two digits. An 8-bit entry is unsigned in a and signed
in b, and a 16-bit one is signed in both. Sums are kept in 32 bits.
"""

import functools
import math
from typing import NamedTuple

from mulacc._kernels import matrices

# Past this depth nothing is gained, and the reductions in floats could err by half a modulus.
DEEPEST = 4096

# Residues of 16-bit planes may pass half their modulus by 33, and 512·(4000/2 + 33)² < 2^31.
_LARGEST_MODULUS = {8: 256, 16: 4000}
_DEEPEST_RESIDUES = {8: DEEPEST, 16: 512}

# Above this, Karatsuba's sums are too shallow to pay.
_LARGEST_KARATSUBA = 1 << 26


class Planes(NamedTuple):
    """A scheme, which is exact for sums of up to `depth` products."""

    scheme: matrices.Scheme
    of_a: int
    of_b: int
    products: int
    depth: int
    by_digits: bool = True


@functools.lru_cache(maxsize=64)
def schemes(n: int, entry_bits: int) -> list[Planes]:
    """The schemes worth trying: one more plane allows deeper sums."""
    if n <= 1 << 16:
        return _digit_schemes(n, entry_bits)
    if entry_bits == 8 or n > _LARGEST_KARATSUBA:
        return _residue_schemes(n, entry_bits)
    digits = _karatsuba_scheme(n)
    return [digits, *(planes for planes in _residue_schemes(n, entry_bits) if planes.depth > digits.depth)]


def _karatsuba_scheme(n: int) -> Planes:
    """A centred residue is low + high·2^bits, with −half ≤ low < half and |high| ≤ most.

    The middle coefficient gains from −2·half·most to just under 2·half·most with each product. To reach
    that, a residue would need both digits at their most negative, which is below −n/2.
    """
    bits = ((n - 1).bit_length() + 1) // 2
    half = 1 << bits - 1
    most = (n // 2 + half) >> bits
    depth = min(DEEPEST, (2**31 - 1) // max(half, most) ** 2, 2**31 // (2 * half * most))
    digits = matrices.Splitting(3, bits, (n - 1) // 2, half, half, [])
    return Planes(matrices.Scheme(digits, digits, []), 3, 3, 3, depth)


def _residue_schemes(n: int, entry_bits: int) -> list[Planes]:
    found: list[Planes] = []
    moduli: list[int] = []
    deepest = _DEEPEST_RESIDUES[entry_bits]
    candidate = _LARGEST_MODULUS[entry_bits]
    while not found or found[-1].depth < deepest:
        while math.gcd(candidate, math.prod(moduli)) > 1:
            candidate -= 1
        moduli.append(candidate)
        depth = min(deepest, 7 * math.prod(moduli) // (8 * (n - 1) ** 2))
        if depth >= 16:
            count = len(moduli)
            found.append(Planes(_residue_scheme(n, moduli, entry_bits), count, count, count, depth, False))
    return found


def _digit_schemes(n: int, entry_bits: int) -> list[Planes]:
    if entry_bits == 8:
        count = 1 if n <= 256 else 2
        unsigned = matrices.Splitting(count, 8, n, 0, 0, [])
        scheme = matrices.Scheme(unsigned, _signed_digits(n, count, 8), [])
        return [Planes(scheme, count, count, count**2, DEEPEST)]
    whole, half = _signed_digits(n, 1, 16), n // 2
    # Horner's rule adds 256 residues to a sum, and the reduction wants it below n·2^21.
    largest = min(1 << 31, n << 21) - 256 * n - 1
    found = [Planes(matrices.Scheme(whole, whole, []), 1, 1, 1, min(DEEPEST, largest // half**2))]
    if found[0].depth < DEEPEST:
        scheme = matrices.Scheme(whole, _signed_digits(n, 2, 8), [])
        found.append(Planes(scheme, 1, 2, 2, min(DEEPEST, largest // (half * 128))))
    return [planes for planes in found if planes.depth >= 16]


def _signed_digits(n: int, count: int, bits: int) -> matrices.Splitting:
    """Digits from −2^(bits−1) up, of the smallest representative that they can express."""
    half = 1 << bits - 1
    offset = sum(half << bits * i for i in range(count))
    top = min((n - 1) // 2, (1 << bits * count) - 1 - offset)
    return matrices.Splitting(count, bits, top, offset, half, [])


def _residue_scheme(n: int, moduli: list[int], entry_bits: int) -> matrices.Scheme:
    product = math.prod(moduli)
    a = [_residue(n, m, 1, entry_bits, unsigned=entry_bits == 8) for m in moduli]
    b = [_residue(n, m, pow(product // m, -1, m), entry_bits, unsigned=False) for m in moduli]
    left, right = (matrices.Splitting(len(moduli), 0, 0, 0, 0, residues) for residues in (a, b))
    return matrices.Scheme(left, right, [product // m % n for m in moduli] + [-product % n])


def _residue(n: int, m: int, factor: int, bits: int, *, unsigned: bool) -> matrices.Residue:
    """factor·x mod m, from the limbs of x."""
    limbs = (32 if n <= 1 << 32 else 64) // bits
    weights = [((factor << bits * i) + m // 2) % m - m // 2 for i in range(limbs)]
    packed = sum(weight % (1 << bits) << bits * i for i, weight in enumerate(weights))
    lift = m // 2 if unsigned else 0
    flipped = sum(weights) << 15 if bits == 16 else 0
    return matrices.Residue(m, (flipped - lift) % m, lift, (packed % (1 << 32), packed >> 32))
