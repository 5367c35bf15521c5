"""Division of polynomials, and of power series."""

import math
from collections.abc import Callable
from functools import partial
from typing import ClassVar

import numpy as np

from mulacc.checks.shapes import Shape, broadcast, require_axes
from mulacc.conversions.values import field_zeros
from mulacc.errors import Singular
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.operation import Operation
from mulacc.planner import Problem
from mulacc.planner.costs import cutoffs
from mulacc.planner.polynomial.product import best_polynomial
from mulacc.solving import division
from mulacc.solving.checks import Checks, equal
from mulacc.solving.steps import Steps, corner


class _Division(Operation):
    inputs = ("a", "b")
    rank = 1
    quotient: int  # its length

    def __init__(self, field: Field, a: Shape, b: Shape) -> None:
        super().__init__(field, a, b)
        require_axes(a, b, "a list of coefficients")
        if not b[-1]:
            raise Singular("the divisor b has no coefficient, so it is zero", "/b")
        self.batch = broadcast(a[:-1], b[:-1])

    @property
    def weight(self) -> float:
        return math.prod(self.batch) * division.weight(self.quotient, self.shapes[1][-1])

    def seconds(self, problem: Callable[[Shape], Problem]) -> float:
        block = max(min(self.quotient, max(self.shapes[1][-1], division.LEAST_BLOCK)), 1)
        each = 4 * best_polynomial(problem((block, block))).cost + self.shapes[1][-1] * cutoffs.NANOSECOND
        return math.prod(self.batch) * max(self.quotient / block, 1) * each


class Polydivmod(_Division):
    name = "polydivmod"
    path = "/polydivmod"
    summary = "Divide polynomials, with a remainder"
    description = (
        "The quotient and the remainder of a by b, whose last coefficient is a unit. With overwrite, "
        "a becomes the len(b) − 1 coefficients of the remainder, and then those of the quotient."
    )
    example: ClassVar = {"a": [1, 2, 3, 4], "b": [1, 0, 2]}
    results = ("quotient", "remainder")
    method = "division by blocks"

    def __init__(self, field: Field, a: Shape, b: Shape) -> None:
        super().__init__(field, a, b)
        self._degree, self.quotient = b[-1] - 1, max(a[-1] - b[-1] + 1, 0)

    @property
    def result_shapes(self) -> tuple[Shape, ...]:
        return (*self.batch, self.quotient), (*self.batch, self._degree)

    @property
    def becomes(self) -> str | None:
        return "a" if self.shapes[0] == self.working_shape("a") else None

    def working_shape(self, name: str) -> Shape:
        return (*self.batch, self._degree + self.quotient)

    @property
    def classical_mul(self) -> int:
        return math.prod(self.batch) * self.quotient * (self._degree + 1)

    def check_values(self, *arrays: Array) -> None:
        division.require_unit(arrays[1], self._degree, self.field, "last")

    def compute(self, steps: Steps, *arrays: Array, obstacle: str | None) -> tuple[Array, ...]:
        x, b = arrays
        division.divide_polynomials(steps, x, b, obstacle)
        return steps.cut(x, self._degree), steps.cut(x, 0, self._degree)

    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: tuple[Array, ...]) -> None:
        (a, b), (quotient, remainder) = inputs, results
        total = field_zeros(self.field, self.working_shape("a"))
        np.moveaxis(total, len(self.batch), -1)[..., : self.shapes[0][-1]] = np.moveaxis(
            a, len(self.shapes[0]) - 1, -1
        )
        checks.require_sum(total, quotient, b, remainder, rank=1)


class SeriesDivide(_Division):
    name = "series-divide"
    path = "/series-divide"
    summary = "Divide power series"
    description = "a / b modulo x^len(a), where b's first coefficient is a unit."
    example: ClassVar = {"a": [1, 0, 0, 0, 0], "b": [1, -1, -1]}
    method = "division of series by blocks"

    def __init__(self, field: Field, a: Shape, b: Shape) -> None:
        super().__init__(field, a, b)
        self.quotient = a[-1]

    @property
    def result_shapes(self) -> tuple[Shape, ...]:
        return ((*self.batch, self.quotient),)

    @property
    def classical_mul(self) -> int:
        terms = min(self.shapes[1][-1], self.quotient)
        return math.prod(self.batch) * (self.quotient * terms - terms * (terms - 1) // 2)

    def check_values(self, *arrays: Array) -> None:
        division.require_unit(arrays[1], 0, self.field, "first")

    def compute(self, steps: Steps, *arrays: Array, obstacle: str | None) -> tuple[Array, ...]:
        x, b = arrays
        division.divide_series(steps, x, steps.cut(b, 0, max(self.quotient, 1)), obstacle)
        return (x,)

    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: tuple[Array, ...]) -> None:
        low = partial(corner, sizes=(self.quotient,), field=self.field)
        product = low(checks.product(results[0], low(inputs[1])))
        checks.require(
            equal(product, np.broadcast_to(inputs[0], product.shape)), "the quotient times b is not a"
        )
