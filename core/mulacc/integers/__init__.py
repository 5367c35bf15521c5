"""Products over Z, as products modulo a number that is larger than any entry of the result."""

from mulacc.integers.advice import explains_limbs
from mulacc.integers.bounds import matrix_weight, polynomial_weight
from mulacc.integers.product import PreparedIntegers

__all__ = ["PreparedIntegers", "explains_limbs", "matrix_weight", "polynomial_weight"]
