"""Turns what users hold into arrays of integers. Other libraries' objects are known by their methods."""

import numbers
import operator
from typing import Any

import numpy as np

from mulacc.conversions.floats import inexact, is_exact, whole_floats
from mulacc.conversions.polynomials import ascending, is_foreign_polynomial
from mulacc.conversions.text import text_polynomial
from mulacc.conversions.values import entry_at
from mulacc.errors import InvalidRequest, InvalidValue, ShapeMismatch
from mulacc.fields import Field
from mulacc.fields.limbs import Array, objects
from mulacc.sharing import snapshot

# python-flint's residues convert to `int`, but are no index.
_RESIDUES = ("nmod", "fmpz_mod")


def plain_array(name: str, operand: Any) -> Array:
    """The operand's own memory, as an integer or object array of no subclass."""
    if type(operand) is not np.ndarray and (not isinstance(operand, np.ndarray) or hasattr(operand, "mask")):
        kind = "None" if operand is None else type(operand).__name__
        raise InvalidRequest(f"{name} must be a NumPy array, not {kind}", f"/{name}")
    if operand.dtype.kind not in "iuO":
        raise InvalidValue(f"{name} must have an integer dtype, not {operand.dtype}", f"/{name}")
    return np.asarray(operand)


def as_result(name: str, value: Any, field: Field) -> Array:
    """An operand that is written, so always its own memory."""
    return _wrapping(plain_array(name, value), field)


def as_input(name: str, value: Any, field: Field, rank: int) -> tuple[Array, int]:
    """Its integers, which are not reduced, and the bytes that were copied to get them."""
    if type(value) is np.ndarray and value.dtype.kind == "u" and not field.limbs:
        return value, 0
    if isinstance(value, str) and rank == 1:
        array = text_polynomial(name, value, field)
        return array, array.nbytes
    given = _viewed(name, value)
    array = _listed(name, value, rank) if given is None else given
    if array.dtype.kind == "b":
        array = array.view(np.uint8)
    elif array.dtype.kind == "f":
        array = whole_floats(name, array)
    array = _wrapping(plain_array(name, array), field)
    # Only `uint64` can be limbs, and only in an array that was given as such.
    is_words = array.dtype.kind == "u" and array.itemsize == 8
    if (field.order and field.limbs and not is_words) or (given is None and field.has_limb_axis(array)):
        array = snapshot(name, array, dtype=object) if array.dtype.kind != "O" else array
    copied = given is None or (array is not given and not np.may_share_memory(array, given))
    return array, array.nbytes if copied else 0


def _wrapping(array: Array, field: Field) -> Array:
    """Signed integers as wide as the modulus are its residues, in two's complement."""
    if array.dtype.kind == "i" and field.characteristic == 1 << 8 * array.itemsize:
        return array.view(array.dtype.str.replace("i", "u"))
    return array


def _viewed(name: str, value: Any) -> Array | None:
    """The value as an array, if it offers to be one."""
    if isinstance(value, np.ndarray) and not hasattr(value, "mask"):
        return np.asarray(value)
    if isinstance(value, np.ndarray) or hasattr(value, "__dask_graph__"):
        return plain_array(name, value)  # which refuses it
    if hasattr(value, "tocsr"):
        if len(value.shape) == 1:
            return None
        detail = f"{name} is a sparse matrix, which only a factor of a matrix product may be"
        raise InvalidRequest(f"{detail}: pass {name}.toarray()", f"/{name}")
    if isinstance(value, memoryview):
        return np.asarray(value)
    if isinstance(value, bytes | bytearray):
        return np.frombuffer(value, np.uint8)
    # SymPy's matrices offer arrays of their own numbers, and `numpy.poly1d` one that descends.
    if hasattr(value, "free_symbols") or is_foreign_polynomial(value):
        return None
    try:
        if hasattr(value, "__array__"):
            return np.asarray(value)
        return np.from_dlpack(value) if hasattr(value, "__dlpack__") else None
    except (TypeError, ValueError, RuntimeError, BufferError) as error:
        raise InvalidRequest(f"{name} cannot be read as an array: {error}", f"/{name}") from None


def _listed(name: str, value: Any, rank: int) -> Array:
    """A new array, of another library's matrix or polynomial, or of nested sequences."""
    if isinstance(value, str) or (rank > 1 and is_foreign_polynomial(value)):
        raise InvalidRequest(f"{name} must be a matrix or a vector, not {type(value).__name__}", f"/{name}")
    if is_foreign_polynomial(value):
        value = ascending(name, value)
    elif hasattr(value, "tocsr"):
        value = value.toarray()
    elif hasattr(value, "tolist") and hasattr(value, "transpose"):
        value = value.tolist()
    if not isinstance(value, list | tuple | range | np.ndarray | numbers.Number):
        return plain_array(name, value)  # which refuses it
    try:
        entries = np.array(value, object)
    except ValueError:
        raise ShapeMismatch(f"the rows of {name} differ in length", f"/{name}") from None
    values = entries.ravel().tolist()
    if not set(map(type, values)) <= {int}:
        values = [_whole(name, x, flat, entries.shape) for flat, x in enumerate(values)]
    try:
        return np.array(values, np.int64).reshape(entries.shape)
    except OverflowError:
        return objects(values, entries.shape)


def _whole(name: str, value: Any, flat: int, shape: tuple[int, ...]) -> int:
    if isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0:
        raise ShapeMismatch(f"the rows of {name} differ in length", f"/{name}")
    if isinstance(value, float | np.floating):
        if is_exact(np.asarray(value)):
            return int(value)
        raise inexact(name, value, flat, shape)
    if isinstance(value, np.bool_) or type(value).__name__ in _RESIDUES:
        return int(value)
    if getattr(value, "denominator", None) == 1:
        value = value.numerator
    try:
        return operator.index(value)
    except TypeError:
        entry, pointer = entry_at(name, flat, shape)
        raise InvalidValue(f"{entry} is {repr(value)[:80]}, which is no integer", pointer) from None
