import enum
from collections.abc import Sequence

from mulacc._kernels.engine import Kernel

class Op(enum.Enum):
    add = 0
    scale = 1
    swap = 2
    product = 3

class Step:
    def __init__(
        self, op: Op, dst: tuple[int, int], src: tuple[int, int], right: tuple[int, int], by: int, /
    ) -> None: ...

class Program:
    def __init__(self, steps: Sequence[Step], /) -> None: ...

class MatrixRecursion(Kernel):
    def __init__(self, leaf: Kernel, program: Program, shape: Sequence[int], threshold: int, /) -> None: ...

class PolynomialRecursion(Kernel):
    def __init__(
        self, leaf: Kernel, program: Program, shape: Sequence[int], ragged: bool, threshold: int, /
    ) -> None: ...
