import enum
from typing import Any, TypeAlias

from numpy.typing import NDArray

from mulacc._kernels.engine import Control, Kernel

STRIP_BYTES: int
_Tallies: TypeAlias = tuple[int, int, int, int, int, int, float] | None

def most_rows(element_bytes: int, /) -> int: ...
def reduce_rows(
    leaf: Kernel,
    a: NDArray[Any],
    top: int,
    count: int,
    first: int,
    numbers: NDArray[Any],
    places: NDArray[Any],
    right: NDArray[Any],
    det: NDArray[Any],
    limb_axis: bool,
    workspace: int,
    threads: int,
    control: Control,
    /,
) -> tuple[int, _Tallies]: ...
def multiply_in_place(
    leaf: Kernel,
    t: NDArray[Any],
    x: NDArray[Any],
    limb_axis: bool,
    workspace: int,
    threads: int,
    control: Control,
    /,
) -> _Tallies: ...
def swap_columns(x: NDArray[Any], pairs: NDArray[Any], limb_axis: bool, /) -> None: ...

class Gives(enum.Enum):
    inverse = 0
    solution = 1
    determinant = 2

class SmallElimination(Kernel):
    def __init__(self, leaf: Kernel, gives: Gives, /) -> None: ...
