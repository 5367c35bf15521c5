from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from mulacc._kernels.engine import Control, Kernel, Ring

_Tallies = tuple[int, int, int, int, int, int, float] | None

LEAST_BLOCK_BOUND: int
STRETCH: int

def length_of(polynomials: NDArray[Any], limb_axis: bool, /) -> int:
    """That of one polynomial, or of the longest of several rows, without high zeros."""

def sparse_terms(divisor: NDArray[Any], limb_axis: bool, /) -> int | None:
    """How many terms it has below its last, if it is divided by a term at a time."""

def euclid(
    ring: Ring,
    remainders: NDArray[Any],
    cofactors: NDArray[Any],
    limb_axis: bool,
    length: int,
    scaled: int,
    control: Control,
    /,
) -> _Tallies:
    """As in `euclid.hpp`, for each pair. The shapes are (…, 2, ·) and (…, 2, columns, ·)."""

class Ladder(Kernel):
    def __init__(
        self,
        leaf: Kernel,
        classical: int,
        rungs: Sequence[tuple[int, Kernel, bool]],
        sample: NDArray[Any],
        limb_axis: bool,
        /,
    ) -> None: ...

class KeptDivider:
    def __init__(self, ladder: Kernel, divisor: NDArray[Any], limb_axis: bool, /) -> None: ...
    @property
    def nbytes(self) -> int:
        """What it will hold once it is prepared."""

    def prepare(self, workspace: int, threads: int, control: Control, /) -> _Tallies: ...

class Means:
    def __init__(self, ladder: Kernel, kept: KeptDivider | None, reserved: int, /) -> None: ...

class Division(Kernel):
    def __init__(self, means: Means, series: bool, /) -> None: ...

class Reduction(Kernel):
    def __init__(self, means: Means, /) -> None: ...

class ReducedProduct(Kernel):
    def __init__(self, means: Means, product: Kernel, divisor: NDArray[Any], limb_axis: bool, /) -> None: ...

class Power(Kernel):
    def __init__(self, means: Means, product: Kernel, wraps: bool, exponent: bytes, /) -> None: ...
