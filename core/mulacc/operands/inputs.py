"""Turns what users hold into arrays of integers. Other libraries' objects are known by their methods."""

from typing import Any

import numpy as np

from mulacc._kernels.shortcuts import Unchanging
from mulacc.errors import InvalidRequest, InvalidValue
from mulacc.fields import Field
from mulacc.fields.foreign import is_masked, is_polynomial, own_field
from mulacc.fields.limbs import Array
from mulacc.operands.floats import whole_floats
from mulacc.operands.limbs import reads_as_limbs
from mulacc.operands.nested import holds_objects, is_matrix, is_number, listed
from mulacc.operands.sparse import as_dense
from mulacc.operands.text import text_polynomial
from mulacc.sharing import snapshot


def plain_array(name: str, operand: Any) -> Array:
    """The operand's own memory, as an integer or object array of no subclass."""
    if type(operand) is not np.ndarray and (not isinstance(operand, np.ndarray) or is_masked(operand)):
        kind = "None" if operand is None else type(operand).__name__
        raise InvalidRequest(f"{name} must be a NumPy array, not {kind}", f"/{name}")
    if operand.dtype.kind not in "iuO":
        raise InvalidValue(f"{name} must have an integer dtype, not {operand.dtype}", f"/{name}")
    return np.asarray(operand)


def as_result(name: str, value: Any, field: Field) -> Array:
    """An operand that is written, so always its own memory."""
    return _wrapping(plain_array(name, value), field)


def as_input(name: str, value: Any, field: Field, rank: int, limbs: bool | None = None) -> tuple[Array, int]:
    """Its integers, which are not reduced, and the bytes that were copied to get them."""
    if type(value) is np.ndarray and value.dtype.kind == "u" and not field.limbs:
        return value, 0
    if isinstance(value, str):
        if rank > 1:
            raise InvalidRequest(f"{name} must be a matrix or a vector, not str", f"/{name}")
        array = text_polynomial(name, value, field)
        return array, array.nbytes
    field.check_own(value, name)
    given = _viewed(name, value)
    if given is None or holds_objects(given):
        array, given = listed(name, value if given is None else given, field, rank, limbs), None
    else:
        array = own_integers(name, given, field)
    if (
        field.order
        and field.limbs
        and array.dtype.kind != "O"
        and not reads_as_limbs(array, field, limbs, rank)
    ):
        array = snapshot(name, array, dtype=object)
    copied = given is None or (array is not given and not np.may_share_memory(array, given))
    return array, array.nbytes if copied else 0


def own_integers(name: str, array: Array, field: Field) -> Array:
    """An input's integers, in its own memory if they can be."""
    field.check_own(array, name)
    array = np.asarray(array)
    if array.dtype.kind == "b":  # Any byte but 0 is True, and Pillow's is 255.
        array = array.view(np.uint8)
        array = array if array.max(initial=0) <= 1 else np.minimum(array, 1, out=np.empty_like(array))
    elif array.dtype.kind == "f":
        array = whole_floats(name, array)
    return _wrapping(plain_array(name, array), field)


def _wrapping(array: Array, field: Field) -> Array:
    """Signed integers as wide as the modulus are its residues, in two's complement."""
    if array.dtype.kind == "i" and field.characteristic == 1 << 8 * array.itemsize:
        return array.view(array.dtype.str.replace("i", "u"))
    return array


def _viewed(name: str, value: Any) -> Array | None:
    """The value as an array, if it offers to be one, and None if it is to be `listed`."""
    if isinstance(value, np.ndarray | memoryview):
        return np.asarray(value)
    if isinstance(value, bytes | bytearray):
        return np.frombuffer(value, np.uint8)
    if hasattr(value, "__dask_graph__"):
        return plain_array(name, value)  # which refuses it
    if hasattr(value, "tocsr"):
        if len(value.shape) == 1:
            return as_dense(name, value)
        detail = f"{name} is a sparse matrix, which only a factor of a matrix product may be"
        raise InvalidRequest(f"{detail}: pass {name}.toarray()", f"/{name}")
    # SymPy's matrices offer arrays of their own numbers, and `numpy.poly1d` one that descends.
    if isinstance(value, list | tuple | range) or is_matrix(value) or is_polynomial(value):
        return None
    try:
        if hasattr(value, "__array__"):
            return np.asarray(value)
        if hasattr(value, "__dlpack__"):
            return np.from_dlpack(value)
    except (TypeError, ValueError, RuntimeError, BufferError) as error:
        raise InvalidRequest(f"{name} cannot be read as an array: {error}", f"/{name}") from None
    is_element = is_number(type(value)) or own_field(value) is not None
    return (
        None if is_element and not isinstance(value, Unchanging) else plain_array(name, value)
    )  # which refuses it
