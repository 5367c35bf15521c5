"""Products of arrays, element by element."""

from typing import Any, ClassVar, SupportsIndex, Unpack

from mulacc.errors import ShapeMismatch
from mulacc.fields.limbs import Array
from mulacc.metrics import Metrics
from mulacc.operands.obstacles import Obstacle
from mulacc.operands.options import Choices
from mulacc.operands.scalars import as_array
from mulacc.operands.shapes import Geometry, Shape, batched, broadcast
from mulacc.planner import pose
from mulacc.planner.plan import refusal
from mulacc.planner.strips import plan_products
from mulacc.running.prepared import Prepared
from mulacc.running.product import Product, Work
from mulacc.running.returning import make
from mulacc.running.shortcuts import accumulate, prepare_call
from mulacc.sharing import Durability
from mulacc.verbs.types import Algorithm, FieldSpec, Input, Making, Options, Workspace
from mulacc.verification.elementwise import verify_products


class Mul(Product):
    name = "mul"
    summary = "Accumulate products, element by element"
    description = (
        "c ← beta·c + alpha·a·b, element by element. a and b broadcast, and products are summed along the "
        "axes that c lacks or has of length 1."
    )
    example: ClassVar = {"a": [1, 2, 3], "b": [4, 5, 6]}
    rank = 0
    algorithms = ("auto", "classical")
    prefers_vectors = keeps_coefficients = keeps_limbs = mixes_fields = may_set = True

    def result_shape(self, *inputs: Shape) -> Shape:
        return broadcast(*inputs)

    def geometry(self, *shapes: Shape) -> Geometry:
        c, product = shapes[0], self.result_shape(*shapes[1:])
        try:
            return batched((), c, product)
        except ShapeMismatch:
            detail = (
                f"c has shape {c} but a·b has shape {product}: c may only lack axes, or have them of length 1"
            )
            raise ShapeMismatch(detail, "/c") from None

    def weight(self, geometry: Geometry) -> int:
        return geometry.summands

    def work(self, choices: Choices, shapes: tuple[Shape, ...], obstacle: Obstacle | None) -> Work:
        if choices.algorithm not in self.algorithms:
            raise refusal("an elementwise product takes no algorithm but auto and classical")
        geometry = self.geometry(*shapes)
        sets = bool(choices.alpha) and not choices.beta and geometry.summands == 1
        plan = plan_products(pose(choices, geometry, obstacle), adds=not sets)
        return Work(plan, 1, geometry.batch, verify_products, sets=sets)


class Returning(Making, total=False):
    """With `metrics`, those follow the result."""

    metrics: bool


def mul_acc(
    c: Array,
    a: Input,
    b: Input,
    *,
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
) -> Metrics:
    """c ← beta·c + alpha·a·b, element by element, exactly and in place. a and b are only read.

    a and b broadcast as in NumPy, and products are summed along the axes that c lacks or has of length 1.
    The options are those of `matmul_acc`. With `coefficients=True`, an input whose last axis has length 1
    lies in the prime field.

    >>> import numpy as np
    >>> c = np.array([1, 1, 1])
    >>> metrics = mul_acc(c, [[1, 2, 3], [4, 5, 6]], [[10], [1]], field=17)
    >>> c.tolist()
    [15, 9, 3]
    """
    options = (field, alpha, beta, algorithm, workspace_bytes, threshold, threads,
               borrow, verify, limbs, reduce, coefficients, durability)  # fmt: skip
    operands = c, as_array(a, field, coefficients), as_array(b, field, coefficients)
    metrics: Metrics = accumulate(Mul, operands, options)
    return metrics


def prepare_mul(c: Array, a: Input, b: Input, **options: Unpack[Options]) -> Prepared:
    """`mul_acc` up to the point where it would read a value."""
    return prepare_call(Mul, options, c=c, a=a, b=b)


def mul(a: Input, b: Input, **options: Unpack[Returning]) -> Any:
    """a·b, element by element, as a new array. Inputs that are given as limbs give limbs.

    >>> mul([1, 2, 3], 6, field=17).tolist()
    [6, 12, 1]
    """
    ring = options.get("field"), options.get("coefficients")
    return make(Mul, (as_array(a, *ring), as_array(b, *ring)), options)
