"""The polynomials and matrices of python-flint and `galois`, whose entries need no checks of their own."""

from contextlib import suppress
from typing import Any

import numpy as np

from mulacc.fields.limbs import Array, objects
from mulacc.fields.quotient import undigits

_POLYNOMIALS = ("nmod_poly", "fmpz_poly", "fmpz_mod_poly")
_MATRICES = ("nmod_mat", "fmpz_mat", "fmpz_mod_mat")


def exported(value: Any) -> Array | None:
    """A new array of its integers, with coefficients ascending. None for any other object."""
    kind = type(value)
    if hasattr(kind, "nonzero_coeffs"):
        return np.asarray(value.coeffs)[::-1].copy()
    if kind.__name__ in _POLYNOMIALS:
        return _integers(value.coeffs(), kind.__name__)
    if kind.__name__ in _MATRICES:
        return _integers(value.entries(), kind.__name__).reshape(value.nrows(), value.ncols())
    if kind.__name__ == "fq_default_poly":
        p = int(value.context().characteristic())
        return _integers([undigits([*map(int, x.to_list())], p) for x in value.coeffs()], kind.__name__)
    return None


def _integers(entries: list[Any], kind: str) -> Array:
    """Only those of a word modulus may be `uint64`, which in any other ring could be limbs."""
    with suppress(OverflowError):
        return np.fromiter(
            map(int, entries), np.uint64 if kind.startswith("nmod") else np.int64, len(entries)
        )
    return objects([*map(int, entries)], (len(entries),))
