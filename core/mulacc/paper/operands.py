"""What the plain functions take."""

from typing import Any

import numpy as np

from mulacc.errors import InvalidRequest, ShapeMismatch

Element = Any
Array = np.ndarray[Any, Any]


def check_polynomials(c: Array, a: Array, b: Array, *, shorter: str, spare: int = 0) -> None:
    """c must hold a·b and `spare` more coefficients. The `shorter` factor may also be as long."""
    if not all(isinstance(operand, np.ndarray) for operand in (c, a, b)):
        raise InvalidRequest("c, a and b must be NumPy arrays: a slice of a list would be a copy")
    m, n = len(a), len(b)
    if not 0 < {"a": m, "b": n}[shorter] <= min(m, n):
        raise ShapeMismatch(f"the lengths are {m} and {n}: {shorter} may be neither empty nor longer")
    if len(c) != m + n - 1 + spare:
        raise ShapeMismatch(f"c has {len(c)} coefficients, and must have {m + n - 1 + spare}", "/c")
