"""One record for each instruction set. Times are nanoseconds on one core.

`python -m benchmarks cutoffs` prints this machine's `matrices`, `polynomials` and `complex`.
"""

from typing import NamedTuple

# The largest primes of the forms k·2^23 + 1 below 2^30, and k·2^32 + 1 below 2^50.
NARROW_PRIMES = (998244353, 897581057, 880803841, 754974721, 645922817, 595591169)
WIDE_PRIMES = (1125844072267777, 1125818302464001, 1125809712529409, 1125629323902977)
# Those of the form k·2^20 + 1 are larger, but reach only transforms of some millions.
SHALLOW_PRIMES = (1053818881, 1051721729, 1045430273, 1012924417, 1007681537)
SHALLOW_TERMS = 1 << 19

DIRECT_BITS = (27, 31, 32, 52, 64)


class PlaneSpeeds(NamedTuple):
    """For each plane."""

    product: float  # a multiply-add
    packing: float  # an entry
    output: float  # a sum, on its way into c


class PlaneUnit(NamedTuple):
    """A micro-kernel. Its speeds are for digits, for residues of up to 32 bits, and for those of more."""

    speeds: tuple[PlaneSpeeds, ...]
    suffix: str = ""  # after the set's name, in the description of a leaf that uses it
    call: float = 450
    waiting: float = 0.6  # a strip of b takes as long to reach the cache as to meet so many rows of a
    strip_bytes: int = 2048  # a column of b that is deeper than this would not stay in cache
    block_bytes: int = 1 << 40  # the most that a block of a and its sums may take, if they must stay in cache


def _speeds(*rows: tuple[float, float, float]) -> tuple[PlaneSpeeds, ...]:
    return tuple(PlaneSpeeds(*row) for row in rows)


class MatrixSpeeds(NamedTuple):
    units: dict[str, PlaneUnit]  # by their names in `matrices.plane_loops()`
    direct_product: tuple[float, ...]  # a multiply-add, for moduli of each of DIRECT_BITS
    direct_output: tuple[float, ...]  # the reduction of a sum of them


class PolynomialSpeeds(NamedTuple):
    """For each coefficient."""

    classical: float  # a term of the classical product
    level: float  # one level of all three transforms of a product
    pointwise: float  # the rest of that product
    multiply_add: float
    add: float
    karatsuba_threshold: int


class ComplexSpeeds(NamedTuple):
    """Those of `PolynomialSpeeds`, for the transform in doubles."""

    level: float
    pointwise: float


class LazySpeeds(NamedTuple):
    """For each value of a product of matrices of spectra."""

    term: float
    reduction: float


def _lazy(*rows: tuple[float, float]) -> dict[int, LazySpeeds]:
    """By the bits of the prime."""
    return {bits: LazySpeeds(*row) for bits, row in zip((32, 52, 60, 64), rows, strict=True)}


class AdditiveSpeeds(NamedTuple):
    """For each word of a product's planes of bits."""

    moving: float  # packing it, dividing it and unpacking it
    inner_level: float  # one level within the rows
    outer_level: float  # and one across them
    pointwise: float  # for one plane: more of them go by Karatsuba's formula


class Multiplier(NamedTuple):
    product: float
    repacking: float  # what a cramped workspace adds to each product in a matrix
    suffix: str = ""  # after the set's name, in the description of a leaf that uses it


class IsaCosts(NamedTuple):
    matrices: MatrixSpeeds  # modulo a word
    polynomials: dict[int, PolynomialSpeeds]  # modulo a word of at most so many bits
    complex: ComplexSpeeds
    lazy: dict[int, LazySpeeds]
    byte: Multiplier  # of two elements of GF(2^8)
    carryless: Multiplier  # of two 64-bit polynomials over GF(2)
    carrying: Multiplier  # of two 52-bit integers
    additive: AdditiveSpeeds
    short_term: float  # of the classical product of polynomials, in 16-bit lanes
    residue_limb: float  # a limb of a wide element, to or from one narrow prime
    word_primes: tuple[tuple[int, ...], ...] = (NARROW_PRIMES,)  # what a word modulus may be lifted to
    lift_bits: tuple[int, ...] = (30, 50)  # the widths of the primes under a wide modulus, fastest first

    def polynomial(self, modulus: int) -> PolynomialSpeeds:
        return next(speeds for bits, speeds in self.polynomials.items() if modulus <= 1 << bits)


