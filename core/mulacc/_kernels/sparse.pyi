import enum
from typing import Any

from numpy.typing import NDArray

from mulacc._kernels.engine import Kernel, Ring

class Grouping(enum.Enum):
    rows = 0
    columns = 1
    none = 2

class Pattern:
    def __init__(
        self,
        rows: int,
        cols: int,
        grouping: Grouping,
        starts: NDArray[Any],
        indices: NDArray[Any],
        order: NDArray[Any] | None,
        /,
    ) -> None: ...
    def is_sound(self) -> bool: ...

class SparseByDense(Kernel):
    def __init__(self, ring: Ring, left: Pattern, /) -> None: ...

class SparseEntries(Kernel):
    def __init__(self, ring: Ring, pattern: Pattern, /) -> None: ...

class SparseBySparse(Kernel):
    def __init__(self, ring: Ring, left: Pattern, right: Pattern, /) -> None: ...
