"""The product of a matrix and itself."""

from typing import ClassVar, SupportsIndex, Unpack

from mulacc.fields.limbs import Array
from mulacc.metrics import Metrics
from mulacc.operands.obstacles import Obstacle
from mulacc.operands.options import Choices
from mulacc.operands.shapes import (
    Geometry,
    Shape,
    matmul_geometry,
    require_result,
    require_square,
)
from mulacc.planner import MATRIX_ALGORITHMS, plan_square, pose
from mulacc.running.integers import matrix_weight
from mulacc.running.prepared import Prepared
from mulacc.running.product import Product, Work
from mulacc.running.shortcuts import accumulate, prepare_call
from mulacc.running.verb import Role
from mulacc.sharing import Durability
from mulacc.verbs.types import Algorithm, FieldSpec, Input, Options, Workspace
from mulacc.verification import verify_matmul


class Square(Product):
    name = "square"
    summary = "Accumulate the square of a matrix"
    description = "c ← beta·c + alpha·a·a."
    example: ClassVar = {"a": [[1, 2], [3, 4]]}
    roles: ClassVar = {"c": Role.ADDED_INTO, "a": Role.READ}
    rank = 2
    plain = True
    algorithms = MATRIX_ALGORITHMS
    factors = ("a", "a")

    def result_shape(self, *inputs: Shape) -> Shape:
        (a,) = inputs
        require_square(a)
        return a

    def geometry(self, *shapes: Shape) -> Geometry:
        c, a = shapes
        require_result(c, self.result_shape(a), "a·a")
        return matmul_geometry(c, a, a)

    def weight(self, geometry: Geometry) -> int:
        return matrix_weight(geometry)

    def work(self, choices: Choices, shapes: tuple[Shape, ...], obstacle: Obstacle | None) -> Work:
        geometry = self.geometry(*shapes)
        plan, n = plan_square(pose(choices, geometry, obstacle)), geometry.sizes[0]
        return Work(plan, n, geometry.batch * n**3, verify_matmul, lambda c, a: (c, a, a))


def square_acc(
    c: Array,
    a: Input,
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
    """c ← beta·c + alpha·a·a, exactly and in place.

    The options are those of `matmul_acc`. "strassen-winograd" is the paper's schedule for a square.

    >>> import numpy as np
    >>> c = np.zeros((2, 2), int)
    >>> metrics = square_acc(c, np.array([[1, 2], [3, 4]]), field=17)
    >>> c.tolist()
    [[7, 10], [15, 5]]
    """
    options = (field, alpha, beta, algorithm, workspace_bytes, threshold, threads,
               borrow, verify, limbs, reduce, coefficients, durability)  # fmt: skip
    result: Metrics = accumulate(Square, (c, a), options)
    return result


def prepare_square(c: Array, a: Input, **options: Unpack[Options]) -> Prepared:
    """`square_acc` up to the point where it would read a value."""
    return prepare_call(Square, options, c=c, a=a)
