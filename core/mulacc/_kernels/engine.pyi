import enum
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from numpy.typing import NDArray

_T = TypeVar("_T")

MOST_BATCH_AXES: int

class Part(enum.Enum):
    whole = 0
    lower = 1
    upper = 2

class Written(enum.Enum):
    nothing = 0
    part = 1
    all = 2

class Control:
    progress: float
    _finishes: bool  # whether the next product runs to its end, unless a signal handler raises twice
    _written: Written  # how far the latest product has got with its c
    @property
    def cancelled(self) -> bool: ...
    def cancel(self) -> None: ...
    def _stage(self, start: float, span: float, /) -> None:
        """From now on a run's progress stands for this part of the whole."""

class Ring: ...

class WordRing(Ring):
    def __init__(self, modulus: int, /) -> None: ...

class Kernel: ...

class ClassicalMatrix(Kernel):
    def __init__(self, ring: Ring, /) -> None: ...

class ClassicalPolynomial(Kernel):
    def __init__(self, ring: Ring, /) -> None: ...

class Access(enum.Enum):
    read = 0
    written = 1
    borrowed = 2

class Claim:
    def __init__(self, uses: Sequence[tuple[str, NDArray[Any], Any, Access]], /) -> None: ...
    def wait(self, control: Control, /) -> bool:
        """Take the claim once no other thread's conflicts with it. False if cancelled first."""

    def release(self) -> None: ...
    def spoiled(self) -> int:
        """Which array another thread had borrowed when this process was forked, or -1."""

    def held_below(self) -> int:
        """Which array is in use by a call that this thread is inside, or -1."""

def find_invalid(
    ring: Ring, array: NDArray[Any], limb_axis: bool, threads: int, control: Control, /
) -> int | None:
    """The flat index of the first value that is no element."""

def accumulate(
    kernel: Kernel,
    c: NDArray[Any],
    a: NDArray[Any],
    b: NDArray[Any],
    rank: int,
    limb_axis: bool,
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

def with_default_floats(function: Callable[..., _T], /, *arguments: Any) -> _T:
    """Call it with rounding to nearest and no traps, and then put the caller's modes back."""
