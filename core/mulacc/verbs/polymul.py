"""The product of polynomials, whole or modulo a third."""

import functools
import math
from typing import TYPE_CHECKING, Any, ClassVar, SupportsIndex, Unpack, overload

from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.metrics import Metrics
from mulacc.operands.bounds import Bounds
from mulacc.operands.coefficients import prime_field
from mulacc.operands.divisor import Divisor, parse_divisor
from mulacc.operands.obstacles import NO_BORROWING, Obstacle
from mulacc.operands.options import Choices
from mulacc.operands.shapes import Geometry, Shape, polymul_geometry, polymul_shape, polymul_sharing
from mulacc.planner import (
    POLYNOMIAL_ALGORITHMS,
    Plan,
    Problem,
    plan_polynomial,
    plan_remainder,
    plan_witness,
    pose,
)
from mulacc.planner.batches import FixedInput, FixedInputs, plan_batch
from mulacc.planner.plan import ranked
from mulacc.planner.remainder.dividing import outgrows_workspace
from mulacc.running.integers import polynomial_weight
from mulacc.running.prepared import Prepared
from mulacc.running.product import LayOut, Product, Work
from mulacc.running.returning import make
from mulacc.running.shortcuts import accumulate, prepare_call
from mulacc.running.thin import Thin
from mulacc.running.verb import Option
from mulacc.sharing import Durability
from mulacc.solving import long_remainders, tabled
from mulacc.verbs.types import (
    Algorithm,
    FieldSpec,
    Held,
    Input,
    Lazy,
    Making,
    Operand,
    Options,
    Polynomial,
    Workspace,
)
from mulacc.verification import Checker, remainder_check, verify_polymul

if TYPE_CHECKING:
    import dask.array


class Polymul(Product):
    name = "polymul"
    summary = "Accumulate a product of polynomials"
    description = "c ← beta·c + alpha·a·b for polynomials."
    example: ClassVar = {"a": [1, 2, 3], "b": [4, 5], "c": [1, 1, 1, 1]}
    rank = 1
    keeps_coefficients = True
    algorithms = POLYNOMIAL_ALGORITHMS
    options = (Option("modulo", "polynomial", "Reduce by this monic polynomial, such as x^256+1."),)

    def __init__(self, field: Field, modulo: Polynomial | Divisor | None = None) -> None:
        super().__init__(field)
        self.modulo = None if modulo is None else parse_divisor(modulo, field)
        self._degree = self.modulo.degree if self.modulo else None

    @staticmethod
    def axes(c: Shape, a: Shape, b: Shape) -> tuple[str, ...]:
        return "o", "i", "j"

    def result_shape(self, *inputs: Shape) -> Shape:
        return polymul_shape(inputs[0], inputs[1], self._degree)

    def geometry(self, *shapes: Shape) -> Geometry:
        return polymul_geometry(*self.as_batch(*shapes)[0], self._degree)

    def weight(self, geometry: Geometry) -> int:
        return polynomial_weight(geometry, self.modulo.terms() if self.modulo else None)

    @property
    def plain(self) -> bool:
        return self.modulo is None

    def by_columns(self) -> "Polymul | None":
        in_base = not self.modulo or max(self.modulo.terms().values()) < self.field.characteristic
        return _ByColumns(self) if in_base else None

    def as_batch(self, *shapes: Shape) -> tuple[tuple[Shape, ...], LayOut]:
        """The shapes of c, a and b as a batch of products of polynomials, and what gives arrays those."""
        return shapes, lambda c, a, b: (c, a, b)

    def work(self, choices: Choices, shapes: tuple[Shape, ...], obstacle: Obstacle | None) -> Work:
        problem, divisor = self._posed(choices, shapes, obstacle)
        plans = [plan_remainder(problem, divisor) if divisor else plan_polynomial(problem)]
        plans += filter(None, [plan_batch(problem, divisor, _fixed_inputs(choices, shapes))])
        work = self._work(ranked(plans)[0], problem, divisor, shapes)
        if divisor and choices.borrow is not False:
            work = _or_through_scratch(work, problem, divisor)
        return tabled.or_by_table(work, problem, divisor, self.as_batch(*shapes)[0])

    def thin_work(self, choices: Choices, shapes: tuple[Shape, ...], seconds: float) -> Work | None:
        """Where one factor is a constant."""
        (m, n), batch, _ = self.geometry(*shapes)
        if not self.plain or min(m, n) != 1 or shapes[0][-1] != m * n:
            return None
        return Thin("i", ("i",) * 3, shapes).work(choices, batch, m * n, seconds)

    def narrow_work(self, choices: Choices, shapes: tuple[Shape, ...], bounds: Bounds) -> Work | None:
        problem, divisor = self._posed(choices, shapes, NO_BORROWING)
        plan = plan_batch(problem, divisor, _fixed_inputs(choices, shapes), bounds)
        return self._work(plan, problem, divisor, shapes) if plan else None

    def _posed(
        self, choices: Choices, shapes: tuple[Shape, ...], obstacle: Obstacle | None
    ) -> tuple[Problem, Divisor | None]:
        """With the divisor only if it changes the product."""
        problem, divisor = pose(choices, self.geometry(*shapes), obstacle), self.modulo
        if problem.batch > 1:
            problem = problem._replace(sharing=polymul_sharing(*self.as_batch(*shapes)[0]))
        m, n = problem.sizes
        return problem, divisor if divisor and m and n and 0 < divisor.degree < m + n - 1 else None

    def _work(self, plan: Plan, problem: Problem, divisor: Divisor | None, shapes: tuple[Shape, ...]) -> Work:
        (m, n), lay_out = problem.sizes, self.as_batch(*shapes)[1]
        if not divisor:
            return Work(plan, m + n - 1, problem.batch * m * n, verify_polymul, lay_out)
        witness = functools.partial(plan_witness, problem, divisor)
        verifier = Checker(functools.partial(remainder_check, divisor, witness))
        return Work(plan, divisor.degree, problem.batch * m * n, verifier, lay_out)


