"""The kernels that find a product's quotient, for `verify`."""

from mulacc._kernels.remainder import Remainder
from mulacc._kernels.verification import Witness
from mulacc.operands.divisor import Divisor
from mulacc.planner.plan import Problem
from mulacc.planner.polynomial.product import best_polynomial
from mulacc.planner.remainder.windows import by_windows


def plan_witness(problem: Problem, divisor: Divisor) -> Witness:
    """They work on copies, in the default workspace, whatever the product's own options."""
    own = problem._replace(
        batch=1, summands=1, algorithm="auto", threshold=None, workspace=None, obstacle=None
    )
    product = best_polynomial(own)
    division = by_windows(own, divisor.degree, divisor.wrap, divisor.coefficients)
    threads = max(product.threads, division.threads)
    assert isinstance(division.kernel, Remainder)
    return Witness(product.kernel, division.kernel, own.cap(threads), threads)
