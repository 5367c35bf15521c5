"""A Toeplitz matrix times a vector: the middle of a product of polynomials."""

from collections.abc import Callable
from typing import ClassVar, Unpack

from mulacc.errors import ShapeMismatch
from mulacc.fields.limbs import Array
from mulacc.metrics import Metrics
from mulacc.operands.obstacles import Obstacle
from mulacc.operands.options import Choices
from mulacc.operands.shapes import Geometry, Shape, batched, broadcast, require_axes
from mulacc.planner import POLYNOMIAL_ALGORITHMS, plan_window, pose
from mulacc.planner.plan import refusal
from mulacc.running.checks import Checks
from mulacc.running.prepared import Control, Prepared
from mulacc.running.product import Product, Work
from mulacc.running.shortcuts import accumulate, in_order, prepare_call
from mulacc.verbs.types import Input, Options


class Toeplitz(Product):
    name = "toeplitz"
    summary = "Accumulate a Toeplitz matrix times a vector"
    description = "c[i] ← beta·c[i] + alpha·Σ a[i − j + len(b) − 1]·b[j], where len(a) = len(c) + len(b) − 1."
    example: ClassVar = {"a": [1, 2, 3, 4], "b": [5, 6]}
    rank = 1
    algorithms = tuple(name for name in POLYNOMIAL_ALGORITHMS if name != "fft")

    def result_shape(self, *inputs: Shape) -> Shape:
        a, b = inputs
        require_axes(a, b, "a list of coefficients")
        if a[-1] < b[-1] - 1:
            raise ShapeMismatch(
                f"a has len(c) + len(b) − 1 entries, so at least {b[-1] - 1}, not {a[-1]}", "/a"
            )
        return (*broadcast(a[:-1], b[:-1]), a[-1] - b[-1] + 1)

    def geometry(self, *shapes: Shape) -> Geometry:
        c, a, b = shapes
        *batch, length = self.result_shape(a, b)
        if c[-1:] != (length,) and (c[-1:], a[-1], b[-1]) != ((0,), 0, 0):
            raise ShapeMismatch(f"c has shape {c} but must have len(a) − len(b) + 1 = {length} entries", "/c")
        return batched((c[-1], a[-1], b[-1]), c[:-1], (*batch,))

    def weight(self, geometry: Geometry) -> int:
        return geometry.summands * geometry.sizes[2]

    def work(self, choices: Choices, shapes: tuple[Shape, ...], obstacle: Obstacle | None) -> Work:
        geometry = self.geometry(*shapes)
        m, _, n = geometry.sizes
        if choices.algorithm == "fft":
            raise refusal("fft takes equal lengths, and a Toeplitz product has others: use tft or auto")
        return Work(
            plan_window(pose(choices, geometry, obstacle), n - 1), m, geometry.batch * m * n, _verifier
        )


def _verifier(choices: Choices, c: Array, a: Array, b: Array, control: Control) -> Callable[[], None]:
    checks = Checks(choices, control)
    m, n = (choices.field.shape_of(x)[-1] for x in (c, b))
    return checks.expecting(c, checks.steps().cut(checks.product(a, b), n - 1, n - 1 + m), a, b)


def toeplitz_acc(c: Array, a: Input, b: Input, **options: Unpack[Options]) -> Metrics:
    """c ← beta·c + alpha·T·b, for the matrix T[i, j] = a[i − j + len(b) − 1]. a and b end as they were.

    a is T's first row from right to left, and then the rest of its first column. Batches and the options are
    those of `polymul_acc`.

    >>> import numpy as np
    >>> c = np.zeros(3, int)
    >>> metrics = toeplitz_acc(c, [1, 2, 3, 4], [5, 6], field=101)
    >>> c.tolist()
    [16, 27, 38]
    """
    metrics: Metrics = accumulate(Toeplitz, (c, a, b), in_order("toeplitz_acc", options))
    return metrics


def prepare_toeplitz(c: Array, a: Input, b: Input, **options: Unpack[Options]) -> Prepared:
    """`toeplitz_acc` up to the point where it would read a value."""
    return prepare_call(Toeplitz, options, c=c, a=a, b=b)
