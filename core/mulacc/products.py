"""The public verbs. Each checks, plans, runs and reports."""

import functools
import math
from collections.abc import Callable
from typing import Any, Unpack

import numpy as np

from mulacc.checks.divisor import parse_divisor
from mulacc.checks.operands import Operands, check_operands
from mulacc.checks.options import Options, check_options
from mulacc.checks.shapes import matmul_geometry, polymul_geometry
from mulacc.errors import InvalidRequest
from mulacc.execution import Prepared, PreparedKernel
from mulacc.integers import PreparedIntegers, explains_limbs, matrix_weight, polynomial_weight
from mulacc.metrics import Metrics
from mulacc.planner import plan_matrix, plan_polynomial, plan_remainder, pose
from mulacc.verification import verify_matmul, verify_polymul, verify_remainder


@explains_limbs
def matmul_acc(c: Any, a: Any, b: Any, **options: Unpack[Options]) -> Metrics:
    """c ← beta·c + alpha·a·b for matrices, exactly and in place. a and b end as they were.

    The operands are NumPy arrays, memmaps or `galois` arrays of any strides, and are not copied. Vectors
    and leading batch axes behave as in `numpy.matmul`, and products are summed along the batch axes
    that c lacks. If an operand is a Dask array, nothing changes and the result is a lazy Dask array.

    Args:
        field: a prime, or a spelling such as "GF(2^8)" or "Z/2^64". `galois` arrays bring their own.
        alpha, beta: elements of the field, by default 1.
        algorithm: "auto", "classical", "strassen-winograd", or a compiled formula.
        workspace_bytes: the cap on scratch memory, by default 8 MiB a thread. 0 is the paper's model.
        threshold: recursion stops once the smallest dimension is at most this.
        threads: at most this many; by default, the cores that the process may use.
        borrow: whether a and b may be changed, and then restored.
        verify: check c by an independent randomised test, and that a and b are restored.

    Raises:
        MulaccError: a `ValueError` that names the cause, before anything is written.

    >>> import numpy as np
    >>> c = np.array([[1, 0], [0, 1]])
    >>> metrics = matmul_acc(c, np.array([[1, 2], [3, 4]]), np.array([[5, 6], [0, 1]]), field=7)
    >>> c.tolist(), metrics.operations.mul
    ([[6, 1], [1, 2]], 8)
    """
    if _on_dask(c, a, b):
        return _lazily("matmul", c, a, b, options)
    return prepare_matmul(c, a, b, **options).run()


@explains_limbs
def polymul_acc(c: Any, a: Any, b: Any, *, modulo: Any = None, **options: Unpack[Options]) -> Metrics:
    """c ← beta·c + alpha·a·b for polynomials, exactly and in place. a and b end as they were.

    Coefficients ascend along the last axis, and c has at least len(a) + len(b) − 1 of them. The options
    are those of `matmul_acc`, with the algorithms "classical", "karatsuba", "toom-3", "toom-4", …, "fft",
    "tft", "multi-prime-fft" and "block-fft".

    Args:
        modulo: a monic polynomial, as text such as "x^256+1" or as ascending coefficients. The product
            is reduced by it, and c has as many coefficients as its degree.

    >>> import numpy as np
    >>> c = np.array([1, 1, 1, 1])
    >>> metrics = polymul_acc(c, np.array([1, 2, 3]), np.array([4, 5]), field="GF(17)")
    >>> c.tolist()
    [5, 14, 6, 16]
    """
    if _on_dask(c, a, b):
        return _lazily("polymul", c, a, b, {"modulo": modulo, **options})
    return prepare_polymul(c, a, b, modulo=modulo, **options).run()


def prepare_matmul(c: Any, a: Any, b: Any, **options: Unpack[Options]) -> Prepared:
    """`matmul_acc` up to the point where it would read a value."""
    choices = check_options((c, a, b), **options)
    operands = check_operands(choices.field, c, a, _given(b), choices.borrow)
    geometry = matmul_geometry(*operands.shapes)
    if choices.field.order is None:
        return PreparedIntegers(prepare_matmul, choices, operands, matrix_weight(geometry))
    plan = plan_matrix(pose(choices, geometry, operands.obstacle))
    verifier = functools.partial(verify_matmul, choices) if choices.verify else None
    classical_mul = geometry.batch * math.prod(geometry.sizes)
    return PreparedKernel(
        plan, choices, _as_matrices(operands), 2, geometry.sizes[2], classical_mul, verifier
    )


def prepare_polymul(c: Any, a: Any, b: Any, *, modulo: Any = None, **options: Unpack[Options]) -> Prepared:
    """`polymul_acc` up to the point where it would read a value."""
    choices = check_options((c, a, b), **options)
    operands = check_operands(choices.field, c, a, _given(b), choices.borrow)
    divisor = None if modulo is None else parse_divisor(modulo, choices.field)
    geometry = polymul_geometry(*operands.shapes, divisor and divisor.degree)
    if choices.field.order is None:
        weight = polynomial_weight(geometry, divisor.terms() if divisor else None)
        return PreparedIntegers(functools.partial(prepare_polymul, modulo=modulo), choices, operands, weight)
    problem = pose(choices, geometry, operands.obstacle)
    m, n = geometry.sizes
    verify: Callable[..., Callable[[], None]] = verify_polymul
    if divisor and m and n and 0 < divisor.degree < m + n - 1:
        plan, reach = plan_remainder(problem, divisor), divisor.degree
        verify = functools.partial(verify_remainder, prepare_polymul, divisor)
    else:
        plan, reach = plan_polynomial(problem), m + n - 1
    verifier = functools.partial(verify, choices) if choices.verify else None
    return PreparedKernel(plan, choices, operands, 1, reach, geometry.batch * m * n, verifier)


def _on_dask(c: Any, a: Any, b: Any) -> bool:
    return hasattr(c, "__dask_graph__") or hasattr(a, "__dask_graph__") or hasattr(b, "__dask_graph__")


def _lazily(verb: Any, c: Any, a: Any, b: Any, options: Any) -> Metrics:
    from mulacc.cluster.arrays import lazy_product  # Dask is optional

    return lazy_product(verb, c, a, b, **options)  # type: ignore[no-any-return]


def _given(b: Any) -> Any:
    if b is None:
        raise InvalidRequest("b must be a NumPy array, not None", "/b")
    return b


def _as_matrices(operands: Operands) -> Operands:
    """A vector a becomes a row and a vector b a column, and c gains the axes to match."""
    c, a, b, (c_shape, a_shape, b_shape) = operands[:4]
    if len(a_shape) > 1 and len(b_shape) > 1:
        return operands
    axes = len(c_shape)
    if len(b_shape) == 1:
        b, c, axes = np.expand_dims(b, 1), np.expand_dims(c, axes), axes + 1
    if len(a_shape) == 1:
        a, c = np.expand_dims(a, 0), np.expand_dims(c, axes - 1)
    return operands._replace(c=c, a=a, b=b)
