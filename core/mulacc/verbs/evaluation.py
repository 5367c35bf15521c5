"""The powers of points, and the values of polynomials there."""

import math
from typing import Any, ClassVar, SupportsIndex, Unpack

import numpy as np

from mulacc._kernels.engine import MOST_BATCH_AXES
from mulacc.errors import ShapeMismatch
from mulacc.fields import Field
from mulacc.fields.apart import Coefficients
from mulacc.fields.limbs import Array
from mulacc.operands.blocks import blocks
from mulacc.operands.obstacles import NO_BORROWING, Obstacle
from mulacc.operands.options import check_length
from mulacc.operands.scalars import as_array
from mulacc.operands.shapes import Shape
from mulacc.operands.values import field_zeros
from mulacc.planner import Problem
from mulacc.planner.strips import plan_horner, plan_powers, product_seconds
from mulacc.running.checks import Checks
from mulacc.running.one_kernel import OneKernel
from mulacc.running.product import Product, Work
from mulacc.running.returning import make
from mulacc.running.steps import Steps
from mulacc.running.stepwise import Results
from mulacc.running.verb import Option, Role
from mulacc.verbs.types import Input, Running
from mulacc.verification.elementwise import verify_products

# `verify` takes so many powers at a time, or those of one point.
CHECKED_POWERS = 1 << 18
# `polyval` lists powers for polynomials of this length, twice as many of them, and this much work.
SHARED_POWERS, WORTH_POWERS_SECONDS = 16, 200e-6


class _OfPoints(OneKernel):
    rank, kernel_rank = 0, 1
    prefers_vectors = mixes_fields = True

    def fit(self, *inputs: Shape) -> None:
        if (axes := len(self.made[0])) > MOST_BATCH_AXES:
            raise ShapeMismatch(f"the result may have at most {MOST_BATCH_AXES} axes, not {axes}", "/x")


class Powers(_OfPoints):
    name = "powers"
    summary = "List the powers of points"
    description = "1, x, …, x^(n−1), along a new last axis."
    example: ClassVar = {"x": 3, "n": 5}
    method = "powers by doubling"
    roles: ClassVar = {"x": Role.READ}
    options = (Option("n", "count", "How many powers.", required=True),)

    def __init__(self, field: Field, n: SupportsIndex | None = None) -> None:
        super().__init__(field)
        self.n = check_length("n", n, 0, 32)

    @property
    def made(self) -> tuple[Shape, ...]:
        return ((*self.shapes[0], self.n),)

    @property
    def classical_mul(self) -> int:
        return math.prod(self.made[0])

    def work(self, problem: Problem) -> Work:
        def lay_out(c: Array, x: Array) -> tuple[Array, Array, Array]:
            return c, (rows := np.expand_dims(x, len(self.shapes[0]))), rows

        return Work(plan_powers(problem), self.n, 0, verify_products, lay_out, sets=True)

    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: Results) -> None:
        powers = np.moveaxis(results[0], len(self.shapes[0]), 0)
        checks.require((powers[:1] == self.field.from_ints([1], ())).all(), "the first power is not 1")
        checks.require_products(powers[1:], powers[:-1], inputs[0])


