"""An operand that lies in the request: nested lists, a polynomial as text, a sparse matrix, or a file."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mulacc.errors import InvalidValue, ShapeMismatch
from mulacc.fields import Field, Integers
from mulacc.fields.limbs import Array
from mulacc.files.numbers import numeral
from mulacc.operands.coefficients import packed, prime_field
from mulacc.operands.sparse import Sparse
from mulacc.operands.text import LONGEST_TEXT, is_polynomial, text_polynomial
from mulacc.running.verb import Verb
from mulacc.store.buffers import NAME
from mulacc_service.refusals import excerpt
from mulacc_service.settings import Settings
from mulacc_service.wire.values import check_array_bytes, most_array_bytes, to_array


@dataclass(frozen=True, slots=True)
class OperandFile:
    """It stands for a file of a form. `read` charges the request for the array that it gives."""

    read: Callable[[Verb], Array | Sparse]


@dataclass(frozen=True, slots=True)
class PolynomialFile:
    """The same for an option such as `modulo`. `read` gives its coefficients, in the request's order."""

    read: Callable[[Field], list[int]]


def to_dense(
    value: Any, field: Field, role: str, settings: Settings, *, coefficients: bool, text: bool = True
) -> Array:
    """A new array in the field's storage. With `text`, a string may be a polynomial, and is ascending."""
    pointer = f"/{role}"
    if type(value) is str and numeral(value, pointer) is None:
        if text and (is_polynomial(value) or not NAME.fullmatch(value)):
            longest = min(LONGEST_TEXT, most_array_bytes(settings) // field.element_bytes)
            return text_polynomial(role, value, field, longest)
        if NAME.fullmatch(value) and role != "values":
            detail = (
                f'{pointer} is {excerpt(value)}, not an array: for a buffer, write {{"buffer": "{value}"}}'
            )
            raise InvalidValue(detail, pointer)
    if not coefficients:
        return to_array(value, field, pointer, settings)
    return packed(role, to_array(value, prime_field(field), pointer, settings), field)


def to_sparse(matrix: Any, field: Field, role: str, settings: Settings, *, coefficients: bool) -> Sparse:
    """`matrix` has the members shape, rows, cols and values."""
    height, width = matrix.shape
    check_array_bytes(8 * max(height, width), f"/{role}", settings)
    values = to_dense(matrix.values, field, f"{role}/values", settings, coefficients=coefficients, text=False)
    places = []
    for key, length in (("rows", height), ("cols", width)):
        pointer = f"/{role}/{key}"
        indices = to_array(getattr(matrix, key), Integers.with_limbs(1), pointer, settings)[..., 0].view(
            np.int64
        )
        if indices.ndim != 1 or indices.shape != field.shape_of(values):
            raise ShapeMismatch(f"{pointer} must be a list with a number for each of the values", pointer)
        if (outside := np.flatnonzero((indices < 0) | (indices >= length))).size:
            place = f"{pointer}/{outside[0]}"
            raise InvalidValue(f"{place} is {indices[outside[0]]}, but the matrix has {length} {key}", place)
        places.append(indices)
    return Sparse.of_entries((height, width), places[0], places[1], values)
