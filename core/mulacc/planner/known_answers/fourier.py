"""Checks the selected set's public transforms against the portable set's."""

from collections.abc import Iterable

from mulacc import machine
from mulacc._kernels import engine, fourier
from mulacc.fields import Field
from mulacc.planner.known_answers.sample import elements

_LEVELS = 6


def fourier_fault(fields: Iterable[Field]) -> str | None:
    for field in fields:
        tree = fourier.Tree(field.ring, _LEVELS, field.root_of_unity(_LEVELS), 5, False, 1)
        with machine.using_isa("portable"):
            answer = _values(field, tree)
        if _values(field, tree) != answer:
            return f"a transform over {field} was wrong"
    return None


def _values(field: Field, tree: fourier.Tree) -> bytes:
    kernel = fourier.Fourier(field.ring, tree, True, field.characteristic - 1)
    a = elements(field, (1 << _LEVELS,), 0)
    whole, control = engine.Part.whole, engine.Control()
    engine.accumulate(kernel, a, a, a, 1, field.limbs > 0, 1, 1, whole, 1 << _LEVELS, 0, 1, control)
    return a.tobytes()
