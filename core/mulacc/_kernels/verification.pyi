import enum
from collections.abc import Sequence
from typing import Any, TypeAlias, overload

from numpy.typing import NDArray

from mulacc._kernels.engine import Control, Kernel, Part, Ring
from mulacc._kernels.remainder import Remainder
from mulacc._kernels.rings import ExtensionRing
from mulacc._kernels.sparse import Pattern

PIECE_BYTES: int
_Terms: TypeAlias = Sequence[tuple[int, int, int]]

class Plain:
    @staticmethod
    def modular(ring: Ring, largest: int, /) -> Plain: ...
    @staticmethod
    def binary(ring: Ring, largest: int, tail: int, /) -> Plain: ...
    @staticmethod
    def extension(ring: ExtensionRing, largest: int, base: Plain, /) -> Plain: ...

class Projection:
    def __init__(self, degree: int, block: int, of_bits: bool, slot: int, /) -> None: ...

class Witness:
    def __init__(self, product: Kernel, remainder: Remainder, workspace: int, threads: int, /) -> None: ...

class Check: ...

class MatrixCheck(Check):
    def __init__(self, plain: Plain, part: Part, trials: int, /) -> None: ...

class FormulaCheck(Check):
    def __init__(
        self, plain: Plain, products: int, left: _Terms, right: _Terms, mu: _Terms, gamma: _Terms, /
    ) -> None: ...

class SparseCheck(Check):
    def __init__(self, plain: Plain, part: Part, left: Pattern, right: Pattern | None, /) -> None: ...

class PolynomialCheck(Check):
    @overload
    def __init__(self, plain: Plain, projection: Projection, /) -> None: ...
    @overload
    def __init__(
        self, plain: Plain, projection: Projection, divisor: NDArray[Any], witness: Witness | None, /
    ) -> None: ...

class Verdict(enum.Enum):
    right = 0
    wrong_result = 1
    changed_input = 2

class Trial:
    def __init__(
        self, check: Check, c: NDArray[Any], a: NDArray[Any], b: NDArray[Any], alpha: int, beta: int, /
    ) -> None: ...
    def expect(self, control: Control, /) -> bool: ...
    def confirm(self, control: Control, /) -> Verdict | None: ...
