"""Sparse inputs of a verb that needs them dense, as elimination does. Over GF(2) they become packed bits."""

import math
from typing import Any

from mulacc._kernels.sparse import SparseEntries
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.operands.arrays import Operands
from mulacc.operands.bits import BitView
from mulacc.operands.shapes import Shape
from mulacc.operands.sizes import check_dense
from mulacc.operands.sparse import Pattern
from mulacc.operands.values import field_zeros
from mulacc.running.steps import Steps


def dense_bytes(shape: Shape, field: Field) -> int:
    return math.prod(shape) // 8 if field.order == 2 else math.prod(shape) * field.element_bytes


def dense_shapes(operands: Operands, field: Field) -> tuple[Shape, ...]:
    """Those of the matrices, in the place of those of their values. One that is too large is refused."""
    shapes = dict(zip(operands.names, operands.shapes, strict=True))
    for name, pattern in operands.patterns.items():
        shapes[name] = pattern.dense_shape(name, shapes[name])
        check_dense(name, pattern.shape, dense_bytes(pattern.shape, field))
    return (*shapes.values(),)


def filled(steps: Steps, pattern: Pattern, values: Array) -> Any:
    """Entries that share a place add up."""
    field, shape = steps.field, pattern.shape
    matrix: Any = BitView.zeros(shape, spare=True) if field.order == 2 else field_zeros(field, shape)
    steps.run_kernel(SparseEntries(field.ring, pattern.native), (matrix, values[None], values[None]), 2, 1, 1)
    return matrix
