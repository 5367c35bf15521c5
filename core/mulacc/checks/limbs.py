"""Over Z, whether a `uint64` array's last axis is limbs or more values. The operands' shapes decide."""

from collections.abc import Callable, Collection, Mapping

from mulacc.checks.shapes import Shape
from mulacc.doubts import doubt
from mulacc.errors import InvalidRequest, ShapeMismatch
from mulacc.fields import Field

# Raises ShapeMismatch for shapes that make no product. Else says how well they do, higher being better.
Fit = Callable[[Mapping[str, Shape]], int]

# The fit of shapes that are only tolerated, like a polynomial c with more coefficients than the product.
LOOSE, EXACT = 0, 1
# The fit of inputs that are all of lower rank than the verb's, when there is no c to bear that out.
UNLIKELY = -1


def check_limbs(limbs: object, field: Field) -> bool | None:
    """The option. In a finite ring it can only agree with the ring's own storage."""
    if limbs is None:
        return None
    if limbs not in (True, False):
        raise InvalidRequest(f"limbs must be True, False or None, not {limbs!r}", "/limbs")
    if field.order is not None and bool(limbs) != (field.limbs > 0):
        storage = f"always {field.limbs} limbs" if field.limbs else "never limbs"
        raise InvalidRequest(f"limbs is a choice over Z only: an element of {field} is {storage}", "/limbs")
    return bool(limbs)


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
    fitting: list[tuple[int, frozenset[str], dict[str, Shape]]] = []
    refusals: list[ShapeMismatch] = []
    for limbed in dict.fromkeys(map(frozenset, choices)):
        try:
            read = {name: _without_limbs(name, x) if name in limbed else x for name, x in shapes.items()}
            fitting.append((fit(read), limbed, read))
        except ShapeMismatch as refusal:
            refusals.append(refusal)
    if not fitting:
        raise _refusal(refusals, bool(words), limbs)
    fitting.sort(key=lambda each: each[0] == UNLIKELY)
    (quality, limbed, read), others = fitting[0], fitting[1:]
    if limbs is None and any(other != LOOSE or quality != EXACT for other, _, _ in others):
        taken, other = ("limbs", "plain values") if limbed else ("plain values", "limbs")
        doubt(
            f"the last axis of {' and '.join(sorted(limbed or words))} (uint64) was read as {taken}, "
            f"but {other} would fit too: settle it with the option limbs (True for limbs, False for values)"
            ", or on the command line with --limbs or --no-limbs"
        )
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
