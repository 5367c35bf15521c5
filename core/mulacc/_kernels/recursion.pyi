import enum
from collections.abc import Sequence

from mulacc._kernels.engine import Kernel, Ring

MOST_SUMMED_LEVELS: int

class Op(enum.Enum):
    add = 0
    scale = 1
    swap = 2
    product = 3
    general = 4

class Region(enum.Enum):
    whole = 0
    low = 1
    up = 2
    left = 3
    right = 4

class Block:
    def __init__(self, operand: int, index: int, region: Region, transposed: bool, /) -> None: ...

class Step:
    def __init__(self, op: Op, dst: Block, src: Block, right: Block, by: int, /) -> None: ...

class Program:
    def __init__(self, steps: Sequence[Step], /) -> None: ...

class MatrixRecursion(Kernel):
    def __init__(
        self, leaf: Kernel, general: Kernel, program: Program, shape: Sequence[int], threshold: int, /
    ) -> None: ...

class SymmetricRecursion(Kernel):
    def __init__(
        self, leaf: Kernel, general: Kernel, program: Program, across: int, grain: int, threshold: int, /
    ) -> None: ...

class PolynomialRecursion(Kernel):
    def __init__(
        self, leaf: Kernel, program: Program, shape: Sequence[int], ragged: bool, threshold: int, /
    ) -> None: ...

class SummingRecursion(Kernel):
    def __init__(
        self,
        leaf: Kernel,
        inner: Kernel,
        program: Program,
        factors: Sequence[Sequence[Sequence[int]]],
        threshold: int,
        tile: Sequence[int],
        width: int,
        /,
    ) -> None: ...

class Triangles(Kernel):
    def __init__(self, leaf: Kernel, side: int, /) -> None: ...

class Elementwise(Kernel):
    def __init__(self, ring: Ring, program: Program, /) -> None: ...
