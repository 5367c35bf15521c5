"""Other libraries' objects, known by their methods: the ring that one carries, and its integer."""

import functools
import operator
from typing import TYPE_CHECKING, Any

import numpy as np

from mulacc._kernels.shortcuts import Unchanging
from mulacc.fields.quotient import undigits

if TYPE_CHECKING:
    from mulacc.fields.field import Field

# python-flint's residues convert to `int`, but are no index.
RESIDUES = ("nmod", "fmpz_mod")
_WITH_MODULUS = ("nmod", "nmod_mat", "nmod_poly", "fmpz_mod_mat", "fmpz_mod_poly")


def is_integer(value: object) -> bool:
    """Whether an option is an integer, of any library. A boolean is none."""
    return is_integer_type(type(value)) and not isinstance(value, bool)


def is_integer_type(kind: type) -> bool:
    """Whether its instances are integers and nothing more. A `galois` element or `Poly` is an index too."""
    return hasattr(kind, "__index__") and not issubclass(kind, np.ndarray) and not hasattr(kind, "coeffs")


def is_polynomial(value: Any) -> bool:
    # A table of pandas has its labels as attributes, and those are not the class's.
    return hasattr(type(value), "coeffs") or hasattr(type(value), "mapparms")


def is_masked(value: Any) -> bool:
    return isinstance(value, np.ndarray) and hasattr(value, "mask")


def galois_class(value: Any) -> type | None:
    """The field of a `galois` array or polynomial."""
    kind = type(value)
    return value.field if hasattr(kind, "nonzero_coeffs") else kind if hasattr(kind, "row_reduce") else None


def own_field(value: Any) -> "Field | None":
    """The ring that an object of `galois`, python-flint or SymPy, a `Fixed` or `Bits`, lies in."""
    if isinstance(value, Unchanging):
        return value.field  # type: ignore[attr-defined, no-any-return]
    spec = _spelling(value)
    return None if spec is None else _parsed(spec)


@functools.lru_cache(maxsize=64)
def _parsed(spec: str | type) -> "Field":
    from mulacc.fields.spellings import parse_field  # which makes the fields, and they use this module

    return parse_field(spec)


def _spelling(value: Any) -> str | type | None:
    kind = type(value)
    if kind.__name__ in _WITH_MODULUS or hasattr(kind, "to_int"):
        return f"Z/{value.modulus()}"
    if kind.__name__ == "Bits" and hasattr(value, "bitorder"):  # ours, which lies in a higher layer
        return "GF(2)"
    if kind.__name__ == "fmpz_mod":  # It does not show its context, nor does the next.
        return f"Z/{int(value * 0 - 1) + 1}"
    if kind.__name__ in ("fq_default", "fq_default_poly"):
        zero = value * 0 if kind.__name__ == "fq_default" else value.context().base_field().zero()
        p, k = int(zero.polynomial().modulus()), len(zero.to_list())
        x = zero + zero.polynomial().context().gen()
        return f"GF({p}^{k}, {hex(p**k + own_integer(-(x**k)))})"
    if kind.__name__ == "DomainMatrix" or hasattr(kind, "all_coeffs"):
        return f"Z/{value.domain.characteristic()}" if value.domain.is_FiniteField else None
    return galois_class(value)


def own_integer(value: Any) -> int:
    """The integer that names an element of its own ring. Raises TypeError for whatever is none."""
    kind = type(value)
    if kind.__name__ in RESIDUES:
        return int(value)
    if kind.__name__ == "fq_default":
        return undigits([*map(int, value.to_list())], int(value.polynomial().modulus()))
    if hasattr(kind, "to_int"):  # SymPy's residue, which may show itself as negative
        return int(value) % int(value.modulus())
    if is_polynomial(value) or getattr(value, "ndim", 0) > 0:
        raise TypeError
    return int(value) if galois_class(value) else operator.index(value)
