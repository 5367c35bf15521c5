"""The field that a file declares. It must be the one that the file is read in."""

import re
from collections.abc import Callable

from mulacc.errors import InvalidField, InvalidValue
from mulacc.fields import Field, parse_field
from mulacc.files.faults import quoted
from mulacc.files.numbers import parse_integer

# As galois, Sage, Magma, Macaulay2, FLINT and PARI print the number of elements.
_ORDER = re.compile(
    r"(?:order=|GF\(|Zmod\(|Integers\(|ZZ/|Field of size |matrix mod |Mod\(-?\d++, *+)"
    r"(\d{1,700}+)(?:(?:\^|\*\*)(\d{1,4}+))?"
)
_RECORD = re.compile(r"(?i)(field|primitivep\(x\)|format): *(\S+)")


def check_orders(text: str, field: Field) -> None:
    """For the words around a printed array."""
    for base, exponent in _ORDER.findall(text):
        power = int(exponent or 1)
        if len(base) * power > 5000 or int(base) ** power != field.order:
            raise _mismatch(f"a ring of {quoted(base + '^' * bool(exponent) + exponent)} elements", field)


def check_field(spelling: str, field: Field) -> None:
    if (declared := parse_field(spelling)) != field:
        raise _mismatch(f"the field {declared}", field)


def _mismatch(declared: str, field: Field) -> InvalidField:
    return InvalidField(
        f"the file declares {declared}, not {field}: pass that as the field, or edit the file"
    )


def market_elements(comment: str, field: Field) -> Callable[[str], int] | None:
    """How to read the values below QDistRnd's `% Field: GF(8) PrimitiveP(x): x^3+x+1 Format: PowerInt`.

    None where they are plain integers. In an extension they are by default powers of x, with −1 for zero.
    """
    stated = {name.lower(): value for name, value in _RECORD.findall(comment)}
    spelling, polynomial = stated["field"], stated.get("primitivep(x)")
    check_field(f"{spelling[:-1]}, {polynomial})" if polynomial and field.degree > 1 else spelling, field)
    format = stated.get("format", "PowerInt" if field.degree > 1 else "AdditiveInt")
    if format == "VectorInt" or (format == "AdditiveInt" and field.degree == 1):
        return None
    if format != "PowerInt" or field.degree == 1:
        raise InvalidValue(f"QDistRnd's format {quoted(format)} is not read in {field}: save it as VectorInt")

    def power(cell: str) -> int:
        exponent = parse_integer(cell)
        return 0 if exponent == -1 else field.power(field.characteristic, exponent % ((field.order or 0) - 1))

    return power
