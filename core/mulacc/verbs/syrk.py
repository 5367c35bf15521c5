"""The product of a matrix and its transpose."""

from typing import ClassVar, Literal, SupportsIndex, Unpack

from mulacc._kernels.engine import Part
from mulacc.errors import InvalidRequest
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.metrics import Metrics
from mulacc.operands.obstacles import Obstacle
from mulacc.operands.options import Choices
from mulacc.operands.shapes import Geometry, Shape, matmul_geometry, require_matrix, require_result
from mulacc.planner import MATRIX_ALGORITHMS, plan_syrk, pose
from mulacc.running.integers import matrix_weight
from mulacc.running.prepared import Prepared
from mulacc.running.product import Product, Work
from mulacc.running.shortcuts import accumulate, prepare_call
from mulacc.running.verb import Option, Role
from mulacc.sharing import Durability
from mulacc.verbs.types import Algorithm, FieldSpec, Input, Options, Workspace
from mulacc.verification import verify_part

Triangle = Literal["both", "lower", "upper"]

_PARTS = {"both": Part.whole, "lower": Part.lower, "upper": Part.upper}


class Syrk(Product):
    name = "syrk"
    summary = "Accumulate a matrix times its transpose"
    description = "c ← beta·c + alpha·a·aᵀ."
    example: ClassVar = {"a": [[1, 2], [3, 4]], "triangle": "lower"}
    roles: ClassVar = {"c": Role.ADDED_INTO, "a": Role.READ}
    rank = 2
    plain = True
    algorithms = MATRIX_ALGORITHMS
    factors = ("a", "aᵀ")
    options = (
        Option("triangle", "choice", "The triangle of c to scale and update, diagonal included.", (*_PARTS,)),
    )

    def __init__(self, field: Field, triangle: Triangle = "both") -> None:
        super().__init__(field)
        if not isinstance(triangle, str) or triangle not in _PARTS:
            raise InvalidRequest(
                f"triangle must be 'both', 'lower' or 'upper', not {triangle!r}", "/triangle"
            )
        self.triangle = triangle

    @property
    def part(self) -> Part:
        return _PARTS[self.triangle]

    def result_shape(self, *inputs: Shape) -> Shape:
        (a,) = inputs
        require_matrix(a)
        return (*a[:-1], a[-2])

    def geometry(self, *shapes: Shape) -> Geometry:
        c, a = shapes
        require_result(c, self.result_shape(a), "a·aᵀ")
        return matmul_geometry(c, a, (*a[:-2], a[-1], a[-2]))

    def weight(self, geometry: Geometry) -> int:
        return matrix_weight(geometry)

    def work(self, choices: Choices, shapes: tuple[Shape, ...], obstacle: Obstacle | None) -> Work:
        geometry, part, axes = self.geometry(*shapes), self.part, len(shapes[1])
        n, k, _ = geometry.sizes
        plan = plan_syrk(pose(choices, geometry, obstacle), part == Part.whole)
        entries = n * n if part == Part.whole else n * (n + 1) // 2

        def lay_out(c: Array, a: Array) -> tuple[Array, Array, Array]:
            return c, a, a.swapaxes(axes - 2, axes - 1)

        return Work(plan, n, geometry.batch * entries * k, verify_part(part), lay_out, part)


def syrk_acc(
    c: Array,
    a: Input,
    *,
    triangle: Triangle = "both",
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
    """c ← beta·c + alpha·a·aᵀ, exactly and in place, in about half of a general product's time.

    The options are those of `matmul_acc`. "strassen-winograd" is the paper's schedule of five products,
    and needs a field.

    Args:
        triangle: "lower" or "upper" scales and updates that triangle, with the diagonal, and leaves the
            rest of c alone. c need not be symmetric.

    >>> import numpy as np
    >>> c = np.zeros((2, 2), int)
    >>> metrics = syrk_acc(c, np.array([[1, 2], [3, 4]]), field=17, triangle="lower")
    >>> c.tolist()
    [[5, 0], [11, 8]]
    """
    options = (triangle, field, alpha, beta, algorithm, workspace_bytes, threshold, threads,
               borrow, verify, limbs, reduce, coefficients, durability)  # fmt: skip
    result: Metrics = accumulate(Syrk, (c, a), options)
    return result


def prepare_syrk(c: Array, a: Input, *, triangle: Triangle = "both", **options: Unpack[Options]) -> Prepared:
    """`syrk_acc` up to the point where it would read a value."""
    return prepare_call(Syrk, options, c=c, a=a, triangle=triangle)
