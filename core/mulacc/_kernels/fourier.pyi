from mulacc._kernels.engine import Kernel, Ring

class Tree:
    """An inverse takes the inverses of the root and of the shift, and the `scale` 1/n."""

    def __init__(
        self, ring: Ring, levels: int, root: int, shift: int, inverse: bool, scale: int, /
    ) -> None: ...

class Fourier(Kernel):
    """c becomes the transform of a. `largest` is an odd modulus less 1, or 0 to use the ring's own steps."""

    def __init__(self, tree: Tree, bit_reversed: bool, largest: int, width: int, limbs: int, /) -> None: ...
