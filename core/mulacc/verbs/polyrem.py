"""The remainder of one polynomial by another."""

from collections.abc import Callable
from typing import ClassVar, Unpack

from mulacc._kernels.division import Reduction
from mulacc.errors import ShapeMismatch
from mulacc.fields.limbs import Array
from mulacc.metrics import Metrics
from mulacc.operands.obstacles import NO_BORROWING, Obstacle
from mulacc.operands.options import Choices
from mulacc.operands.shapes import Geometry, Shape, batched
from mulacc.operands.values import field_zeros
from mulacc.planner import Problem, pose
from mulacc.planner.costs import cutoffs
from mulacc.planner.remainder.dividing import Divisions, held_to_reduce, plan_means
from mulacc.running.checks import Checks
from mulacc.running.prepared import Prepared
from mulacc.running.product import Product, Work
from mulacc.running.shortcuts import accumulate, in_order, prepare_call
from mulacc.running.steps import Steps
from mulacc.running.stepwise import Results, Stepwise
from mulacc.solving.division import significant
from mulacc.solving.remainders import add_remainder, held_length
from mulacc.verbs.division import Polydivmod
from mulacc.verbs.polymul import Polymul
from mulacc.verbs.types import Input, Options
from mulacc.verification import verify_polymul

_LONGEST_SHORT = 2048


class Polyrem(Stepwise):
    name = "polyrem"
    summary = "Accumulate a remainder of polynomials"
    description = "c ← beta·c + alpha·(a mod b). b's leading coefficient is a unit, and len(c) = len(b) − 1."
    example: ClassVar = {"a": [1, 2, 3, 4], "b": [1, 0, 2]}
    rank = 1
    method = Polydivmod.method

    def check_shapes(self, *shapes: Shape) -> None:
        c, a, b = shapes
        *batch, length = self.result_shape(a, b)
        if c[-1:] != (length,):
            raise ShapeMismatch(f"c has shape {c} but must have len(b) − 1 = {length} coefficients", "/c")
        batched((a[-1], b[-1]), c[:-1], (*batch,))

    def fit(self, *inputs: Shape) -> None:
        self._division = Polydivmod(self.field).on(*inputs)

    @property
    def made(self) -> tuple[Shape, ...]:
        return self._division.made[1:]

    @property
    def weight(self) -> float:
        return self._division.weight

    @property
    def classical_mul(self) -> int:
        return self._division.classical_mul

    def seconds(self, problem: Callable[[Shape], Problem]) -> float:
        return self._division.seconds(problem)

    def as_accumulation(self, choices: Choices, c: Shape) -> tuple[Product, Work] | None:
        """One short remainder. Its plan is for any divisor, since it is made before a value is read."""
        (*outer, length), (*batch, size) = self.shapes
        if choices.verify or c[1:] or outer or batch or not 1 < size <= min(length, _LONGEST_SHORT):
            return None
        degree, any_divisor = size - 1, self.field.zeros((1, size))
        divisions = Divisions(any_divisor, length - degree, 1, held_to_reduce(length, degree))
        problem = pose(choices, Geometry((), 1, 1), NO_BORROWING)._replace(threads=1)
        if not (means := plan_means(problem, divisions)) or means.cost >= cutoffs.ADVICE_SECONDS / 4:
            return None
        plan = means.plan(Reduction)
        plan = plan.but(description=f"{self.method}, by {plan.description}").built()
        return Polymul(self.field), Work(plan, degree, self.classical_mul, verify_polymul, divides=True)

    def must_borrow(self, workspace: int) -> bool:
        """Where the quotient does not fit."""
        quotient, rest = self._division.made
        return held_length(quotient[-1], rest[-1], workspace // self.field.element_bytes) is None

    def check_values(self, *arrays: Array) -> None:
        self._division.check_values(*arrays[1:])

    def compute(self, steps: Steps, *arrays: Array, obstacle: Obstacle | None) -> Results:
        c, a, b = arrays
        steps.scale(c, steps.choices.beta)
        b = significant(b, self.field)
        add_remainder(steps, steps.cut(c, 0, steps.length(b) - 1), a, b, steps.choices.alpha, obstacle)
        return ()

    def start_verifying(self, checks: Checks, *arrays: Array) -> Callable[[Results], None]:
        (c, a, b), division, steps = arrays, self._division, checks.steps()
        x = field_zeros(self.field, division.working_shape("a"))
        steps.cut(x, 0, steps.length(a))[...] = a
        results = division.compute(steps, x, b, obstacle=NO_BORROWING)
        division.verify(checks, (a, b), results)
        confirm = checks.expecting(c, results[1], a, b)
        return lambda _: confirm()


def polyrem_acc(c: Array, a: Input, b: Input, **options: Unpack[Options]) -> Metrics:
    """c ← beta·c + alpha·(a mod b), in any finite ring. a and b end as they were.

    c has len(b) − 1 coefficients. Batches and the options are those of `polymul_acc`, with no algorithm but
    "auto".

    Raises:
        Singular: b's leading coefficient is no unit. Nothing has been written.

    >>> import numpy as np
    >>> c = np.zeros(2, int)
    >>> metrics = polyrem_acc(c, "x^3 + 2", "x^2 + 1", field=17)
    >>> c.tolist()
    [2, 16]
    """
    metrics: Metrics = accumulate(Polyrem, (c, a, b), in_order("polyrem_acc", options))
    return metrics


def prepare_polyrem(c: Array, a: Input, b: Input, **options: Unpack[Options]) -> Prepared:
    """`polyrem_acc` up to the point where it would read a value."""
    return prepare_call(Polyrem, options, c=c, a=a, b=b)
