import enum
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mulacc._kernels.engine import Kernel, Ring

class Use(enum.Enum):
    input = 0
    divisor = 1
    series = 2

class ShortAlgebra:
    """Each method gives what its verb returns, or None for a call that must take the long way."""

    def __init__(
        self,
        ring: Ring,
        largest: int,
        reduces: bool,
        dtype: np.dtype[Any],
        ladder_for: Callable[[int], Kernel],
        convert: Callable[[Any, Use], Any],
        longest: int,
        longest_gcd: int,
        scaled: int,
        workspace: int,
        /,
    ) -> None: ...
    def divmod(self, a: Any, b: Any, /) -> tuple[NDArray[Any], NDArray[Any]] | None: ...
    def series(self, a: Any, b: Any, length: Any, /) -> NDArray[Any] | None: ...
    def power(self, a: Any, n: Any, modulo: Any, /) -> NDArray[Any] | None: ...
    def inverse(self, a: Any, modulo: Any, /) -> NDArray[Any] | None: ...
    def gcd(self, a: Any, b: Any, extended: bool, /) -> Any: ...
