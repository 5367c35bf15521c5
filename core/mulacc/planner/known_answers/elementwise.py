"""Checks the selected set's elementwise products against the portable set's products of 1×1 matrices."""

from collections.abc import Iterable

from mulacc import machine
from mulacc._kernels import elementwise, engine
from mulacc.fields import Field
from mulacc.planner.known_answers.sample import elements
from mulacc.planner.strips import strips_of


def elementwise_fault(fields: Iterable[Field]) -> str | None:
    for field in fields:
        kernel = elementwise.Products(strips_of(field, machine.active_isa()), True)
        with machine.using_isa("portable"):
            answer = _sums(field, engine.ClassicalMatrix(field.ring), 2)
        if _sums(field, kernel, 0) != answer:
            return f"an elementwise product over {field} was wrong"
    return None


def _sums(field: Field, kernel: engine.Kernel, rank: int) -> bytes:
    shapes = (11,), (2, 11), (2, 1)
    c, a, b = (elements(field, shape + (1,) * rank, seed) for seed, shape in enumerate(shapes))
    engine.accumulate(
        kernel, c, a, b, rank, field.limbs > 0, 1, 1, engine.Part.whole, 1, 0, 1, engine.Control()
    )
    return c.tobytes()
