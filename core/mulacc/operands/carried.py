"""What a call's operands carry besides their values: a field, and a variable."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mulacc.errors import InvalidField, InvalidValue
from mulacc.fields import Field, parse_field
from mulacc.fields.foreign import own_field
from mulacc.operands.nested import parts
from mulacc.operands.polynomials import variable


def find_field(spec: Any, operands: Mapping[str, Any]) -> Field:
    """The field that `spec` names, or that other libraries' operands bring."""
    if (field := agreed_field(spec, operands)) is None:
        raise InvalidField("field is missing: name one, such as field='GF(17)'", "/field")
    return field


def agreed_field(spec: Any, operands: Mapping[str, Any]) -> Field | None:
    """`find_field`, or None. Operands must agree on it, and on their variable.

    The items of a list are held to the field as they are converted, since they may be coefficients.
    """
    field = None if spec is None else parse_field(spec)
    variables: dict[str, tuple[str, Any]] = {}
    for name, given in operands.items():
        if given is None or (type(given) is np.ndarray and not given.dtype.hasobject):
            continue
        operand = (
            getattr(given, "_meta", given) if hasattr(given, "__dask_graph__") else given
        )  # as its chunks are
        for part in parts(name, operand, skim=field is not None):
            field = field or own_field(part)
            if found := variable(part):
                first, symbol = variables.setdefault(found[0], (name, found[1]))
                if symbol != found[1]:
                    detail = f"{name} has a polynomial in {found[1]}, but {first} has one in {symbol}"
                    raise InvalidValue(f"{detail}, and a product has one variable", f"/{name}")
        if field:
            field.check_own(operand, name)
    return field


def check_constants(name: str, matrix: Any, field: Field) -> None:
    """A formula's constants are multiples of 1, so they may carry no ring but that of those."""
    for part in parts(name, matrix):
        if (own := own_field(part)) and own.order != field.characteristic:
            raise InvalidField(f"{name} is over {own}, and so has no constants of {field}", f"/{name}")
