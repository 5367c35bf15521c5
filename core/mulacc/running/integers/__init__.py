"""Products over Z, as products in finite rings that are large enough for the result."""

from mulacc.running.integers.bounds import matrix_weight, polynomial_weight
from mulacc.running.integers.product import PreparedIntegers

__all__ = ["PreparedIntegers", "matrix_weight", "polynomial_weight"]
