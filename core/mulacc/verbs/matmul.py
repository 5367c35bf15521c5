"""The product of matrices."""

import functools
import math
from typing import TYPE_CHECKING, Any, ClassVar, SupportsIndex, Unpack, overload

from mulacc.fields.limbs import Array
from mulacc.metrics import Metrics
from mulacc.operands.bits import Bits
from mulacc.operands.bounds import Bounds
from mulacc.operands.obstacles import NO_BORROWING, Obstacle
from mulacc.operands.options import Choices
from mulacc.operands.shapes import (
    Geometry,
    Shape,
    matmul_geometry,
    matmul_shape,
)
from mulacc.planner import MATRIX_ALGORITHMS, Plan, plan_matrix, plan_narrow_matrix, pose
from mulacc.planner.costs import cutoffs
from mulacc.planner.matrix.kept import plan_kept_matrix
from mulacc.running.integers import matrix_weight
from mulacc.running.prepared import Prepared
from mulacc.running.product import Product, Work
from mulacc.running.returning import make
from mulacc.running.shortcuts import accumulate, prepare_call
from mulacc.running.thin import Thin
from mulacc.sharing import Durability
from mulacc.verbs.types import Algorithm, FieldSpec, Held, Input, Lazy, Making, Operand, Options, Workspace
from mulacc.verification import verify_matmul

if TYPE_CHECKING:
    import dask.array


class Matmul(Product):
    name = "matmul"
    summary = "Accumulate a product of matrices"
    description = "c ← beta·c + alpha·a·b for matrices. Vectors behave as in `numpy.matmul`."
    example: ClassVar = {"a": [[1, 2], [3, 4]], "b": [[5, 6], [7, 8]]}
    rank = 2
    plain = True
    algorithms = MATRIX_ALGORITHMS
    factors = ("a", "b")

    @staticmethod
    def axes(c: Shape, a: Shape, b: Shape) -> tuple[str, ...]:
        m, n = "m" * (len(a) > 1), "n" * (len(b) > 1)
        return m + n, m + "k", "k" + n

    def result_shape(self, *inputs: Shape) -> Shape:
        return matmul_shape(*inputs)

    def geometry(self, *shapes: Shape) -> Geometry:
        return matmul_geometry(*shapes)

    def weight(self, geometry: Geometry) -> int:
        return matrix_weight(geometry)

    def work(self, choices: Choices, shapes: tuple[Shape, ...], obstacle: Obstacle | None) -> Work:
        geometry = self.geometry(*shapes)
        problem = pose(choices, geometry, obstacle)
        plan = plan_matrix(problem)
        if choices.fixed:
            a, b = (
                choices.fixed.get(x) if len(y) == 2 else None for x, y in zip("ab", shapes[1:], strict=True)
            )
            plan = plan_kept_matrix(problem, (a, b), plan.seconds) or plan
        return _work(plan, geometry, shapes)

    def thin_work(self, choices: Choices, shapes: tuple[Shape, ...], seconds: float) -> Work | None:
        (m, k, n), batch, _ = self.geometry(*shapes)
        if k > 1 and m * n > 1 and m * k * n > cutoffs.TINY_PRODUCT:
            return None
        return Thin("mkn", self.axes(*shapes), shapes).work(choices, batch, m * k * n, seconds)

    def narrow_work(self, choices: Choices, shapes: tuple[Shape, ...], bounds: Bounds) -> Work | None:
        geometry = self.geometry(*shapes)
        plan = plan_narrow_matrix(pose(choices, geometry, NO_BORROWING), bounds)
        return _work(plan, geometry, shapes) if plan else None


def _work(plan: Plan, geometry: Geometry, shapes: tuple[Shape, ...]) -> Work:
    work = Work(plan, geometry.sizes[2], geometry.batch * math.prod(geometry.sizes), verify_matmul)
    if len(shapes[1]) > 1 and len(shapes[2]) > 1:
        return work
    return work._replace(lay_out=functools.partial(_as_matrices, shapes))


