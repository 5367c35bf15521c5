"""The product of matrices of polynomials: a batch of products that are summed."""

import functools
from typing import Any, ClassVar, SupportsIndex, Unpack

from mulacc.errors import ShapeMismatch
from mulacc.fields.limbs import Array
from mulacc.metrics import Metrics
from mulacc.operands.shapes import Shape, matmul_geometry, matmul_shape, polymul_shape
from mulacc.running.prepared import Prepared
from mulacc.running.product import LayOut
from mulacc.running.returning import make
from mulacc.running.shortcuts import accumulate, prepare_call
from mulacc.sharing import Durability
from mulacc.verbs.polymul import Polymul
from mulacc.verbs.types import Algorithm, FieldSpec, Input, Making, Options, Polynomial, Workspace

# Where each of c, a and b gains axes of length 1, counted from its first.
Insertions = tuple[tuple[int, ...], ...]


class Polymatmul(Polymul):
    name = "polymatmul"
    summary = "Accumulate a product of matrices of polynomials"
    description = "c ← beta·c + alpha·a·b for matrices of polynomials, with coefficients on a last axis."
    example: ClassVar = {"a": [[[1, 2], [3, 0]]], "b": [[[4, 5]], [[0, 1]]], "c": [[[1, 1, 1]]]}
    axes = None  # type: ignore[assignment]
    keeps_limbs = True

    def result_shape(self, *inputs: Shape) -> Shape:
        a, b = inputs
        _require_entries(a=a, b=b)
        return (*matmul_shape(a[:-1], b[:-1]), *polymul_shape(a[-1:], b[-1:], self._degree))

    @property
    def plain(self) -> bool:
        return False

    def as_batch(self, *shapes: Shape) -> tuple[tuple[Shape, ...], LayOut]:
        c, a, b = shapes
        self.result_shape(a, b)
        if not c:
            raise ShapeMismatch("c must end in an axis of coefficients, and is a single number", "/c")
        try:
            matmul_geometry(c[:-1], a[:-1], b[:-1])
        except ShapeMismatch as error:
            raise ShapeMismatch(f"{error.detail}, without the axis of coefficients", error.pointer) from None
        insertions = _insertions(len(c), len(a), len(b))
        return (*map(_with_axes, shapes, insertions),), functools.partial(_lay_out, insertions)


def _require_entries(**shapes: Shape) -> None:
    for name, shape in shapes.items():
        if len(shape) < 2:
            detail = f"{name} must be a matrix or a vector of polynomials, but has shape {shape}"
            raise ShapeMismatch(f"{detail}: the last axis is coefficients", f"/{name}")


def _insertions(c: int, a: int, b: int) -> Insertions:
    """For operands of so many axes, to make them (…, m, 1, n, ·), (…, m, k, 1, ·) and (…, 1, k, n, ·)."""
    has_m, has_n = a > 2, b > 2
    return (c - 1 - has_n,), (a - 1,) * has_n, (b - 2 - has_n,) * has_m


def _with_axes(shape: Shape, places: tuple[int, ...]) -> Shape:
    return (*shape[: places[0]], 1, *shape[places[0] :]) if places else shape


def _lay_out(insertions: Insertions, *arrays: Array) -> tuple[Array, Array, Array]:
    c, a, b = (
        x[(*[slice(None)] * at[0], None)] if at else x for x, at in zip(arrays, insertions, strict=True)
    )
    return c, a, b


def polymatmul_acc(
    c: Array,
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
) -> Metrics:
    """c ← beta·c + alpha·a·b for matrices of polynomials: (m, k, ·) by (k, n, ·) into (m, n, ·).

    Coefficients ascend along the last axis. The axes before it are those of `matmul_acc`, with its vectors
    and batches, and `modulo` and the options are those of `polymul_acc`. Each entry is transformed once if
    the workspace holds the spectra, and those of a `Fixed` are kept.

    >>> import numpy as np
    >>> c = np.zeros((1, 1, 3), int)
    >>> metrics = polymatmul_acc(c, [[[1, 2], [3, 0]]], [[[4, 5]], [[0, 1]]], field=17)
    >>> c.tolist()
    [[[4, 16, 10]]]
    """
    options = (modulo, field, alpha, beta, algorithm, workspace_bytes, threshold, threads,
               borrow, verify, limbs, reduce, coefficients, durability)  # fmt: skip
    metrics: Metrics = accumulate(Polymatmul, (c, a, b), options)
    return metrics


def prepare_polymatmul(
    c: Array, a: Input, b: Input, *, modulo: Polynomial | None = None, **options: Unpack[Options]
) -> Prepared:
    """`polymatmul_acc` up to the point where it would read a value."""
    return prepare_call(Polymatmul, options, c=c, a=a, b=b, modulo=modulo)


def polymatmul(a: Input, b: Input, *, modulo: Polynomial | None = None, **options: Unpack[Making]) -> Any:
    """a·b for matrices of polynomials, or its remainder by `modulo`, as `matmul` gives it.

    >>> polymatmul([[1, 2], [3, 0]], [[4, 5], [0, 1]], modulo="x^2+1", field=17).tolist()
    [11, 16]
    """
    return make(Polymatmul, (a, b), {"modulo": modulo, **options})
