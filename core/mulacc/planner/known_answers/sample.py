"""The operands of a small product, which are the same in every process."""

import functools
import math
import random

import numpy as np

from mulacc._kernels import engine
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.operands.shapes import Shape

WORKSPACE = 1 << 20
_WORDS = 8200  # more than any operand has


class Sample:
    """`sizes` are those of a `Problem`: three for matrices, and two for polynomials."""

    def __init__(self, field: Field, sizes: Shape) -> None:
        self.field, self.rank = field, len(sizes) - 1
        if self.rank == 2:
            shapes = sizes[::2], sizes[:2], sizes[1:]
        else:
            shapes = (sum(sizes) - 1,), sizes[:1], sizes[1:]
        self.c, self.a, self.b = (elements(field, shape, seed) for seed, shape in enumerate(shapes))
        self._reach = shapes[0][-1]
        assert field.order is not None
        self.scalars = 2 * field.order // 3 | 1, field.order - 1

    def answer(self, kernel: engine.Kernel, workspace: int = WORKSPACE) -> bytes:
        """beta·c + alpha·a·b, and then the inputs as the kernel left them."""
        c, a, b = self.c.copy(), self.a.copy(), self.b.copy()
        layout, whole = (self.rank, self.field.limbs > 0), (engine.Part.whole, self._reach)
        engine.accumulate(kernel, c, a, b, *layout, *self.scalars, *whole, workspace, 1, engine.Control())
        return c.tobytes() + a.tobytes() + b.tobytes()


def elements(field: Field, shape: Shape, seed: int) -> Array:
    """Every limb is below the top limb of the field's order, which must not be a power of 2^64."""
    assert field.order is not None
    shape = (*shape, field.limbs) if field.limbs else shape
    words = _words()[seed : seed + math.prod(shape)] % np.uint64(field.order >> 64 * max(field.limbs - 1, 0))
    return words.astype(field.dtype).reshape(shape)


@functools.cache
def _words() -> Array:
    """NumPy's own generators take longer to import than all the checks take to run."""
    return np.frombuffer(random.Random(0).randbytes(8 * _WORDS), np.uint64)
