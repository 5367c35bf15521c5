"""The plain arithmetic that the checks are made of, and what they have in common."""

import functools
import hashlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from mulacc._kernels import engine
from mulacc.errors import Cancelled, VerificationFailed
from mulacc.fields import Field
from mulacc.fields.limbs import Array

ERROR_BITS = 64

# The size of the temporaries, of which a check has a few at a time.
PIECE_BYTES = 1 << 18


class Reference:
    """Matrix products by plain dot products, in one field."""

    def __init__(self, field: Field, control: engine.Control) -> None:
        self.field = field
        self.piece = PIECE_BYTES // field.element_bytes
        self._kernel = engine.ReferenceMatrix(field.ring)
        self._control = control

    def accumulate(self, c: Array, a: Array, b: Array, alpha: int = 1, beta: int = 1) -> Array:
        """c ← beta·c + alpha·a·b, and c."""
        if self._control.cancelled:
            raise Cancelled("the product was cancelled while it was being verified")
        limbs, whole, reach = self.field.limbs > 0, engine.Part.whole, self.field.shape_of(c)[-1]
        engine.accumulate(self._kernel, c, a, b, 2, limbs, alpha, beta, whole, reach, 0, 1, engine.Control())
        return c

    def zeros(self, rows: int, cols: int) -> Array:
        """Column-major, as a right factor is best read."""
        return self.field.zeros((cols, rows)).swapaxes(0, 1)

    def product(self, a: Array, b: Array, alpha: int = 1) -> Array:
        return self.accumulate(self.zeros(len(a), b.shape[1]), a, b, alpha)


@functools.lru_cache(maxsize=64)
def residue_field_size(field: Field) -> int:
    """A lower bound on the size of the ring's residue fields: a nonzero error shows in one of them."""
    assert field.order is not None
    if field.is_field:
        return field.order
    return next((p for p in range(2, 1 << 16) if field.order % p == 0), 1 << 16)


@dataclass(frozen=True)
class Pairs:
    """The factors along these leading axes of a and b. It can be walked again, and holds none of them."""

    a: Array
    b: Array
    axes: tuple[int, ...]

    def __iter__(self) -> Iterator[tuple[Array, Array]]:
        if self.a.size and self.b.size:
            yield from ((self.a[index], self.b[index]) for index in _indices(self.axes))


def batch_items(field: Field, rank: int, c: Array, a: Array, b: Array) -> Iterator[tuple[Array, Pairs]]:
    """Each matrix or polynomial of c, with the pairs whose products are summed into it."""
    own = rank + (field.limbs > 0)
    batch = np.broadcast_shapes(a.shape[:-own], b.shape[:-own])
    a, b = (np.broadcast_to(x, batch + x.shape[-own:]) for x in (a, b))
    c = c[(None,) * (len(batch) + own - c.ndim)]
    for index in _indices(c.shape[:-own]) if c.size else ():
        terms = tuple(i if kept > 1 else slice(None) for i, kept in zip(index, c.shape, strict=False))
        yield c[index], Pairs(a[terms], b[terms], a[terms].shape[:-own])


def _indices(shape: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    """Like `numpy.ndindex`, which lists every axis first."""
    if not shape:
        yield ()
        return
    for i in range(shape[0]):
        yield from ((i, *rest) for rest in _indices(shape[1:]))


def digest(arrays: Iterable[Array]) -> bytes:
    """A hash of the arrays' bytes, read in pieces. It depends on their layout."""
    state = hashlib.sha256()
    for array in arrays:
        for piece in np.nditer(array, ("external_loop", "buffered", "zerosize_ok"), buffersize=1 << 14):
            state.update(np.ascontiguousarray(piece).data)
    return state.digest()


def confirmation(
    inputs: tuple[Array, ...], expected: Iterable[Array], found: Callable[[], Iterable[Array]]
) -> Callable[[], None]:
    """Hash the inputs and the `expected` images now. The result compares them with what is there later."""
    inputs_before, wanted = digest(inputs), digest(expected)

    def confirm() -> None:
        if digest(inputs) != inputs_before:
            raise VerificationFailed("an input is not as it was before the product")
        if digest(found()) != wanted:
            raise VerificationFailed("c fails the randomised check of the product")

    return confirm
