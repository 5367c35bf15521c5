"""The inverse of every element of an array."""

import math
from typing import Any, ClassVar, NoReturn, Unpack

import numpy as np

from mulacc._kernels.elementwise import NoUnit
from mulacc.errors import Singular
from mulacc.fields.field import abridged
from mulacc.fields.limbs import Array
from mulacc.operands.obstacles import Obstacle
from mulacc.operands.scalars import as_array
from mulacc.operands.shapes import Shape, broadcast
from mulacc.operands.values import entry_at, field_zeros
from mulacc.planner import Problem
from mulacc.planner.strips import plan_reciprocals
from mulacc.running.checks import Checks
from mulacc.running.one_kernel import OneKernel
from mulacc.running.product import Work
from mulacc.running.returning import make
from mulacc.running.steps import Steps
from mulacc.running.stepwise import Results
from mulacc.running.verb import Role
from mulacc.verbs.types import Input, Running
from mulacc.verification.elementwise import verify_products


class Reciprocal(OneKernel):
    name = "reciprocal"
    summary = "Invert every element"
    description = "1 / a, element by element. It is refused if any element is no unit."
    example: ClassVar = {"a": [1, 2, 3]}
    method = "batched inversion"
    roles: ClassVar = {"a": Role.OVERWRITTEN}
    replaced = "a"
    rank = kernel_rank = 0
    prefers_vectors = True

    def fit(self, *inputs: Shape) -> None:
        broadcast(inputs[0], ())

    @property
    def made(self) -> tuple[Shape, ...]:
        return self.shapes

    def working_shape(self, name: str) -> Shape:
        return self.shapes[0]

    @property
    def classical_mul(self) -> int:
        return math.prod(self.shapes[0])

    def work(self, problem: Problem) -> Work:
        return Work(plan_reciprocals(problem), 1, 0, verify_products, lambda c, a: (c, a, a), sets=True)

    def compute(self, steps: Steps, *arrays: Array, obstacle: Obstacle | None) -> Results:
        (a,) = arrays
        # The kernel would meet such an element only after it had inverted others.
        if steps.choices.overwrite and not _are_units(steps, a):
            self._refuse(steps, a)
        try:
            return (self.run(steps, a if a.flags.writeable else self.field.zeros(self.made[0]), a),)
        except NoUnit:
            self._refuse(steps, a)

    def _refuse(self, steps: Steps, a: Array) -> NoReturn:
        """The first element that is no unit is found by bisection, along one axis after another."""
        shape, flat = self.shapes[0], 0
        for length in shape:
            low, high = 0, length
            while (middle := (low + high) // 2) > low:
                low, high = (middle, high) if _are_units(steps, a[low:middle]) else (low, middle)
            a, flat = a[low, ...], flat * length + low
        entry, pointer = entry_at("a", flat, shape)
        value, field = self.field.to_ints(a), getattr(self.field, "packed", self.field)
        shares = f": it shares a factor with {abridged(field.characteristic)}" * bool(value)
        raise Singular(
            f"{entry} is {abridged(value)}, which has no inverse in {field}{shares}", pointer
        ) from None

    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: Results) -> None:
        ones = field_zeros(self.field, self.shapes[0])
        ones[...] = np.asarray(self.field.from_ints([1], ()))
        checks.require_products(ones, inputs[0], results[0])


def _are_units(steps: Steps, a: Array) -> bool:
    problem = steps.problem((), None)._replace(batch=math.prod(steps.field.shape_of(a)))
    try:
        steps.run_elementwise(plan_reciprocals(problem, writes=False), (steps.field.zeros(()), a, a), 0)
    except NoUnit:
        return False
    return True


def reciprocal(a: Input, **options: Unpack[Running]) -> Any:
    """1 / a, element by element, in any finite ring. It takes three products an element, and few inverses.

    With `overwrite=True`, a becomes the result. Limbs give limbs. The other options are those of
    `mulacc.linalg`.

    Raises:
        Singular: it names the first element that is no unit. a is then as it was.

    >>> reciprocal([1, 2, 3], field=7).tolist()
    [1, 4, 5]
    """
    return make(Reciprocal, (as_array(a, options.get("field"), options.get("coefficients")),), options)
