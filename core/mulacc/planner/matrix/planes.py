"""How residues modulo n become planes: matrices of 8-bit or 16-bit entries, whose products are exact.

Up to 2^16 the planes are digits. Above, they are residues modulo small coprime numbers or, where 16-bit
entries allow, the three of Karatsuba's formula on two digits. An 8-bit entry is unsigned in a and signed
in b, and a 16-bit one is signed in both. Sums are kept in 32 bits.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

from mulacc._kernels import matrices

# Past this depth nothing is gained, and the reductions in floats could err by half a modulus.
DEEPEST = 4096

# Residues of 16-bit planes may pass half their modulus by 33, and 512·(4000/2 + 33)² < 2^31.
_LARGEST_MODULUS = {8: 256, 16: 4000}
_DEEPEST_RESIDUES = {8: DEEPEST, 16: 512}

# Above this, Karatsuba's sums are too shallow to pay.
_LARGEST_KARATSUBA = 1 << 26

# The kinds of scheme, as indices into a micro-kernel's speeds.
DIGITS, RESIDUES, WIDE_RESIDUES = range(3)


class Planes(NamedTuple):
    """A scheme, which is exact for sums of up to `depth` products."""

    scheme: matrices.Scheme
    of_a: int
    of_b: int
    products: int
    depth: int
    kind: int = DIGITS
    limbs: int = 1  # of a sum, on its way into c


@functools.lru_cache(maxsize=64)
def schemes(n: int, entry_bits: int) -> list[Planes]:
    """The schemes worth trying: one more plane allows deeper sums."""
    if n <= 1 << 16:
        return _digit_schemes(n, entry_bits)
    if entry_bits == 8 or n > _LARGEST_KARATSUBA:
        return residue_schemes(n, (n - 1) ** 2, entry_bits)
    digits = _karatsuba_scheme(n)
    return [digits, *(x for x in residue_schemes(n, (n - 1) ** 2, entry_bits) if x.depth > digits.depth)]


def _karatsuba_scheme(n: int) -> Planes:
    """A centred residue is low + high·2^bits, with −half ≤ low < half and |high| ≤ most.

    The middle coefficient gains from −2·half·most to just under 2·half·most with each product. To reach
    that, a residue would need both digits at their most negative, which is below −n/2.
    """
    bits = ((n - 1).bit_length() + 1) // 2
    half = 1 << bits - 1
    most = (n // 2 + half) >> bits
    depth = min(DEEPEST, (2**31 - 1) // max(half, most) ** 2, 2**31 // (2 * half * most))
    digits = matrices.Splitting(3, bits, (n - 1) // 2, half, half, [], False, False)
    return Planes(matrices.Scheme(digits, digits, [], 1), 3, 3, 3, depth)


def residue_schemes(n: int, span: int, entry_bits: int) -> list[Planes]:
    """For an n above 2^16, and entries whose products are at most `span`."""
    found, wide = [], n > 1 << 32
    for moduli, depth in _moduli(span, entry_bits):
        both, count = _residue_splittings(moduli, entry_bits, wide=wide, signed=False), len(moduli)
        scheme = matrices.Scheme(*both, _lifts(moduli, n), 1)
        found.append(Planes(scheme, count, count, count, depth, WIDE_RESIDUES if wide else RESIDUES))
    return found


def _moduli(span: int, entry_bits: int) -> Iterator[tuple[list[int], int]]:
    """Longer and longer lists of them, each with its depth, for products that range over `span`."""
    moduli: list[int] = []
    candidate, deepest, depth = _LARGEST_MODULUS[entry_bits], _DEEPEST_RESIDUES[entry_bits], 0
    while depth < deepest:
        while math.gcd(candidate, math.prod(moduli)) > 1:
            candidate -= 1
        moduli = [*moduli, candidate]
        depth = min(deepest, 7 * math.prod(moduli) // (8 * span))
        if depth >= 16:
            yield moduli, depth


def _digit_schemes(n: int, entry_bits: int) -> list[Planes]:
    if entry_bits == 8:
        count = 1 if n <= 256 else 2
        unsigned = matrices.Splitting(count, 8, n, 0, 0, [], False, False)
        scheme = matrices.Scheme(unsigned, _signed_digits(n, count, 8), [], 1)
        return [Planes(scheme, count, count, count**2, DEEPEST)]
    whole, half = _signed_digits(n, 1, 16), n // 2
    # Horner's rule adds 256 residues to a sum, and the reduction wants it below n·2^21.
    largest = min(1 << 31, n << 21) - 256 * n - 1
    found = [Planes(matrices.Scheme(whole, whole, [], 1), 1, 1, 1, min(DEEPEST, largest // half**2))]
    if found[0].depth < DEEPEST:
        scheme = matrices.Scheme(whole, _signed_digits(n, 2, 8), [], 1)
        found.append(Planes(scheme, 1, 2, 2, min(DEEPEST, largest // (half * 128))))
    return [planes for planes in found if planes.depth >= 16]


def _signed_digits(n: int, count: int, bits: int) -> matrices.Splitting:
    """Digits from −2^(bits−1) up, of the smallest representative that they can express."""
    half = 1 << bits - 1
    offset = sum(half << bits * i for i in range(count))
    top = min((n - 1) // 2, (1 << bits * count) - 1 - offset)
    return matrices.Splitting(count, bits, top, offset, half, [], False, False)


def _residue_splittings(
    moduli: list[int], entry_bits: int, *, wide: bool, signed: bool
) -> tuple[matrices.Splitting, matrices.Splitting]:
    """b's planes carry the inverses of Lagrange's weights."""
    product, width = math.prod(moduli), 64 if wide else 32
    a = [_residue(m, 1, width, entry_bits, signed, entry_bits == 8) for m in moduli]
    b = [_residue(m, pow(product // m, -1, m), width, entry_bits, signed, False) for m in moduli]
    left, right = (matrices.Splitting(len(moduli), 0, 0, 0, 0, x, wide, signed) for x in (a, b))
    return left, right


def _residue(m: int, factor: int, width: int, bits: int, signed: bool, lifted: bool) -> matrices.Residue:
    """factor·x mod m, from the limbs of x, which has `width` bits. If `lifted`, it is not centred."""
    weights = [((factor << bits * i) + m // 2) % m - m // 2 for i in range(width // bits)]
    packed = sum(weight % (1 << bits) << bits * i for i, weight in enumerate(weights))
    lift = m // 2 if lifted else 0
    flipped = (sum(weights) << 15 if bits == 16 else 0) - (factor << width - 1 if signed else 0)
    return matrices.Residue(m, (flipped - lift) % m, lift, (packed % (1 << 32), packed >> 32))


def _lifts(moduli: list[int], n: int) -> list[int]:
    product = math.prod(moduli)
    return [product // m % n for m in moduli] + [-product % n]


def integer_schemes(n: int, a_bits: int, b_bits: int, entry_bits: int) -> list[Planes]:
    """For entries of either sign and of so many bits, whose products are summed modulo a power of 2."""
    limbs, wide, largest = -(-(n - 1).bit_length() // 64), max(a_bits, b_bits) > 31, 1 << a_bits + b_bits

    def scheme(a: matrices.Splitting, b: matrices.Splitting, lifts: list[int]) -> matrices.Scheme:
        return matrices.Scheme(a, b, [x >> 64 * i & 2**64 - 1 for x in lifts for i in range(limbs)], limbs)

    found = []
    if entry_bits == 16 and max(a_bits, b_bits) < 16 and (depth := min(DEEPEST, 2**31 // largest)) >= 16:
        whole = matrices.Splitting(1, 16, 2**31 - 1, 1 << 15, 1 << 15, [], False, True)
        found.append(Planes(scheme(whole, whole, [1, -(2**31) % n]), 1, 1, 1, depth, DIGITS, limbs))
    for moduli, depth in _moduli(2 * largest, entry_bits):
        if not found or depth > found[-1].depth:
            both, count = _residue_splittings(moduli, entry_bits, wide=wide, signed=True), len(moduli)
            kind = WIDE_RESIDUES if wide else RESIDUES
            found.append(Planes(scheme(*both, _lifts(moduli, n)), count, count, count, depth, kind, limbs))
    return found
