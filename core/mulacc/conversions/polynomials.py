"""Other libraries' polynomials. They are known by their methods, and each orders its coefficients its way."""

from typing import Any

import numpy as np

from mulacc.errors import InvalidRequest, InvalidValue


def is_foreign_polynomial(value: Any) -> bool:
    # A table of pandas has its labels as attributes, and those are not the class's.
    return hasattr(type(value), "coeffs") or hasattr(type(value), "mapparms")


def own_modulus(value: Any) -> int | None:
    """The modulus of a matrix or polynomial of python-flint's or SymPy's, if it has one."""
    if type(value).__name__ in ("nmod_mat", "nmod_poly", "fmpz_mod_mat", "fmpz_mod_poly"):
        return int(value.modulus())
    if hasattr(value, "all_coeffs") and value.domain.is_FiniteField:
        return int(value.get_modulus())
    return None


def ascending(name: str, value: Any) -> list[Any]:
    """The coefficients of a value that `is_foreign_polynomial`. They may be any numbers."""
    kind = type(value).__name__
    if hasattr(value, "all_coeffs"):
        if len(value.gens) != 1:
            raise InvalidValue(f"{name} must have one variable, not {len(value.gens)}", f"/{name}")
        modulus = own_modulus(value)
        return [x % modulus if modulus else x for x in value.all_coeffs()[::-1]]
    if hasattr(value, "nonzero_coeffs") or isinstance(value, np.poly1d):
        return list(np.asarray(value.coeffs)[::-1])
    if hasattr(value, "mapparms"):
        if value.basis_name is None and value.mapparms() == (0, 1):
            return list(value.coef)
        detail = f"{name} is a {kind} in another basis or domain than the powers of x"
        raise InvalidRequest(f"{detail}: pass {name}.convert(kind=Polynomial)", f"/{name}")
    # A ring in several variables lists only the terms that are present, in an order of its own.
    if hasattr(value, "monoms") or not callable(value.coeffs):
        detail = f"{name} is a {kind}, whose coefficients have no known order"
        raise InvalidRequest(f"{detail}: pass them as a list, ascending", f"/{name}")
    return list(value.coeffs())
