from collections.abc import Sequence
from typing import Any, overload

from numpy.typing import NDArray

from mulacc._kernels.engine import Kernel, Ring, WordRing
from mulacc._kernels.transforms import TransformSteps

class BitRing(WordRing):
    def __init__(self) -> None: ...

class BinaryRing(Ring):
    def __init__(self, degree: int, tail: int, /) -> None: ...

class WideRing(Ring):
    @staticmethod
    def make(largest: int, /) -> WideRing: ...

class ExtensionRing(Ring):
    def __init__(self, base: Ring, p: int, tail: Sequence[int], largest: int, /) -> None: ...
    def convert(self, elements: NDArray[Any], coefficients: NDArray[Any], packing: bool, /) -> None:
        """Between shapes (n, limbs) and (k, n, limbs). `packing` writes the first, and else the second."""

class PlanarMatrix(Kernel):
    def __init__(self, field: ExtensionRing, inner: Kernel, bytes: int, /) -> None: ...

class Pieces:
    @overload
    def __init__(self, longer: int, shorter: int, /) -> None: ...
    @overload
    def __init__(self, longer: int, shorter: int, fallback: Kernel, least: int, /) -> None: ...

class Kronecker(Kernel):
    def __init__(self, ring: Ring, field: ExtensionRing, inner: Kernel, pieces: Pieces, /) -> None: ...

class PlanesAtPoints(Kernel):
    def __init__(
        self, field: Ring, inner: Kernel, points: Sequence[tuple[int, int]], pieces: Pieces, wraps: bool, /
    ) -> None: ...

class Prime:
    def __init__(self, kernel: Kernel, p: int, inverse: int, weight: int, /) -> None: ...

class WideMultiPrime(Kernel):
    def __init__(
        self,
        ring: WideRing,
        primes: tuple[Prime, ...],
        product: int,
        group: int,
        pieces: Pieces,
        wraps: bool,
        /,
    ) -> None: ...

def lifted_steps(passes: TransformSteps, inner: Kernel, leaf: int, bytes: int, /) -> TransformSteps: ...

FRAME_BYTES: int
LARGEST_GROUP: int
