"""Runs a plan on checked operands, and reports on it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mulacc._kernels import engine
from mulacc.checks.operands import Operands
from mulacc.checks.options import Choices
from mulacc.checks.shapes import Shape
from mulacc.errors import Cancelled, InvalidValue
from mulacc.fields import Field
from mulacc.fields.field import abridged
from mulacc.fields.limbs import Array
from mulacc.metrics import Memory, Metrics, Operations
from mulacc.planner import PASS_BYTE_SECONDS, Plan, checking_seconds, workspace_cap

Control = engine.Control

# Called with c, a and b before the product. What it returns is called after, and raises if c is wrong.
Verifier = Callable[[Array, Array, Array, Control], Callable[[], None]]


class Prepared(Protocol):
    """A product that is checked and planned, and has not yet read or written a value."""

    @property
    def writes_inputs(self) -> bool:
        """Whether a and b will be borrowed."""

    @property
    def cost(self) -> float:
        """An estimate of its seconds on one thread."""

    def run(self, control: Control | None = None) -> Metrics: ...


@dataclass(slots=True)
class PreparedKernel:
    """A product by one native call.

    The operands' last `rank` axes are the matrix or the polynomial, and the product goes into the first
    `reach` columns of c.
    """

    plan: Plan
    choices: Choices
    operands: Operands
    rank: int
    reach: int
    classical_mul: int
    verifier: Verifier | None = None
    part: engine.Part = engine.Part.whole

    @property
    def writes_inputs(self) -> bool:
        return self.plan.writes_inputs

    @property
    def cost(self) -> float:
        passes = self.operands.nbytes * PASS_BYTE_SECONDS
        if not self.verifier:
            return self.plan.cost + passes
        return self.plan.cost + passes + checking_seconds(self.choices.field, self.rank, self.operands.shapes)

    def run(self, control: Control | None = None) -> Metrics:
        field = self.choices.field
        c, a, b = given = self.operands[:3]
        if c.dtype.kind != "O" and a.dtype.kind != "O" and b.dtype.kind != "O":
            return self._run(c, a, b, control or Control())
        arrays = [self._packed(name, array) for name, array in zip("cab", given, strict=True)]
        metrics = self._run(arrays[0], arrays[1], arrays[2], control or Control())
        if arrays[0] is not c and c.size:
            c[...] = np.array(field.to_ints(arrays[0]), dtype=object)
        metrics.memory.workspace_bytes += sum(
            x.nbytes for x, y in zip(arrays, given, strict=True) if x is not y
        )
        return metrics

    def _run(self, c: Array, a: Array, b: Array, control: Control) -> Metrics:
        plan, choices = self.plan, self.choices
        field = choices.field
        call = engine.Call(c, a, b, self.rank, field.limbs > 0, plan.writes_inputs, self.operands.origins)
        try:
            if not call.claim(control):
                raise Cancelled("the product was cancelled before it began")
            if fault := call.find_invalid(field.ring, plan.threads, control):
                name, item, row, col = fault
                array = {"c": c, "a": a, "b": b}[name]
                shape = field.shape_of(array)
                flat = item * math.prod(shape[-self.rank :]) + row * shape[-1] + col
                raise self._no_element(name, flat, field.to_ints(array[np.unravel_index(flat, shape)]))
            confirm = self.verifier(c, a, b, control) if self.verifier else None
            cap = workspace_cap(choices.workspace, plan.threads)
            tallies = call.run(
                plan.kernel, choices.alpha, choices.beta, self.part, self.reach, cap, plan.threads, control
            )
            if tallies is None:
                raise Cancelled(
                    "the product was cancelled: a and b are restored, and c may be partly updated"
                )
            if confirm:
                confirm()
        finally:
            call.release()
        mul, add, sca, peak, depth, threads, seconds = tallies
        operations = Operations(mul, add, sca, self.classical_mul)
        memory = Memory(self.operands.nbytes, peak, 0, depth)
        return Metrics(plan.algorithm, plan.description, threads, seconds, bool(confirm), operations, memory)

    def _packed(self, name: str, array: Array) -> Array:
        """An object array's integers in the field's own storage. Any other array is left as it is."""
        if array.dtype.kind != "O":
            return array
        field, values = self.choices.field, array.ravel().tolist()
        for flat, value in enumerate(values):
            if (
                isinstance(value, bool)
                or not isinstance(value, int | np.integer)
                or not _is_element(value, field)
            ):
                raise self._no_element(name, flat, value)
        return field.from_ints(values, array.shape)

    def _no_element(self, name: str, flat: int, value: object) -> InvalidValue:
        field = self.choices.field
        shape: Shape = self.operands.shapes["cab".index(name)]
        index = [str(i) for i in np.unravel_index(flat, shape)]
        shown = abridged(value) if isinstance(value, int) else repr(value)
        return InvalidValue(
            f"{name}[{', '.join(index)}] is {shown}, but the elements of {field} are the integers "
            f"from 0 to {(field.order or 0) - 1}",
            "/".join(["", name, *index]),
        )


def _is_element(value: int | np.integer, field: Field) -> bool:
    return field.order is None or 0 <= int(value) < field.order
