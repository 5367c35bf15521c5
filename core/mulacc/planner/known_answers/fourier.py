"""Checks the selected set's public transforms against those of the ring's own steps in the portable set."""

from collections.abc import Iterable

from mulacc import machine
from mulacc._kernels import engine, fourier
from mulacc.fields import Field
from mulacc.planner.known_answers.sample import elements

_LEVELS = 6


def fourier_fault(fields: Iterable[Field]) -> str | None:
    """Both kernels take the same steps, so any units will do for the root and the shift."""
    for field in fields:
        tree = fourier.Tree(field.ring, _LEVELS, 3, 5, False, 1)
        with machine.using_isa("portable"):
            answer = _values(field, tree, 0)
        if _values(field, tree, field.characteristic - 1) != answer:
            return f"a transform over {field} was wrong"
    return None


def _values(field: Field, tree: fourier.Tree, largest: int) -> bytes:
    kernel = fourier.Fourier(tree, True, largest, field.dtype.itemsize, max(field.limbs, 1))
    a = elements(field, (1 << _LEVELS,), 0)
    whole, control = engine.Part.whole, engine.Control()
    engine.accumulate(kernel, a, a, a, 1, field.limbs > 0, 1, 1, whole, 1 << _LEVELS, 0, 1, control)
    return a.tobytes()
