"""The polynomials and matrices of python-flint and `galois`, whose entries need no checks of their own."""

import ctypes
import math
import sys
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from mulacc.fields.limbs import Array, Shape, objects

_POLYNOMIALS = ("nmod_poly", "fmpz_poly", "fmpz_mod_poly")
_MATRICES = ("nmod_mat", "fmpz_mat", "fmpz_mod_mat")
# Fewer entries are read as quickly one by one.
_LEAST_COPIED = 48
# The releases of python-flint whose objects' layout was checked. Any other is read entry by entry.
KNOWN_LAYOUTS = ("0.9.",)


def exported(value: Any) -> Array | None:
    """A new array of its integers, with coefficients ascending. None for any other object."""
    kind = type(value).__name__
    if hasattr(type(value), "nonzero_coeffs"):
        return np.asarray(value.coeffs)[::-1].copy()
    if kind == "fq_default_poly":
        return _of_extension(value)
    if kind not in _POLYNOMIALS + _MATRICES:
        return None
    shape = (value.nrows(), value.ncols()) if kind in _MATRICES else (len(value),)
    # Only those of a word modulus may be `uint64`, which in any other ring could be limbs.
    dtype = np.dtype(np.uint64 if kind.startswith("nmod") else np.int64)
    if (words := _words(value, shape, dtype)) is not None:
        return words
    entries = value.entries() if kind in _MATRICES else value.coeffs()
    with suppress(OverflowError):
        return np.fromiter(map(int, entries), dtype, len(entries)).reshape(shape)
    return objects([*map(int, entries)], shape)


def _words(value: Any, shape: Shape, dtype: np.dtype[Any]) -> Array | None:
    """FLINT's own array, if it is where we expect it and each entry is one word.

    python-flint exports only an object for each entry, and making those costs 50 products or more. Its
    objects hold FLINT's structures, which begin with the array's address and then the sizes: a polynomial's
    allocation and length, or a matrix's rows and columns.
    """
    kind, count = type(value), math.prod(shape)
    is_known = kind.__module__.startswith("flint.") and sys.implementation.name == "cpython"
    if count < _LEAST_COPIED or not is_known or sys.maxsize < 1 << 62:
        return None
    if not sys.modules["flint"].__version__.startswith(KNOWN_LAYOUTS):
        return None
    negative = -value
    own = -negative  # No other thread can resize this copy, and its rows are in order.
    fields = (ctypes.c_int64 * (kind.__basicsize__ // 8)).from_address(id(own))[2:]
    addresses = [
        address
        for address, first, second in zip(fields, fields[1:], fields[2:], strict=False)
        if second == shape[-1] and (first == shape[0] if shape[1:] else count <= first <= 2 * count)
    ]
    if type(own) is not kind or not addresses or addresses[0] <= 0 or addresses[0] % 8:
        return None
    words = np.asarray((ctypes.c_int64 * count).from_address(addresses[0])).view(dtype).reshape(shape).copy()
    # An fmpz whose highest bits are 01 points to a longer integer.
    if dtype.kind == "i" and (words >> 62 == 1).any():
        return None
    places = [(0,) * len(shape), (*(size // 2 for size in shape),), (*(size - 1 for size in shape),)]
    return words if all(int(own[i if i[1:] else i[0]]) == int(words[i]) for i in places) else None


def _of_extension(value: Any) -> Array:
    p, k = int(value.context().characteristic()), int(value.context().base_field().degree())
    dtype = np.dtype(np.int64 if p**k < 1 << 63 else object)
    digits = chain.from_iterable(x.to_list() for x in value.coeffs())
    table = np.fromiter(map(int, digits), dtype, len(value) * k).reshape(len(value), k)
    return np.asarray(table @ np.array([p**i for i in range(k)], dtype))
