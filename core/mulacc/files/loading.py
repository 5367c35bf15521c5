"""`mulacc.load`."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from mulacc.durability.file_update import recover
from mulacc.errors import InvalidRequest
from mulacc.fields import Field, parse_field
from mulacc.fields.limbs import Array, from_limbs
from mulacc.files.reading import read_operand
from mulacc.files.target import Target
from mulacc.files.through_scipy import require_scipy
from mulacc.operands.coefficients import packed, prime_field
from mulacc.operands.sparse import Sparse


def load(
    path: str | os.PathLike[str],
    *,
    field: Any,
    header: bool | None = None,
    index: bool | None = None,
    bits: bool | None = None,
    limbs: bool | None = None,
    empty: bool = False,
    vector: bool = False,
    order: Literal["ascending", "descending"] = "ascending",
    coefficients: bool = False,
    sparse: bool = True,
) -> Any:
    """The elements in a file of any format that the `mulacc` command reads, with that command's switches.

    Past 64 bits and over Z they are Python integers. With `vector`, one row or column has one axis, and
    `order` is that of the file's coefficients. A sparse file gives a `scipy.sparse.csr_array`, unless
    `sparse` is False or an entry needs more than 64 bits.
    """
    ring = parse_field(field)
    if order not in ("ascending", "descending"):
        raise InvalidRequest(f"order must be 'ascending' or 'descending', not {order!r}", "/order")
    stored, descending = prime_field(ring) if coefficients else ring, order == "descending"
    densest = np.inf if sparse and not (vector or coefficients or descending) else 0
    target = Target(stored, None, header, index, bits, limbs, empty, vector and not coefficients)
    recover(path)
    with Path(path).open("rb") as file:
        array = read_operand(file, replace(target, descending=descending, densest=densest))
    if isinstance(array, Sparse):
        return for_scipy(array, ring)
    array = _plain(packed("the file", array, ring) if coefficients else array, ring)
    return array[..., ::-1].copy() if descending else array


def _plain(array: Array, field: Field) -> Array:
    return from_limbs(array, signed=field.order is None) if field.limbs or field.order is None else array


def for_scipy(matrix: Sparse, field: Field) -> Any:
    require_scipy("a sparse file, without sparse=False,")
    from scipy.sparse import csr_array

    values, places = _plain(matrix.values, field), matrix.pattern.places()
    try:
        values = values.astype(np.int64) if values.dtype.hasobject else values
    except OverflowError:
        dense = np.zeros(matrix.shape, object)
        dense[places] = values
        return dense
    result = csr_array((values, places), matrix.shape)
    result.eliminate_zeros()
    return result
