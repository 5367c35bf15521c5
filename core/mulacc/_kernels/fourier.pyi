from typing import overload

from mulacc._kernels.elementwise import Strips
from mulacc._kernels.engine import Kernel, Ring

class Tree:
    """An inverse takes the inverses of the root and of the shift, and the `scale` 1/n."""

    def __init__(
        self, ring: Ring, levels: int, root: int, shift: int, inverse: bool, scale: int, /
    ) -> None: ...

class Fourier(Kernel):
    """c becomes the transform of a: modulo the odd `largest` + 1 if the shift is a unit, or in any ring."""

    @overload
    def __init__(self, ring: Ring, tree: Tree, bit_reversed: bool, largest: int, /) -> None: ...
    @overload
    def __init__(self, tree: Tree, bit_reversed: bool, strips: Strips, limbs: int, /) -> None: ...
