"""`verify` for powers, inverses and gcds: each is tied to its operands by checked products."""

import numpy as np

from mulacc.fields.limbs import Array
from mulacc.operands.divisor import Divisor
from mulacc.operands.obstacles import NO_BORROWING
from mulacc.running.checks import Checks, equal
from mulacc.solving.division import divide_polynomials
from mulacc.solving.powers import by_squaring
from mulacc.solving.products import batch_of, copied, ones, trimmed


def check_power(checks: Checks, a: Array, n: int, modulo: Divisor | None, result: Array) -> None:
    """It takes the power again. One with a negative exponent must be the inverse of that."""
    steps = checks.steps()
    if not result.size:
        return

    def multiply(x: Array, y: Array) -> Array:
        return reduced(checks.product(x, y))

    def reduced(x: Array) -> Array:
        return _remainder(checks, x, modulo.coefficients()) if modulo else x

    one = ones(steps, steps.field.shape_of(result))
    power = by_squaring(multiply, reduced(a), abs(n)) if n else one
    found, expected = (multiply(result, power), one) if n < 0 else (result, power)
    checks.require(equal(found, expected), "the product is not 1" if n < 0 else "the power differs")


def check_gcd(checks: Checks, inputs: tuple[Array, ...], gcds: Array, cofactors: tuple[Array, ...]) -> None:
    """A monic common divisor is the greatest if it is s·a + t·b."""
    steps = checks.steps()
    batch, (a, b), (s, t) = batch_of(steps, gcds), inputs, cofactors
    total = steps.working((*batch, sum(map(steps.length, (a, b, s, t)))))
    checks.add_product(total, s, a)
    checks.add_product(total, t, b)
    checks.require(equal(trimmed(steps, total), gcds), "s·a + t·b is not the gcd")
    a, b = (np.broadcast_to(x, batch + x.shape[len(batch_of(steps, x)) :]) for x in inputs)
    for index in np.ndindex(batch):
        gcd = trimmed(steps, gcds[index])
        checks.require(steps.field.to_ints(gcd[-1:]) in ([], [1]), "the gcd is not monic")
        for x in (a[index], b[index]):
            checks.require(not (_remainder(checks, x, gcd) if len(gcd) else x).any(), "the gcd is no divisor")


def _remainder(checks: Checks, a: Array, b: Array) -> Array:
    """With the quotient as its witness."""
    steps = checks.steps()
    degree = steps.length(b) - 1
    total = copied(steps, a, max(steps.length(a), degree))
    x = total.copy()
    divide_polynomials(steps, x, b, NO_BORROWING)
    checks.require_sum(total, steps.cut(x, degree), b, steps.cut(x, 0, degree), rank=1)
    return steps.cut(x, 0, degree)
