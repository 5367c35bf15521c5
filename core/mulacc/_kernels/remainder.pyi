import enum
from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from mulacc._kernels.domains import Convolver
from mulacc._kernels.engine import Kernel, Ring
from mulacc._kernels.transforms import TransformSteps

TEMPORARY_STACK_BYTES: int

class Shortening(enum.Enum):
    none = 0
    temporary = 1
    over_place = 2

class Remainder(Kernel):
    def __init__(
        self,
        ladder: Sequence[tuple[int, Kernel]],
        core: Kernel | None,
        sample: NDArray[Any],
        limb_axis: bool,
        general: bool,
        degree: int,
        z: int,
        piece: int,
        shortening: Shortening,
        holds_quotient: bool,
        /,
    ) -> None: ...

class TabledRemainder(Kernel):
    def __init__(
        self, polynomial: Kernel, matrix: Kernel, divisor: NDArray[Any], limb_axis: bool, rows: int, /
    ) -> None: ...

class WrappedFolding(Kernel):
    def __init__(self, convolver: Convolver, size: int, points: Sequence[tuple[int, int]], /) -> None: ...

class WrappedInPlace(Kernel):
    def __init__(self, ring: Ring, steps: TransformSteps, node: int, /) -> None: ...

class PiecedWindow(Kernel):
    def __init__(
        self,
        ladder: Sequence[tuple[int, Kernel]],
        sample: NDArray[Any],
        limb_axis: bool,
        piece: int,
        shift: int,
        /,
    ) -> None: ...

class FoldedWindow(Kernel):
    def __init__(self, folding: Kernel, shift: int, /) -> None: ...

class ToeplitzMatrix(Kernel):
    def __init__(self, matrix: Kernel, /) -> None: ...

class ShortSeries(Kernel):
    def __init__(self, ring: Ring, undo: bool, /) -> None: ...

class Addition(Kernel):
    def __init__(self, ring: Ring, /) -> None: ...
