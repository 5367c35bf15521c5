"""Products over Z, as products modulo a number that is larger than any entry of the result."""

from mulacc.integers.bounds import matrix_weight, polynomial_weight
from mulacc.integers.product import PreparedIntegers

__all__ = ["PreparedIntegers", "matrix_weight", "polynomial_weight"]
