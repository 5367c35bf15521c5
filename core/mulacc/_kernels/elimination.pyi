import enum
from typing import Any, TypeAlias

from numpy.typing import NDArray

from mulacc._kernels.engine import Control, Kernel, Ring

STRIP_BYTES: int
SQUARE_BYTES: int
_Tallies: TypeAlias = tuple[int, int, int, int, int, int, float] | None

def most_rows(element_bytes: int, /) -> int: ...
def reduce_rows(
    leaf: Kernel,
    is_field: bool,
    a: NDArray[Any],
    top: int,
    count: int,
    first: int,
    numbers: NDArray[Any],
    places: NDArray[Any],
    det: NDArray[Any],
    limb_axis: bool,
    workspace: int,
    threads: int,
    control: Control,
    /,
) -> tuple[list[int], _Tallies]: ...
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
def permute(x: NDArray[Any], places: NDArray[Any], limb_axis: bool, /) -> None: ...
def swaps(places: NDArray[Any], /) -> list[tuple[int, int]]: ...
def swap(x: NDArray[Any], y: NDArray[Any], limb_axis: bool, /) -> None: ...
def copy(to: Any, source: Any, limb_axis: bool, /) -> None: ...
def is_zero(x: NDArray[Any], limb_axis: bool, /) -> bool: ...

class Declined(Exception): ...

class Gives(enum.Enum):
    rank = 0
    determinant = 1
    echelon_form = 2
    inverse = 3
    solution = 4
    null_space = 5
    power = 6

class SmallElimination(Kernel):
    def __init__(
        self, leaf: Kernel, gives: Gives, is_field: bool, width: int, limbs: int, exponent: str, /
    ) -> None: ...

class RowOperation(enum.Enum):
    subtract = 0
    multiply = 1
    swap = 2
    vanish = 3

class Substitution(Kernel):
    def __init__(
        self,
        ring: Ring,
        factors: NDArray[Any],
        limb_axis: bool,
        operations: list[tuple[RowOperation, int, int, int, int, int, Kernel | None]],
        most_columns: int,
        /,
    ) -> None: ...
