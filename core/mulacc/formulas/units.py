"""Whether a ring has the constants that a formula needs."""

from collections.abc import Iterable
from fractions import Fraction
from math import gcd

from mulacc.fields import Field


def missing_inverse(constants: Iterable[Fraction], field: Field) -> str | None:
    """Says which constant is not even an element of the field, if one is not."""
    return missing_unit((value for value in constants if not is_unit(value.denominator, field)), field)


def is_unit(value: int, field: Field) -> bool:
    return gcd(value, field.characteristic) == 1


def missing_unit(constants: Iterable[Fraction], field: Field) -> str | None:
    """Says which constant is no unit in the field, if one is not."""
    n = field.characteristic
    faults = [value for value in constants if not is_unit(value.numerator * value.denominator, field)]
    if not faults:
        return None
    # The plainest one, and a division if there is one, since that is what makes the formula meaningless.
    value = min(faults, key=lambda v: (gcd(v.denominator, n) == 1, abs(v.numerator) * v.denominator, -v))
    ring = f"{field.name}, of characteristic {n}" if n else field.name
    if gcd(value.denominator, n) == 1:
        return f"its constant {value} is not a unit in {ring}"
    return f"its constant {value} divides by {value.denominator}, which is not a unit in {ring}"
