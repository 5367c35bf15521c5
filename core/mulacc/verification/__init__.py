"""`verify=True`: checks that share no algorithm with the products.

Both sides of c' = beta·c + alpha·a·b go through one linear map, and their images are compared. The map is
the identity where taking the product again, by its definition, is cheapest. Otherwise it is drawn afresh
for each call. A wrong result passes with probability below 2^-64.

These modules choose the map. The loops that apply it are in `kernels/verification/`.
"""

from mulacc.verification.elementwise import formula_check
from mulacc.verification.matrices import verify_matmul, verify_part
from mulacc.verification.polynomials import remainder_check, verify_polymul
from mulacc.verification.trials import Checker

__all__ = ["Checker", "formula_check", "remainder_check", "verify_matmul", "verify_part", "verify_polymul"]
