"""Whether a `uint64` array's last axis is limbs or more values. The operands' shapes decide, or `limbs`."""

from collections.abc import Callable, Collection, Mapping

import numpy as np

from mulacc.errors import AmbiguousInput, InvalidRequest, ShapeMismatch
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.operands.shapes import Shape

# Raises ShapeMismatch for shapes that make no product. Else says how well they do, higher being better.
Fit = Callable[[Mapping[str, Shape]], int]

# The fit of shapes that are only tolerated, like a polynomial c with more coefficients than the product.
LOOSE, EXACT = 0, 1


def check_limbs(limbs: object, field: Field) -> bool | None:
    """The option. Any ring takes plain values."""
    if limbs is None:
        return None
    if getattr(limbs, "ndim", 0) or limbs not in (True, False):
        raise InvalidRequest(f"limbs must be True, False or None, not {limbs!r}", "/limbs")
    if limbs and field.order and not field.limbs:
        raise InvalidRequest(f"limbs cannot be true: an element of {field} is never limbs", "/limbs")
    return bool(limbs)


def reads_as_limbs(value: object, field: Field, limbs: bool | None, rank: int) -> bool:
    """Whether the last axis of an input, whose items have `rank` axes, is the limbs of a finite ring."""
    if not (field.order and field.limbs and isinstance(value, np.ndarray)) or limbs is False:
        return False
    if value.dtype.kind != "u" or value.itemsize != 8:
        return False
    if limbs is None and 0 < value.ndim <= rank:  # One matrix or polynomial, unless it is shaped as limbs.
        return bool(value.shape[1:] == (field.limbs,))
    if limbs is None and not rank and value.ndim < 2:  # Likewise, unless it is one element's limbs.
        return bool(value.shape == (field.limbs,))
    return True


def ambiguous_limbs(words: Collection[str]) -> AmbiguousInput:
    return AmbiguousInput(
        f"the last axis of {' and '.join(sorted(words))} (uint64) may be limbs or plain values: "
        "say limbs=True or limbs=False, or on the command line --limbs or --no-limbs",
        f"/{min(words)}",
    )


def check_meant_as_limbs(
    field: Field, inputs: Mapping[str, Array], rank: int, fit: Callable[..., object]
) -> None:
    """A finite ring's own storage is limbs. Refuse inputs that as plain values make one product, no batch.

    `fit` takes their shapes, and raises ShapeMismatch if those make no product.
    """
    if not field.limbs or any(x.ndim > rank for x in inputs.values()):
        return
    try:
        fit(*(x.shape for x in inputs.values()))
    except ShapeMismatch:
        return
    if words := [name for name, x in inputs.items() if field.has_limb_axis(x)]:
        raise ambiguous_limbs(words)


def read_limbs(
    shapes: Mapping[str, Shape],
    words: Collection[str],
    written: Collection[str],
    limbs: bool | None,
    fit: Fit,
) -> dict[str, Shape]:
    """The shapes in elements. `words` names the `uint64` operands, each of which may lose its last axis."""
    words = {name for name in words if shapes[name]}
    inputs, outputs = words.difference(written), words.intersection(written)
    choices = {None: (words, set(), outputs, inputs), True: (words,), False: (set(), outputs)}[limbs]
    fitting: list[tuple[int, dict[str, Shape]]] = []
    refusals: list[ShapeMismatch] = []
    for limbed in dict.fromkeys(map(frozenset, choices)):
        try:
            read = {name: _without_limbs(name, x) if name in limbed else x for name, x in shapes.items()}
            fitting.append((fit(read), read))
        except ShapeMismatch as refusal:
            refusals.append(refusal)
    if not fitting:
        raise _refusal(refusals, bool(words), limbs)
    (quality, read), *others = fitting
    if limbs is None and any(other >= quality for other, _ in others):
        raise ambiguous_limbs(words)
    return read


def _without_limbs(name: str, shape: Shape) -> Shape:
    if shape[-1] == 0:
        raise ShapeMismatch(f"{name} has limbs on its last axis, so that cannot be empty", f"/{name}")
    return shape[:-1]


def _refusal(refusals: list[ShapeMismatch], any_words: bool, limbs: bool | None) -> ShapeMismatch:
    first = refusals[0]
    if not any_words or limbs is False:
        return first
    detail = f"{first.detail}, with the last axis of each uint64 array read as limbs"
    if limbs is None:
        detail += f"; with it read as plain values, {refusals[1].detail}"
    return ShapeMismatch(detail, first.pointer)
