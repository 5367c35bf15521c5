"""The verbs that multiply a matrix by itself, or by its transpose."""

import functools
from typing import Any, Unpack

from mulacc._kernels.engine import Part
from mulacc.checks.operands import check_operands
from mulacc.checks.options import Options, check_options
from mulacc.checks.shapes import Shape, matmul_geometry
from mulacc.errors import InvalidRequest, ShapeMismatch
from mulacc.execution import Prepared, PreparedKernel
from mulacc.integers import PreparedIntegers, explains_limbs, matrix_weight
from mulacc.metrics import Metrics
from mulacc.planner import plan_square, plan_syrk, pose
from mulacc.verification import verify_matmul
from mulacc.verification.triangles import verify_triangle

_PARTS = {"both": Part.whole, "lower": Part.lower, "upper": Part.upper}


@explains_limbs
def syrk_acc(c: Any, a: Any, *, triangle: str = "both", **options: Unpack[Options]) -> Metrics:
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
    return prepare_syrk(c, a, triangle=triangle, **options).run()


@explains_limbs
def square_acc(c: Any, a: Any, **options: Unpack[Options]) -> Metrics:
    """c ← beta·c + alpha·a·a, exactly and in place.

    The options are those of `matmul_acc`. "strassen-winograd" is the paper's schedule for a square.

    >>> import numpy as np
    >>> c = np.zeros((2, 2), int)
    >>> metrics = square_acc(c, np.array([[1, 2], [3, 4]]), field=17)
    >>> c.tolist()
    [[7, 10], [15, 5]]
    """
    return prepare_square(c, a, **options).run()


def prepare_syrk(c: Any, a: Any, *, triangle: str = "both", **options: Unpack[Options]) -> Prepared:
    """`syrk_acc` up to the point where it would read a value."""
    if not isinstance(triangle, str) or triangle not in _PARTS:
        raise InvalidRequest(f"triangle must be 'both', 'lower' or 'upper', not {triangle!r}", "/triangle")
    choices = check_options((c, a), **options)
    operands = check_operands(choices.field, c, a, None, choices.borrow)
    c_shape, a_shape, _ = operands.shapes
    _check_output(c_shape, syrk_shape(a_shape), "a·aᵀ")
    geometry = matmul_geometry(c_shape, a_shape, (*a_shape[:-2], a_shape[-1], a_shape[-2]))
    part, (n, k, _) = _PARTS[triangle], geometry.sizes
    if choices.field.order is None:
        prepare = functools.partial(prepare_syrk, triangle=triangle)
        return PreparedIntegers(prepare, choices, operands, matrix_weight(geometry), inputs=1)
    plan = plan_syrk(pose(choices, geometry, operands.obstacle), part == Part.whole)
    operands = operands._replace(b=operands.a.swapaxes(len(a_shape) - 2, len(a_shape) - 1))
    if part == Part.whole:
        entries, verifier = n * n, functools.partial(verify_matmul, choices)
    else:
        entries, verifier = n * (n + 1) // 2, functools.partial(verify_triangle, choices, part)
    classical_mul = geometry.batch * entries * k
    return PreparedKernel(
        plan, choices, operands, 2, n, classical_mul, verifier if choices.verify else None, part
    )


def prepare_square(c: Any, a: Any, **options: Unpack[Options]) -> Prepared:
    """`square_acc` up to the point where it would read a value."""
    choices = check_options((c, a), **options)
    operands = check_operands(choices.field, c, a, None, choices.borrow)
    c_shape, a_shape, _ = operands.shapes
    _check_output(c_shape, square_shape(a_shape), "a·a")
    geometry = matmul_geometry(c_shape, a_shape, a_shape)
    if choices.field.order is None:
        return PreparedIntegers(prepare_square, choices, operands, matrix_weight(geometry), inputs=1)
    plan, n = plan_square(pose(choices, geometry, operands.obstacle)), a_shape[-1]
    verifier = functools.partial(verify_matmul, choices) if choices.verify else None
    return PreparedKernel(plan, choices, operands, 2, n, geometry.batch * n**3, verifier)


def syrk_shape(a: Shape) -> Shape:
    """The shape of a·aᵀ."""
    _require_matrix(a)
    return (*a[:-1], a[-2])


def square_shape(a: Shape) -> Shape:
    """The shape of a·a."""
    _require_matrix(a)
    if a[-2] != a[-1]:
        raise ShapeMismatch(f"a must be square, but has {a[-2]} rows and {a[-1]} columns", "/a")
    return a


def _require_matrix(a: Shape) -> None:
    if len(a) < 2:
        raise ShapeMismatch(f"a must be a matrix, not {'a vector' if a else 'a single number'}", "/a")


def _check_output(c: Shape, product: Shape, name: str) -> None:
    if c[-2:] != product[-2:]:
        raise ShapeMismatch(f"c has shape {c} but {name} has shape {product}", "/c")
