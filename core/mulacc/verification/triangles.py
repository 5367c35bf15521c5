"""The check of one triangle of a·aᵀ: Freivalds's on the rectangles that tile it, and the rest outright."""

from collections.abc import Callable, Iterator
from typing import Any, cast

import numpy as np

from mulacc._kernels.engine import Control, Part
from mulacc.checks.options import Choices
from mulacc.fields.limbs import Array
from mulacc.verification.matrices import verify_matmul
from mulacc.verification.reference import Reference, batch_items, confirmation

# Blocks on the diagonal are computed again once they are this small.
DIAGONAL_BLOCK = 32


def verify_triangle(
    part: Part, choices: Choices, c: Array, a: Array, _: Array, control: Control
) -> Callable[[], None]:
    field, reference = choices.field, Reference(choices.field, control)
    limbs = (slice(None),) * (field.limbs > 0)

    def transposed(x: Array) -> Array:
        return x.swapaxes(-2 - len(limbs), -1 - len(limbs))

    def block(x: Array, rows: slice, columns: slice = slice(None)) -> Array:
        index: Any = (..., rows, columns, *limbs)
        return cast(Array, x[index])

    c = c if part == Part.lower else transposed(c)
    tiles = list(_tiles(0, field.shape_of(c)[-1]))
    checks = [
        verify_matmul(
            choices, block(c, rows, columns), block(a, rows), transposed(block(a, columns)), control
        )
        for rows, columns in tiles
        if rows != columns
    ]

    def rest(before: bool) -> Iterator[Array]:
        for rows, columns in tiles:
            if rows != columns:
                yield block(c, columns, rows)
                continue
            band = block(a, rows)
            for target, pairs in batch_items(field, 2, block(c, rows, rows), band, transposed(band)):
                image = np.array(target, field.dtype, order="C")
                if before:
                    reference.accumulate(image, image[:, :0], image[:0], beta=choices.beta)
                    for left, right in pairs:
                        reference.accumulate(image, left, right, choices.alpha)
                    upper = np.triu_indices(len(image), 1)
                    image[upper] = target[upper]
                yield image

    checks.append(confirmation((a,), rest(before=True), lambda: rest(before=False)))

    def confirm() -> None:
        for check in checks:
            check()

    return confirm


def _tiles(start: int, stop: int) -> Iterator[tuple[slice, slice]]:
    """The rows and columns of rectangles below the diagonal, and of small squares on it."""
    if stop - start <= DIAGONAL_BLOCK:
        yield slice(start, stop), slice(start, stop)
        return
    middle = (start + stop) // 2
    yield slice(middle, stop), slice(start, middle)
    yield from _tiles(start, middle)
    yield from _tiles(middle, stop)