class Polyval(_OfPoints):
    name = "polyval"
    summary = "Evaluate polynomials"
    description = (
        "The values at x of the polynomials whose ascending coefficients are a's last axis. "
        "The result has a's other axes, and then x's."
    )
    example: ClassVar = {"a": [1, 2, 3], "x": [0, 1, 2]}
    method = "Horner's rule"
    roles: ClassVar = {"a": Role.READ, "x": Role.READ}
    polynomials = ("a",)

    def fit(self, *inputs: Shape) -> None:
        if not inputs[0]:
            raise ShapeMismatch("a must be a list of coefficients, not a single number", "/a")
        super().fit(*inputs)

    @property
    def made(self) -> tuple[Shape, ...]:
        return ((*self.shapes[0][:-1], *self.shapes[1]),)

    @property
    def classical_mul(self) -> int:
        return math.prod(self.shapes[0]) * math.prod(self.shapes[1])

    def work(self, problem: Problem) -> Work:
        batch, points = len(self.shapes[0]) - 1, len(self.shapes[1])

        def lay_out(c: Array, a: Array, x: Array) -> tuple[Array, Array, Array]:
            spread = np.expand_dims(a, (*range(batch, batch + points),))
            return np.expand_dims(c, batch + points), spread, np.expand_dims(x, points)

        return Work(plan_horner(problem), 1, 0, verify_products, lay_out)

    @property
    def _suits_matrices(self) -> bool:
        """Whether so many polynomials share the powers of a point that those are worth listing."""
        *batch, n = self.shapes[0]
        is_long = self.classical_mul * product_seconds(self.field) >= WORTH_POWERS_SECONDS
        return is_long and min(math.prod(batch) // 2, n) >= SHARED_POWERS

    def as_product(self) -> Product | None:
        return None if self._suits_matrices else super().as_product()

    def compute(self, steps: Steps, *arrays: Array, obstacle: Obstacle | None) -> Results:
        (a, x), (*batch, n), field = arrays, self.shapes[0], self.field
        held, least = steps.room // 4 // field.element_bytes, SHARED_POWERS
        if not (self._suits_matrices and held >= 16 * least**2 and (a.flags.c_contiguous or not batch[1:])):
            return super().compute(steps, *arrays, obstacle=obstacle)
        result = field.zeros(self.made[0])
        c = result.reshape(rows := math.prod(batch), -1, *result.shape[len(self.made[0]) :])
        a, x = a.reshape(rows, n, *a.shape[len(batch) + 1 :]), x.reshape(-1, *x.shape[len(self.shapes[1]) :])
        width = min(len(x), max(held // (n + 1), math.isqrt(held)))
        steps.remark(" on stretches of coefficients, as matrices times the points' powers")
        for j in range(0, len(x), width):
            self._by_powers(steps, c[:, j : j + width], a, x[j : j + width], min(n, held // width - 1))
        return (result,)

    def _by_powers(self, steps: Steps, c: Array, a: Array, x: Array, depth: int) -> None:
        """Horner's rule on stretches of so many coefficients, each a product of matrices."""
        field, n = self.field, a.shape[1]
        in_base = isinstance(field, Coefficients) and a.shape[-1] == 1
        with steps.temporary((depth + 1, len(x)) if in_base else (len(x), depth + 1)) as listed:
            table = listed if in_base else listed.swapaxes(0, 1)
            plan = plan_powers(steps.problem((), None)._replace(batch=len(x) * depth))
            steps.run_elementwise(plan, (table.swapaxes(0, 1), x[:, None], x[:, None]), 1)
            for i in reversed(range(0, n, depth)):
                if i + depth < n:
                    steps.multiply(c, c, table[depth])
                z, u, v = c, a[:, i : i + depth], table[: min(depth, n - i)]
                # An extension's coefficients are more columns to polynomials over its prime field.
                with steps.over(steps.choices.stored if in_base else field):
                    if in_base:
                        z, u, v = (y.reshape(len(y), -1) for y in (z, u, v))
                    plan = steps.matrix_plan((len(z), len(v), z.shape[1]), False, NO_BORROWING, steps.room)
                    steps.run(plan, (z, u, v), 2, 1)
                steps.advance(len(c) * len(x) * len(v) / self.classical_mul)

    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: Results) -> None:
        """The values are the coefficients times the points' powers, which are checked too."""
        (a, x), (*batch, n) = inputs, self.shapes[0]
        for index in blocks(self.shapes[1], max(CHECKED_POWERS // max(n, 1), 1)):
            points = x[index]
            verb = Powers(self.field, n).on(shape := self.field.shape_of(points))
            powers = verb.run(checks.steps(), field_zeros(self.field, verb.made[0]), points)
            verb.verify(checks, (points,), (powers,))
            values = np.expand_dims(
                results[0][(*[slice(None)] * len(batch), *index)], len(batch) + len(shape)
            )
            checks.require_products(
                values, np.expand_dims(a, (*range(len(batch), len(batch) + len(shape)),)), powers
            )


def powers(x: Input, n: SupportsIndex, **options: Unpack[Running]) -> Any:
    """1, x, …, x^(n−1), in any finite ring. The result has x's axes, if it has any, and then one of length n.

    Limbs give limbs. The options are those of `mulacc.linalg`.

    >>> powers(3, 5, field=17).tolist()
    [1, 3, 9, 10, 13]
    """
    x = as_array(x, options.get("field"), options.get("coefficients"))
    return make(Powers, (x,), {"n": n, **options})


def polyval(a: Input, x: Input, **options: Unpack[Running]) -> Any:
    """The polynomials a at the points x, in any finite ring. The result has a's other axes, and then x's.

    Coefficients ascend along a's last axis, which may have any stride: for the columns of a matrix, pass its
    transpose. With `coefficients=True`, an input whose last axis has length 1 lies in the prime field. Limbs
    give limbs. The options are those of `mulacc.linalg`.

    >>> polyval("1 + 2x + 3x^2", [0, 1, 2], field=101).tolist()
    [1, 6, 17]
    """
    return make(Polyval, (a, as_array(x, options.get("field"), options.get("coefficients"))), options)