ISAS = {
    "portable": IsaCosts(
        matrices=MatrixSpeeds(
            {"shorts": PlaneUnit(_speeds((0.03, 0.6, 1.3), (0.03, 0.6, 1.3), (0.03, 0.6, 1.3)))},
            (0.2, 0.45, 0.45, 1.5, 1.5),
            (5.1, 12.0, 12.0, 37.0, 37.0),
        ),
        polynomials={
            30: PolynomialSpeeds(0.658, 2.1, 1.72, 1.28, 0.306, 64),
            32: PolynomialSpeeds(0.658, 2.95, 4.48, 1.37, 0.306, 64),
            50: PolynomialSpeeds(0.655, 4.04, 3.04, 1.9, 1.67, 64),
            64: PolynomialSpeeds(0.734, 4.08, 2.6, 1.92, 1.67, 64),
        },
        complex=ComplexSpeeds(0.55, 3.0),
        lazy=_lazy((0.17, 0.8), (0.5, 1.5), (0.5, 1.5), (0.5, 1.5)),
        byte=Multiplier(0.17, 0.0186),
        carryless=Multiplier(14.0, 0.6),
        carrying=Multiplier(0.8, 0.255),
        additive=AdditiveSpeeds(100, 50, 60, 100),
        short_term=0.04,
        residue_limb=0.5,
    ),
    "avx2": IsaCosts(
        matrices=MatrixSpeeds(
            {"shorts": PlaneUnit(_speeds((0.012, 0.1, 0.15), (0.012, 0.22, 0.5), (0.012, 0.22, 0.5)))},
            (0.077, 0.085, 0.11, 0.6, 0.7),
            (0.6, 0.6, 0.8, 4.0, 5.0),
        ),
        polynomials={
            30: PolynomialSpeeds(0.13, 0.251, 1.02, 0.171, 0.112, 256),
            32: PolynomialSpeeds(0.131, 0.49, 2.17, 0.251, 0.112, 256),
            50: PolynomialSpeeds(0.308, 0.45, 2.3, 0.5, 0.24, 128),
            60: PolynomialSpeeds(0.309, 1.2, 2.2, 1.1, 0.242, 128),
            64: PolynomialSpeeds(0.309, 2.14, 4.01, 1.1, 0.242, 128),
        },
        complex=ComplexSpeeds(0.18, 1.2),
        lazy=_lazy((0.055, 0.25), (0.3, 0.9), (0.3, 0.9), (0.7, 1.5)),
        byte=Multiplier(0.023, 0.0186, "-shuffle"),
        carryless=Multiplier(1.1, 0.6, "-clmul"),
        carrying=Multiplier(0.38, 0.255, "-limb"),
        additive=AdditiveSpeeds(30, 4, 6, 6),
        short_term=0.018,
        residue_limb=0.2,
        word_primes=(NARROW_PRIMES, WIDE_PRIMES),
    ),
    "avx512": IsaCosts(
        matrices=MatrixSpeeds(
            {
                "shorts": PlaneUnit(
                    _speeds((0.0088, 0.1, 0.15), (0.0088, 0.13, 0.27), (0.0088, 0.13, 0.27)), "-vnni16"
                ),
                "bytes": PlaneUnit(
                    _speeds((0.0044, 0.1, 0.15), (0.0044, 0.13, 0.27), (0.0044, 0.13, 0.27)), "-vnni"
                ),
            },
            (0.058, 0.086, 0.086, 0.088, 0.29),
            (0.5, 0.6, 0.6, 1.6, 4.5),
        ),
        polynomials={
            30: PolynomialSpeeds(0.0839, 0.214, 1.36, 0.133, 0.0985, 256),
            32: PolynomialSpeeds(0.0838, 0.262, 3.65, 0.177, 0.0916, 256),
            50: PolynomialSpeeds(0.0821, 0.277, 2.16, 0.219, 0.239, 256),
            60: PolynomialSpeeds(0.21, 0.7, 4.0, 0.498, 0.181, 128),  # by its count of instructions
            64: PolynomialSpeeds(0.21, 1.04, 5.86, 0.498, 0.181, 128),
        },
        complex=ComplexSpeeds(0.16, 1.3),
        lazy=_lazy((0.04, 0.15), (0.07, 0.3), (0.17, 0.4), (0.17, 0.4)),
        byte=Multiplier(0.0062, 0.0186, "-gfni"),
        carryless=Multiplier(0.2, 0.6, "-clmul"),
        carrying=Multiplier(0.085, 0.255, "-ifma"),
        additive=AdditiveSpeeds(20, 2, 3, 2),
        short_term=0.014,
        residue_limb=0.1,
        word_primes=(NARROW_PRIMES, WIDE_PRIMES),
        lift_bits=(50,),
    ),
}


def _with_units(base: str, **units: PlaneUnit) -> IsaCosts:
    """The record of a set that differs from its base only in these micro-kernels."""
    matrices = ISAS[base].matrices
    return ISAS[base]._replace(matrices=matrices._replace(units=matrices.units | units))


def _unit(
    product: float, digits: tuple[float, float], residues: tuple[float, float], suffix: str
) -> PlaneUnit:
    """`digits` and `residues` are the packing and the output of each."""
    return PlaneUnit(_speeds((product, *digits), (product, *residues), (product, *residues)), suffix)


# The rest are estimates, from the counts of instructions and the records above.
_TILES = PlaneUnit(
    _speeds((0.0007, 0.1, 0.2), (0.0007, 0.13, 0.3), (0.0007, 0.13, 0.3)), "-tile", 700, 48, 1024, 1280 << 10
)
ISAS["amx"] = _with_units("avx512", tiles=_TILES)
ISAS["cascadelake"] = _with_units("avx2", **ISAS["avx512"].matrices.units)
ISAS["avxvnni"] = _with_units(
    "avx2",
    shorts=_unit(0.0105, (0.1, 0.15), (0.2, 0.45), "-vnni16"),
    bytes=_unit(0.0053, (0.1, 0.15), (0.2, 0.45), "-vnni"),
)
ISAS["neon"] = _with_units("portable", shorts=_unit(0.06, (0.3, 0.5), (0.7, 1.5), ""))._replace(
    byte=Multiplier(0.06, 0.0186, "-shuffle"),
    carryless=Multiplier(1.1, 0.6, "-clmul"),
    additive=AdditiveSpeeds(50, 8, 10, 8),
)
ISAS["neon-dot"] = _with_units("neon", bytes=_unit(0.014, (0.3, 0.5), (0.6, 1.5), "-sdot"))


def isa_costs(isa: str) -> IsaCosts:
    """A set with no record is priced as the portable one."""
    return ISAS.get(isa, ISAS["portable"])
