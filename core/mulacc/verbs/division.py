"""Division of polynomials, and of power series."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, Unpack

import numpy as np

from mulacc.errors import InvalidRequest, Singular
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.operands.nested import parts
from mulacc.operands.obstacles import Obstacle
from mulacc.operands.options import check_length
from mulacc.operands.polynomials import precision
from mulacc.operands.shapes import Shape, broadcast, require_axes
from mulacc.operands.values import field_zeros
from mulacc.planner import Problem
from mulacc.planner.costs import cutoffs
from mulacc.planner.polynomial.product import best_polynomial
from mulacc.running.checks import Checks, equal
from mulacc.running.returning import make
from mulacc.running.steps import Steps, corner
from mulacc.running.stepwise import Stepwise
from mulacc.running.verb import Option, Role
from mulacc.solving import division
from mulacc.solving.products import copied
from mulacc.solving.series import LEAST_BLOCK
from mulacc.solving.short import short_algebra
from mulacc.solving.tabled import divide_by_table
from mulacc.verbs.types import Input, Running


class _Division(Stepwise):
    roles: ClassVar = {"a": Role.OVERWRITTEN, "b": Role.READ}
    makes: tuple[str, ...] = ("result",)
    replaced = "a"
    rank = 1
    quotient: int  # its length

    def fit(self, *inputs: Shape) -> None:
        a, b = inputs
        require_axes(a, b, "a list of coefficients")
        if not b[-1]:
            raise Singular("the divisor b has no coefficient, so it is zero", "/b")
        self.batch = broadcast(a[:-1], b[:-1])

    @property
    def weight(self) -> float:
        return math.prod(self.batch) * division.weight(self.quotient, self.shapes[1][-1])

    def seconds(self, problem: Callable[[Shape], Problem]) -> float:
        block = max(min(self.quotient, max(self.shapes[1][-1], LEAST_BLOCK)), 1)
        each = 4 * best_polynomial(problem((block, block))).cost + self.shapes[1][-1] * cutoffs.NANOSECOND
        return math.prod(self.batch) * max(self.quotient / block, 1) * each


class Polydivmod(_Division):
    name = "polydivmod"
    summary = "Divide polynomials, with a remainder"
    description = (
        "The quotient and the remainder of a by b, whose leading coefficient is a unit. With overwrite, "
        "a becomes the len(b) − 1 coefficients of the remainder, and then those of the quotient."
    )
    example: ClassVar = {"a": [1, 2, 3, 4], "b": [1, 0, 2]}
    makes = ("quotient", "remainder")
    method = "division by blocks"

    def fit(self, *inputs: Shape) -> None:
        super().fit(*inputs)
        a, b = inputs
        self._degree, self.quotient = b[-1] - 1, max(a[-1] - b[-1] + 1, 0)

    @property
    def made(self) -> tuple[Shape, ...]:
        return (*self.batch, self.quotient), (*self.batch, self._degree)

    def working_shape(self, name: str) -> Shape:
        return (*self.batch, self._degree + self.quotient)

    @property
    def classical_mul(self) -> int:
        return math.prod(self.batch) * self.quotient * (self._degree + 1)

    def check_values(self, *arrays: Array) -> None:
        b = arrays[1]
        *batch, length = self.field.shape_of(division.significant(b, self.field))
        if not batch and length == 1 and not b[0].any():
            raise Singular("the divisor b is zero", "/b")
        division.require_unit(b, length - 1, self.field, "last")

    def check_replacing(self, *arrays: Array) -> None:
        if division.significant(arrays[1], self.field).shape != arrays[1].shape:
            detail = (
                "with overwrite, a must hold the remainder and the quotient, which b's high zeros lengthen"
            )
            raise Singular(f"{detail}: leave out either those or overwrite", "/b")

    def compute(self, steps: Steps, *arrays: Array, obstacle: Obstacle | None) -> tuple[Array, ...]:
        x, b = arrays[0], division.significant(arrays[1], self.field)
        degree, length = steps.length(b) - 1, self.shapes[0][-1]
        if not divide_by_table(steps, dividend := steps.cut(x, 0, length), b):
            division.divide_polynomials(steps, dividend, b, obstacle, steps.choices.fixed.get("b"))
        remainder = steps.cut(x, 0, degree)
        if degree < self._degree:
            remainder = copied(steps, remainder, self._degree)
        return steps.cut(x, degree, max(length, degree)), remainder

    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: tuple[Array, ...]) -> None:
        (a, b), (quotient, remainder) = inputs, results
        total = field_zeros(self.field, self.working_shape("a"))
        np.moveaxis(total, len(self.batch), -1)[..., : self.shapes[0][-1]] = np.moveaxis(
            a, len(self.shapes[0]) - 1, -1
        )
        b, steps = division.significant(b, self.field), checks.steps()
        checks.require_sum(total, quotient, b, remainder, rank=1)
        checks.require(not steps.cut(remainder, steps.length(b) - 1).any(), "the remainder is too long")


class SeriesDivide(_Division):
    name = "series-divide"
    summary = "Divide power series"
    description = "a / b modulo x^length, where b's first coefficient is a unit."
    example: ClassVar = {"a": [1, 0, 0, 0, 0], "b": [1, -1, -1]}
    method = "division of series by blocks"
    options = (Option("length", "count", "The terms of the quotient; by default as many as a has."),)

    def __init__(self, field: Field, length: int | None = None) -> None:
        super().__init__(field)
        self.length = None if length is None else check_length("length", length, 0, 32)

    @classmethod
    def settled(cls, arguments: dict[str, Any]) -> dict[str, Any]:
        a, b, length = _known_terms(arguments["a"], arguments["b"], arguments.get("length"))
        return arguments | {"a": a, "b": b, "length": length}

    def fit(self, *inputs: Shape) -> None:
        super().fit(*inputs)
        self.quotient = inputs[0][-1] if self.length is None else self.length

    def working_shape(self, name: str) -> Shape:
        return (*self.batch, self.quotient)

    @property
    def made(self) -> tuple[Shape, ...]:
        return ((*self.batch, self.quotient),)

    @property
    def classical_mul(self) -> int:
        terms = min(self.shapes[1][-1], self.quotient)
        return math.prod(self.batch) * (self.quotient * terms - terms * (terms - 1) // 2)

    def check_values(self, *arrays: Array) -> None:
        division.require_unit(arrays[1], 0, self.field, "first")

    def compute(self, steps: Steps, *arrays: Array, obstacle: Obstacle | None) -> tuple[Array, ...]:
        x, b = arrays[0], division.significant(arrays[1], self.field)
        # What a `Fixed` keeps is for all its terms, and is not worth making for a few.
        memo = steps.choices.fixed.get("b") if steps.length(b) <= 2 * self.quotient else None
        t = b if memo else steps.cut(b, 0, max(self.quotient, 1))
        division.divide_series(steps, x, t, obstacle, memo)
        return (x,)

    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: tuple[Array, ...]) -> None:
        low = partial(corner, sizes=(self.quotient,), field=self.field)
        product = low(checks.product(results[0], low(inputs[1])))
        a, terms = field_zeros(self.field, self.working_shape("a")), low(inputs[0])
        corner(a, self.field.shape_of(terms)[-1:], self.field)[...] = terms
        checks.require(equal(product, a), "the quotient times b is not a")


def _known_terms(a: Any, b: Any, length: Any) -> tuple[Any, Any, Any]:
    """The operands and the `length` of a division, with each power series as the terms that count."""
    known = {
        name: min(found)
        for name, operand in (("a", a), ("b", b))
        if (found := [x for x in map(precision, parts(name, operand)) if x is not None])
    }
    if not known:
        return a, b, length
    name = min(known, key=known.__getitem__)
    if length is None and "a" not in known:
        detail = f"b is a series known to {known['b']} terms, and a is none"
        raise InvalidRequest(f"{detail}: say how many the quotient has, with length=", "/length")
    length = check_length("length", known[name] if length is None else length, 0, 32)
    if length > known[name]:
        raise InvalidRequest(
            f"length is {length}, but {name} is known to only {known[name]} terms", "/length"
        )
    return _terms(a, length), _terms(b, max(length, 1)), length


def _terms(value: Any, length: int) -> Any:
    if precision(value) is not None:
        terms = value.coeffs()[:length]
        return terms + [0] * (length - len(terms))
    return [_terms(item, length) for item in value] if isinstance(value, list | tuple) else value


def polydivmod(a: Input, b: Input, **options: Unpack[Running]) -> Any:
    """The quotient and the remainder of a by b, in any finite ring. b's leading coefficient must be a unit.

    The remainder has len(b) − 1 coefficients, high zeros included, and a single b may have those too. With
    `overwrite=True` a becomes both, or is refused if it cannot hold them. The other options are those of
    `mulacc.linalg`.

    >>> [x.tolist() for x in polydivmod("x^3 + 2", "x^2 + 1", field=17)]
    [[0, 1], [2, 16]]
    """
    if (short := short_algebra(options, a, b)) and (answer := short.divmod(a, b)) is not None:
        return answer
    return make(Polydivmod, (a, b), options)


def series_divide(a: Input, b: Input, *, length: int | None = None, **options: Unpack[Running]) -> Any:
    """a / b modulo x^length, as `polydivmod` gives a quotient. b's first coefficient must be a unit.

    By default `length` is len(a), or for power series the least of their precisions.

    >>> series_divide([1], "1 - x - x^2", length=6, field=101).tolist()
    [1, 1, 2, 3, 5, 8]
    """
    if (short := short_algebra(options, a, b)) and (answer := short.series(a, b, length)) is not None:
        return answer
    return make(SeriesDivide, (a, b), {"length": length, **options})
