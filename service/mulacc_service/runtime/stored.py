"""Narrow and sparse buffers as a verb takes them. Most reach it as they lie in their files."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mulacc.errors import InvalidRequest
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.files.lazy import with_zeros
from mulacc.files.narrowing import narrow_dtype, widened
from mulacc.operands.blocks import blocks
from mulacc.operands.sparse import Sparse
from mulacc.operands.values import BLOCK, field_zeros
from mulacc.running.verb import Verb
from mulacc.sharing.scratch import memory_of
from mulacc.store import SparseView
from mulacc_service.runtime.footprint import regrouping

Hold = Callable[[int], None]  # called before so much more memory is taken


def check_writable(stored: Array | SparseView, field: Field, name: str, role: str) -> None:
    if isinstance(stored, SparseView):
        kind = "is sparse"
    elif _is_narrow(stored, field):
        kind = f"has the dtype {stored.dtype}"
    else:
        return
    detail = f"buffer {name!r} {kind}, so it is an input only: write the result to another buffer"
    raise InvalidRequest(detail, f"/{role}")


def as_input(stored: Array | SparseView, verb: Verb, hold: Hold) -> Array | Sparse:
    """It is copied only for a verb that takes no sparse matrix, or a ring whose elements are limbs."""
    if not isinstance(stored, SparseView):
        if _is_narrow(stored, verb.field):
            stored.flags.writeable = False  # so that no plan borrows it
        return _with_limbs(stored, verb.field, hold)
    hold(stored.copied_bytes)
    matrix = stored.matrix()
    matrix = replace(matrix, values=_with_limbs(matrix.values, verb.field, hold))
    if verb.takes_compact:
        return matrix
    hold(regrouping(matrix) + math.prod((*matrix.shape, *matrix.values.shape[1:])) * matrix.values.itemsize)
    return np.asarray(with_zeros(matrix))


def _is_narrow(array: Array, field: Field) -> bool:
    return array.dtype != field.dtype and narrow_dtype(array.dtype.name, field) is not None


def _with_limbs(array: Array, field: Field, hold: Hold) -> Array:
    if not (field.limbs and field.order) or array.dtype == np.uint64:
        return array
    hold(memory_of(array.size * field.element_bytes))
    elements = field_zeros(field, array.shape)
    for index in blocks(array.shape, BLOCK):
        elements[index] = widened(array[index], field)
    return elements