class _ByColumns(Polymul):
    """Over GF(p), where each operand's last axis is an element's coefficients. That becomes a batch."""

    def __init__(self, whole: Polymul) -> None:
        super().__init__(prime_field(whole.field), whole.modulo)
        self._whole = whole

    def as_batch(self, *shapes: Shape) -> tuple[tuple[Shape, ...], LayOut]:
        batch, lay_out = self._whole.as_batch(*(shape[:-1] for shape in shapes))

        def in_columns(*arrays: Array) -> tuple[Array, Array, Array]:
            c, a, b = (x.swapaxes(len(s) - 1, len(s)) for x, s in zip(lay_out(*arrays), batch, strict=True))
            return c, a, b

        return (*((*x[:-1], y[-1], x[-1]) for x, y in zip(batch, shapes, strict=True)),), in_columns


def _or_through_scratch(work: Work, problem: Problem, divisor: Divisor) -> Work:
    plan = work.plan
    if problem.algorithm != "auto" or not outgrows_workspace(problem, divisor):
        return work
    cost = long_remainders.seconds(problem, divisor.degree)
    instead = functools.partial(long_remainders.through_scratch, divisor, plan.threads)
    priced = plan.but(cost=min(cost, plan.cost), reusable=False, build=lambda: plan.kernel)
    return work._replace(plan=priced, instead=instead)


def _fixed_inputs(choices: Choices, shapes: tuple[Shape, ...]) -> FixedInputs:
    a, b = (
        FixedInput(choices.fixed[name], math.prod(shape[:-1])) if name in choices.fixed else None
        for name, shape in zip("ab", shapes[1:], strict=True)
    )
    return a, b


@overload
def polymul_acc(  # type: ignore[overload-overlap]
    c: Array, a: Held, b: Held, *, modulo: Polynomial | None = ..., **options: Unpack[Options]
) -> Metrics: ...
@overload
def polymul_acc(
    c: Operand, a: Operand, b: Operand, *, modulo: Polynomial | None = ..., **options: Unpack[Options]
) -> "dask.array.Array": ...
def polymul_acc(
    c: Operand,
    a: Input,
    b: Input,
    *,
    modulo: Polynomial | None = None,
    field: FieldSpec | None = None,
    alpha: SupportsIndex = 1,
    beta: SupportsIndex = 1,
    algorithm: Algorithm = "auto",
    workspace_bytes: Workspace | None = None,
    threshold: int | None = None,
    threads: int | None = None,
    borrow: bool | None = None,
    verify: bool = False,
    limbs: bool | None = None,
    reduce: bool = False,
    coefficients: bool = False,
    durability: Durability = "journal",
) -> Metrics | Lazy:
    """c ← beta·c + alpha·a·b for polynomials, exactly and in place. a and b end as they were.

    Coefficients ascend along the last axis, and c has at least len(a) + len(b) − 1 of them. The options
    are those of `matmul_acc`, with the algorithms "classical", "karatsuba", "toom-3", "toom-4", …, "fft",
    "tft", "multi-prime-fft", "block-fft" and "additive-fft".

    Args:
        modulo: a monic polynomial, as text such as "x^256+1" or as ascending coefficients. The product
            is reduced by it, and c has as many coefficients as its degree.

    >>> import numpy as np
    >>> c = np.array([1, 1, 1, 1])
    >>> metrics = polymul_acc(c, np.array([1, 2, 3]), np.array([4, 5]), field="GF(17)")
    >>> c.tolist()
    [5, 14, 6, 16]
    """
    options = (modulo, field, alpha, beta, algorithm, workspace_bytes, threshold, threads,
               borrow, verify, limbs, reduce, coefficients, durability)  # fmt: skip
    result: Metrics | Lazy = accumulate(Polymul, (c, a, b), options)
    return result


def prepare_polymul(
    c: Array, a: Input, b: Input, *, modulo: Polynomial | None = None, **options: Unpack[Options]
) -> Prepared:
    """`polymul_acc` up to the point where it would read a value."""
    return prepare_call(Polymul, options, c=c, a=a, b=b, modulo=modulo)


def polymul(
    a: Input,
    b: Input,
    *,
    modulo: Polynomial | None = None,
    **options: Unpack[Making],
) -> Any:
    """a·b for polynomials, or its remainder by `modulo`, as `matmul` gives it. A `galois.Poly` gives another.

    >>> polymul("1 + 2x + 3x^2", [4, 5], field=17).tolist()
    [4, 13, 5, 15]
    """
    return make(Polymul, (a, b), {"modulo": modulo, **options})
