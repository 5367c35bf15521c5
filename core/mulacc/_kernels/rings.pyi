from collections.abc import Sequence
from typing import Any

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
    def __init__(self, base: Ring, p: int, tail: Sequence[int], largest: int, apart: bool, /) -> None: ...
    def convert(self, elements: NDArray[Any], coefficients: NDArray[Any], packing: bool, /) -> None:
        """Between shapes (n, limbs) and (k, n, limbs). `packing` writes the first, and else the second."""

class PlanarMatrix(Kernel):
    def __init__(self, field: ExtensionRing, inner: Kernel, bytes: int, /) -> None: ...

def lifted_steps(passes: TransformSteps, inner: Kernel, leaf: int, bytes: int, /) -> TransformSteps: ...

FRAME_BYTES: int
