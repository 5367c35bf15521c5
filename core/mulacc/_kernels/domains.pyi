from collections.abc import Sequence
from typing import overload

from mulacc._kernels.engine import Kernel, Ring

STACK_BYTES: int
VALUE_PADDING: int
LARGEST_GROUP: int
MOST_COMPLEX_BLOCKS: int

def grain(lane_bytes: int, /) -> int: ...
def largest_complex_norm(summands: int, /) -> int: ...
def pair_bytes(size: int, primes: int, lane_bytes: int, plain_bytes: int, /) -> int: ...

class CrtPrime:
    def __init__(self, p: int, scale: int, weight: int, /) -> None: ...

class Crt:
    def __init__(self, primes: Sequence[CrtPrime], minus_product: int, /) -> None: ...

class Convolver:
    @overload
    def __init__(self, ring: Ring, crt: Crt, centres: bool, /) -> None: ...
    @overload
    def __init__(self, ring: Ring, /) -> None: ...

class Lift: ...

class Kronecker(Lift):
    def __init__(self, ring: Ring, field: Ring, /) -> None: ...

class Points(Lift):
    def __init__(self, field: Ring, points: Sequence[tuple[int, int]], /) -> None: ...

class Residues(Lift):
    def __init__(self, ring: Ring, crt: Crt, /) -> None: ...

class Domain(Kernel):
    @property
    def bytes(self) -> int: ...

class WordDomain(Domain):
    def __init__(self, convolver: Convolver, size: int, node: int, capacity: int, /) -> None: ...

class ValueDomain(WordDomain): ...

class LiftedDomain(Domain):
    def __init__(
        self, lift: Lift, domains: tuple[Kernel, ...], group: int, length: int, capacity: int, /
    ) -> None: ...

def takes_short_lanes(prime: int, size: int, /) -> bool: ...
def short_ntt(ring: Ring, size: int, node: int, /) -> Domain: ...

class Pieces:
    @overload
    def __init__(self, longer: int, shorter: int, /) -> None: ...
    @overload
    def __init__(self, longer: int, shorter: int, fallback: Kernel, least: int, /) -> None: ...

class Lifted(Kernel):
    def __init__(self, lift: Lift, kernels: tuple[Kernel, ...], group: int, pieces: Pieces, /) -> None: ...

class Kept:
    """Memory for an operand's spectra or planes. The first product that takes it fills it."""

    def __init__(self, size: int, /) -> None: ...
    @property
    def nbytes(self) -> int: ...

class Source:
    def __init__(self, kept: Kept | None, has_signs: bool, /) -> None: ...

class Sums(Kernel):
    @overload
    def __init__(self, domain: Kernel, /) -> None: ...
    @overload
    def __init__(
        self, domain: Kernel, a: Source, b: Source, remainder: Kernel | None, remainder_bytes: int, /
    ) -> None: ...
    @staticmethod
    def spectra_in(share: int, spectrum_bytes: int, scratch: int, /) -> int: ...

class ByCoefficients(Kernel):
    def __init__(self, matrices: Kernel, wrap: int, /) -> None: ...

class MatrixOfSpectra:
    def __init__(
        self,
        m: int,
        n: int,
        terms: int,
        capacity: int,
        spectrum_bytes: int,
        sums_lazily: bool,
        a_kept: bool,
        b_kept: bool,
        /,
    ) -> None: ...

def tiling(product: MatrixOfSpectra, spectra: int, /) -> tuple[int, int, int]:
    """Its forward transforms, its spectra and its terms at a step. If none fits, it has too many spectra."""
