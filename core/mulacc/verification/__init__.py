"""`verify=True`: randomised checks that share no algorithm with the products.

Both sides of c' = beta·c + alpha·a·b go through a random linear map, drawn afresh for each call. A wrong
result passes with probability below 2^-64.
"""

from mulacc.verification.matrices import verify_matmul
from mulacc.verification.polynomials import verify_polymul
from mulacc.verification.remainders import verify_remainder

__all__ = ["verify_matmul", "verify_polymul", "verify_remainder"]
