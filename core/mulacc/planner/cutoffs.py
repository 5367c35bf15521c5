"""The one table of cut-offs and speeds that the planners decide by."""

from typing import NamedTuple

# A thread is started for each this much work.
SECONDS_PER_THREAD = 250e-6

# A plan that writes to its inputs must be this much faster than one that only reads them.
BORROWING_PENALTY = 1.1

# Checking the range of a byte of an operand.
PASS_BYTE_SECONDS = 0.07e-9

# `verify`: one of its native calls, one dot product within that, and one term of a word in it.
CHECK_CALL_SECONDS = 20e-6
CHECK_DOT_SECONDS = 100e-9
CHECK_TERM_SECONDS = 0.5e-9

# A matrix product with a side below this is never packed into planes.
THIN_MATRIX = 4

# Nanoseconds for the call of a matrix leaf, and for each byte of an operand that it reads.
MATRIX_CALL = 300
MATRIX_BYTE = 0.065


class MatrixSpeeds(NamedTuple):
    """Word matrices, in nanoseconds."""

    plane_product: float  # a multiply-add in one plane
    plane_packing: float  # an entry of one plane
    plane_output: float  # a sum of one plane, on its way into c
    direct_product: tuple[float, ...]  # a multiply-add, for moduli of each of DIRECT_BITS
    direct_output: tuple[float, ...]  # the reduction of a sum of them


DIRECT_BITS = (27, 32, 52, 64)

# By instruction set. `python -m benchmarks cutoffs` prints these rows.
WORD_MATRICES = {
    "avx512": MatrixSpeeds(0.0044, 0.13, 0.27, (0.058, 0.086, 0.088, 0.29), (2.2, 3.3, 3.1, 6.6)),
    "avx2": MatrixSpeeds(0.012, 0.22, 0.8, (0.077, 0.2, 0.7, 0.7), (3.1, 6.0, 15.0, 15.0)),
    "portable": MatrixSpeeds(0.03, 0.6, 1.3, (0.2, 0.45, 1.5, 1.5), (5.1, 12.0, 37.0, 37.0)),
}

# No level of a formula pays on blocks smaller than this.
SMALLEST_BLOCK = 32

# Nanoseconds for a step on blocks of words: its call, each byte of a block that is within CACHE_BYTES or
# past them, and each element that it scales.
WORD_STEP = 25
CACHED_BYTE, UNCACHED_BYTE, CACHE_BYTES = 0.04, 0.12, 256 << 10
WORD_SCALING = 0.4
# Going down into one product, in any ring.
DESCENT = 100

# Nanoseconds for one product of two bytes, of two 64-bit polynomials, and of two 52-bit integers.
BYTE = {"avx512": 0.0062, "avx2": 0.023, "portable": 0.17}
CARRYLESS = {"avx512": 0.2, "avx2": 1.1, "portable": 14.0}
CARRYING = {"avx512": 0.085, "avx2": 0.38, "portable": 0.8}

# `auto` prices a polynomial formula if the product would otherwise take this long: compiling one takes time.
FORMULA_SECONDS = {"karatsuba": 1e-4, "toom-3": 0.03, "toom-4": 0.1}

# The fixed cost of a native polynomial leaf, and that of a byte of workspace that is touched for the first
# time, which past `KEPT_WORKSPACE` every call pays.
LEAF_SECONDS = 0.2e-6
FRESH_BYTE_SECONDS = 0.1e-9
KEPT_WORKSPACE = 32 << 20

# What a pass over polynomials loses on each byte, once they are too long for the cache.
STREAMED_BYTE_SECONDS = 0.03e-9
CACHED_POLYNOMIAL_BYTES = 8 << 20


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
        30: Speeds(0.0839, 0.214, 1.36, 0.133, 0.0985, 256),
        32: Speeds(0.0838, 0.262, 3.65, 0.177, 0.0916, 256),
        50: Speeds(0.0821, 0.277, 2.16, 0.219, 0.239, 256),
        64: Speeds(0.21, 1.04, 5.86, 0.498, 0.181, 128),
    },
    "avx2": {
        30: Speeds(0.13, 0.251, 1.02, 0.171, 0.112, 256),
        32: Speeds(0.131, 0.49, 2.17, 0.251, 0.112, 256),
        50: Speeds(0.308, 2.18, 3.6, 1.07, 0.24, 128),
        64: Speeds(0.309, 2.14, 4.01, 1.1, 0.242, 128),
    },
    "portable": {
        30: Speeds(0.658, 2.1, 1.72, 1.28, 0.306, 64),
        32: Speeds(0.658, 2.95, 4.48, 1.37, 0.306, 64),
        50: Speeds(0.655, 4.04, 3.04, 1.9, 1.67, 64),
        64: Speeds(0.734, 4.08, 2.6, 1.92, 1.67, 64),
    },
}


def word_speeds(isa: str, modulus: int) -> Speeds:
    return next(speeds for bits, speeds in WORD_POLYNOMIALS[isa].items() if modulus <= 1 << bits)
