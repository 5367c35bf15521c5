"""Other libraries' polynomials. They are known by their methods, and each orders its coefficients its way."""

from typing import Any

import numpy as np

from mulacc.errors import InvalidRequest, InvalidValue
from mulacc.fields.foreign import is_polynomial, own_field
from mulacc.operands.exported import exported


def variable(value: Any) -> tuple[str, Any] | None:
    """Its library and its variable, if that library tells polynomials apart by those."""
    if hasattr(type(value), "all_coeffs"):
        return "SymPy", value.gen
    return ("NumPy", value.symbol) if hasattr(type(value), "mapparms") else None


def precision(value: Any) -> int | None:
    """How many terms are known, if it is a power series."""
    return int(value.prec) if is_polynomial(value) and hasattr(value, "prec") else None


def ascending(name: str, value: Any) -> list[Any]:
    """The coefficients of a value that `is_polynomial`. They may be any numbers."""
    kind = type(value).__name__
    if (known := precision(value)) is not None:
        detail = f"{name} is a series known to {known} terms, and only series_divide keeps to a precision"
        raise InvalidRequest(f"{detail}: for those terms as a polynomial, pass {name}.coeffs()", f"/{name}")
    if hasattr(value, "all_coeffs"):
        if len(value.gens) != 1:
            raise InvalidValue(f"{name} must have one variable, not {len(value.gens)}", f"/{name}")
        field = own_field(value)
        return [field.element(x) if field else x for x in value.all_coeffs()[::-1]]
    if (array := exported(value)) is not None:
        return list(array.tolist())
    if isinstance(value, np.poly1d):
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
