import enum
from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

MOST_BATCH_AXES: int

class Part(enum.Enum):
    whole = 0
    lower = 1
    upper = 2

class Control:
    progress: float
    @property
    def cancelled(self) -> bool: ...
    def cancel(self) -> None: ...

class Ring: ...

class WordRing(Ring):
    def __init__(self, modulus: int, /) -> None: ...

class Kernel: ...

class ClassicalMatrix(Kernel):
    def __init__(self, ring: Ring, /) -> None: ...

class ClassicalPolynomial(Kernel):
    def __init__(self, ring: Ring, /) -> None: ...

class ReferenceMatrix(Kernel):
    def __init__(self, ring: Ring, /) -> None: ...

class Call:
    def __init__(
        self,
        c: NDArray[Any],
        a: NDArray[Any],
        b: NDArray[Any],
        rank: int,
        limb_axis: bool,
        borrows: bool,
        origins: Sequence[tuple[int, int]],
        /,
    ) -> None: ...
    def claim(self, control: Control, /) -> bool: ...
    def release(self) -> None: ...
    def find_invalid(self, ring: Ring, threads: int, control: Control, /) -> tuple[str, int, int, int] | None:
        """The operand, batch item, row and column of a value that is no element."""

    def run(
        self,
        kernel: Kernel,
        alpha: int,
        beta: int,
        part: Part,
        reach: int,
        workspace: int,
        threads: int,
        control: Control,
        /,
    ) -> tuple[int, int, int, int, int, int, float] | None:
        """mul, add, sca, peak workspace, depth, threads and seconds; None if it was cancelled."""