def _as_matrices(shapes: tuple[Shape, ...], c: Array, a: Array, b: Array) -> tuple[Array, Array, Array]:
    """A vector a becomes a row and a vector b a column, and c gains the axes to match."""
    axes = len(shapes[0])
    if len(shapes[2]) == 1:
        b, c, axes = b[:, None], c[(slice(None),) * axes + (None,)], axes + 1
    if len(shapes[1]) == 1:
        a, c = a[None], c[(slice(None),) * (axes - 1) + (None,)]
    return c, a, b


@overload
def matmul_acc(c: Array | Bits, a: Held, b: Held, **options: Unpack[Options]) -> Metrics: ...  # type: ignore[overload-overlap]
@overload
def matmul_acc(c: Operand, a: Operand, b: Operand, **options: Unpack[Options]) -> "dask.array.Array": ...
def matmul_acc(
    c: Operand,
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
) -> Metrics | Lazy:
    """c ← beta·c + alpha·a·b for matrices, exactly and in place. a and b end as they were.

    The operands are NumPy arrays, memmaps or `galois` arrays of any strides, and are not copied. Vectors
    and leading batch axes behave as in `numpy.matmul`, and products are summed along the batch axes
    that c lacks. a and b may also be lists, other libraries' matrices, or `scipy.sparse` ones, which stay
    sparse. If an operand is a Dask array, nothing changes and the result is a lazy Dask array.

    Args:
        field: a prime, or a spelling such as "GF(2^8)" or "Z/2^64". `galois` arrays bring their own.
        alpha, beta: elements of the field, by default 1.
        algorithm: "auto", "classical", "strassen-winograd", or a compiled formula.
        workspace_bytes: the cap on scratch memory, by default 8 MiB a thread. 0 is the paper's model,
            and "auto" takes as much as makes the product faster, up to half of the free memory.
        threshold: recursion stops once the smallest dimension is at most this.
        threads: at most this many; by default, the cores that the process may use.
        borrow: with True, a and b may be changed and then restored, as a named algorithm does too. By
            default they are only read, and a long product may borrow copies. False forbids those as well.
        durability: "journal" keeps a written operand whole across a kill or a cancellation, and "none" saves
            the space and time of that.
        verify: check c by an independent randomised test, and that a and b are restored.
        reduce: a and b may hold any integers. One that needs it is reduced in a copy, but an `int8`,
            `int16` or `int32` array is read where it lies.
        coefficients: in GF(p^k), each operand has a last axis of k coefficients, ascending.
        limbs: whether `uint64` inputs have a last axis of limbs. By default the shapes decide.

    Raises:
        MulaccError: a `ValueError` that names the cause, before anything is written.

    >>> import numpy as np
    >>> c = np.array([[1, 0], [0, 1]])
    >>> metrics = matmul_acc(c, np.array([[1, 2], [3, 4]]), np.array([[5, 6], [0, 1]]), field=7)
    >>> c.tolist(), metrics.operations.mul
    ([[6, 1], [1, 2]], 8)
    """
    options = (field, alpha, beta, algorithm, workspace_bytes, threshold, threads,
               borrow, verify, limbs, reduce, coefficients, durability)  # fmt: skip
    result: Metrics | Lazy = accumulate(Matmul, (c, a, b), options)
    return result


def prepare_matmul(c: Array, a: Input, b: Input, **options: Unpack[Options]) -> Prepared:
    """`matmul_acc` up to the point where it would read a value."""
    return prepare_call(Matmul, options, c=c, a=a, b=b)


def matmul(
    a: Input,
    b: Input,
    **options: Unpack[Making],
) -> Any:
    """a·b for matrices of any integers. The options are those of `matmul_acc`, less alpha and beta.

    The result has the narrowest unsigned dtype. Past 64 bits and over Z it holds Python integers, and
    `galois` operands give a `galois` array.

    >>> matmul([[1, 2], [3, 4]], [[5, 6], [7, -8]], field=17).tolist()
    [[2, 7], [9, 3]]
    """
    return make(Matmul, (a, b), options)
