"""Polynomial operands in awkward layouts."""

import numpy as np

from tests.support.oracles import check_polymul, residues

GOLDILOCKS = 2**64 - 2**32 + 1

# One for each kind of arithmetic, at both ends of its range where there is one.
FFT_PRIMES = [
    65537,
    998244353,
    2013265921,
    3221225473,
    4300210177,
    1125844072267777,
    2**60 - 2**18 + 1,
    4179340454199820289,
    GOLDILOCKS,
]

LAYOUTS = {
    "narrow": lambda x: x,
    "wide": lambda x: x.astype(np.uint64),
    "strided": lambda x: np.repeat(x, 3)[::3],
    "reversed": lambda x: x[::-1].copy()[::-1],
    "swapped": lambda x: x.astype(x.dtype.newbyteorder()),
}


def operands(rng, modulus, m, n, *, largest=False, layouts=("narrow",) * 3):
    """c, a and b."""
    lengths = zip((m + n - 1, m, n), layouts, strict=True)
    return [LAYOUTS[layout](residues(rng, modulus, length, largest=largest)) for length, layout in lengths]


def check(rng, modulus, m, n, *, largest=False, layouts=("narrow",) * 3, **options):
    options.setdefault("threads", 1)
    return check_polymul(*operands(rng, modulus, m, n, largest=largest, layouts=layouts), modulus, **options)


def check_at_random(rng, modulus, m, n, **options):
    """With random layouts and alpha, and the largest residues one time in three."""
    layouts = rng.choice(list(LAYOUTS), 3) if rng.integers(2) else ("narrow",) * 3
    alpha = int(rng.choice([1, -1, 2**62 + 3]))
    return check(rng, modulus, m, n, largest=not rng.integers(3), layouts=layouts, alpha=alpha, **options)
