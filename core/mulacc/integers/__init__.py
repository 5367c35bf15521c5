"""Products over Z, as products modulo a number that is larger than any entry of the result."""

from mulacc.integers.bounds import matrix_weight, polynomial_weight
from mulacc.integers.product import IntegerProduct

__all__ = ["IntegerProduct", "matrix_weight", "polynomial_weight"]
