"""What elimination does to a matrix that is an array, or over GF(2) may be a `BitView`."""

from typing import Any

import numpy as np

from mulacc._kernels import elimination as native
from mulacc.fields import Field
from mulacc.fields.limbs import Array, Shape
from mulacc.operands.bits import BitView


def zeros_like(field: Field, x: Array | BitView, shape: Shape) -> Any:
    """Packed if x is."""
    return x.like(shape) if isinstance(x, BitView) else field.zeros(shape)


def set_diagonal(field: Field, x: Array | BitView) -> None:
    """To ones."""
    if isinstance(x, BitView):
        x.set_diagonal()
    else:
        places = np.arange(min(x.shape[:2]))
        x[places, places] = field.from_ints([1], (1,))


def identity(field: Field, n: int) -> Array:
    set_diagonal(field, matrix := field.zeros((n, n)))
    return matrix


def permute(field: Field, x: Array, places: Array) -> None:
    """Column j of x moves to `places[j]`."""
    native.permute(x, places, field.limbs > 0)
