"""Operands as their sender laid them out: coefficients in either order, limbs or values, rows left out."""

import itertools
from collections.abc import Collection, Mapping
from contextlib import suppress

import numpy as np

from mulacc.errors import ShapeMismatch
from mulacc.fields.limbs import Array, Shape
from mulacc.running.verb import Verb

Shapes = dict[str, Shape]


def flipped(array: Array, shape: Shape) -> Array:
    """A view with the coefficients in the other order. `shape` is in elements."""
    return np.flip(array, len(shape) - 1) if shape else array


def with_empty_matrices(verb: Verb, shapes: Shapes, empty: Collection[str]) -> Shapes:
    """`[]` is an empty vector, and also a matrix with no rows. Each of `empty` is the first that fits."""
    names = verb.inputs
    widths = sorted({length for shape in shapes.values() for length in shape[-2:]})
    readings = [(0,), *((0, width) for width in widths)]
    for inputs in itertools.product(*(readings if name in empty else [shapes[name]] for name in names)):
        with suppress(ShapeMismatch):
            result = verb.result_shape(*inputs)
            c = result if "c" in empty and 0 in result else shapes.get("c", result)
            verb.check_shapes(*(operands := (*[c] * verb.written, *inputs)))
            return dict(zip(verb.operands, operands, strict=True))
    return shapes


def plain_words(
    verb: Verb, shapes: Mapping[str, Shape], words: Collection[str], limbs: bool | None, grows: bool = False
) -> set[str]:
    """Those of `words`, the `uint64` operands that could end in an axis of limbs, that hold plain values."""
    if not words or limbs:
        return set()
    # A finite ring's own storage is limbs, so those are likelier than a batch of plain values.
    batched = any(len(shapes[name]) > verb.rank for name in verb.inputs)
    if verb.field.order and limbs is None and batched:
        with suppress(ShapeMismatch):
            verb.read_limbs(shapes, words, True, grows)
            return set()
    read = verb.read_limbs(shapes, words, limbs, grows)
    return {name for name in words if read[name] == shapes[name]}
