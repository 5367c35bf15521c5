"""Freivalds's check: compare c'·v with beta·c·v + alpha·a·(b·v), for random columns v."""

import math
import secrets
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from mulacc._kernels.engine import Control
from mulacc.checks.options import Choices
from mulacc.fields.limbs import Array
from mulacc.verification.reference import ERROR_BITS, Reference, batch_items, confirmation, residue_field_size

# Columns of v taken at a time.
GROUP = 8


def verify_matmul(choices: Choices, c: Array, a: Array, b: Array, control: Control) -> Callable[[], None]:
    field = choices.field
    reference = Reference(field, control)
    # Each column misses an error with probability at most 1/q.
    trials = math.floor(ERROR_BITS / math.log2(residue_field_size(field))) + 1
    groups = [Columns(reference, min(GROUP, trials - done)) for done in range(0, trials, GROUP)]

    def images(before: bool) -> Iterator[Array]:
        for v in groups:
            for target, pairs in batch_items(field, 2, c, a, b):
                for rows in v.pieces(len(target)):
                    image = v.image(target[rows], choices.beta if before else 1)
                    for left, right in pairs if before else ():
                        for inner in v.pieces(len(right)):
                            reference.accumulate(
                                image, left[rows, inner], v.image(right[inner]), choices.alpha
                            )
                    yield image

    return confirmation((a, b), images(before=True), lambda: images(before=False))


class Columns:
    """Random columns of any height. They are drawn again, piece by piece, rather than kept."""

    def __init__(self, reference: Reference, count: int) -> None:
        self._reference, self._count = reference, count
        self._seed = secrets.randbits(128)
        self._height = reference.piece // count
        self._last: tuple[slice, Array] | None = None

    def pieces(self, length: int) -> Iterable[slice]:
        return (slice(i, min(i + self._height, length)) for i in range(0, length, self._height))

    def image(self, matrix: Array, factor: int = 1) -> Array:
        """factor·matrix·v."""
        image = self._reference.zeros(len(matrix), self._count)
        for rows in self.pieces(matrix.shape[1]):
            self._reference.accumulate(image, matrix[:, rows], self._draw(rows), factor)
        return image

    def _draw(self, rows: slice) -> Array:
        if self._last is None or self._last[0] != rows:
            rng = np.random.default_rng([self._seed, rows.start])
            self._last = rows, self._reference.field.random(rng, (self._count, rows.stop - rows.start))
        return self._last[1].swapaxes(0, 1)
