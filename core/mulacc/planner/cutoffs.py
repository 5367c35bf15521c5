"""The one table of cut-offs and speeds that the planners decide by."""

from typing import NamedTuple

# A thread is started for each this much work.
SECONDS_PER_THREAD = 250e-6

# A plan that writes to its inputs must be this much faster than one that only reads them.
BORROWING_PENALTY = 1.1

STRASSEN_THRESHOLD = 1024

# `auto` prices a formula once the shorter operand is so many leaves long.
FORMULA_LEAVES = {"karatsuba": 1, "toom-3": 16, "toom-4": 64}

# The fixed cost of a native polynomial leaf, and that of a byte of workspace that is touched for the first
# time, which past `KEPT_WORKSPACE` every call pays.
LEAF_SECONDS = 0.2e-6
FRESH_BYTE_SECONDS = 0.1e-9
KEPT_WORKSPACE = 32 << 20


class Speeds(NamedTuple):
    """Word polynomials. Times are nanoseconds for each coefficient."""

    classical: float  # a term of the classical product
    level: float  # one level of all three transforms of a product
    pointwise: float  # the rest of that product
    multiply_add: float
    add: float
    karatsuba_threshold: int


# By instruction set, for moduli below 2^bits. `python -m benchmarks cutoffs` prints these rows.
WORD_POLYNOMIALS = {
    "avx512": {
        30: Speeds(0.10, 0.21, 1.4, 0.2, 0.1, 128),
        32: Speeds(0.10, 0.37, 3.0, 0.2, 0.1, 128),
        50: Speeds(0.10, 0.34, 1.6, 0.3, 0.2, 128),
        64: Speeds(0.29, 1.10, 5.7, 0.6, 0.2, 64),
    },
    "avx2": {
        30: Speeds(0.15, 0.26, 1.3, 0.3, 0.1, 128),
        32: Speeds(0.15, 0.50, 2.3, 0.3, 0.1, 128),
        50: Speeds(0.50, 2.10, 5.2, 1.2, 0.3, 64),
        64: Speeds(0.50, 2.10, 5.2, 1.2, 0.3, 64),
    },
    "portable": {
        30: Speeds(0.7, 1.5, 4, 1, 0.3, 32),
        32: Speeds(0.7, 2.0, 6, 1, 0.3, 32),
        50: Speeds(0.7, 2.5, 4, 1.5, 0.7, 32),
        64: Speeds(0.9, 2.5, 4, 1.5, 0.7, 32),
    },
}


def word_speeds(isa: str, modulus: int) -> Speeds:
    return next(speeds for bits, speeds in WORD_POLYNOMIALS[isa].items() if modulus <= 1 << bits)
