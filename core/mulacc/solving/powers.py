"""Powers of polynomials, by squaring and multiplying."""

from collections.abc import Callable

from mulacc._kernels import division as native
from mulacc.fields.limbs import Array
from mulacc.operands.divisor import Divisor
from mulacc.planner import Plan, plan_polynomial, plan_remainder
from mulacc.planner.remainder.dividing import Divisions, plan_means
from mulacc.running.steps import Steps
from mulacc.solving.products import copied, product


def by_squaring(multiply: Callable[[Array, Array], Array], a: Array, n: int) -> Array:
    """For a positive n. A square is asked for as the product of one array with itself."""
    power = a
    for bit in f"{n:b}"[1:]:
        power = multiply(power, power)
        if bit == "1":
            power = multiply(power, a)
    return power


def products_in(n: int) -> int:
    return max(n.bit_length() + n.bit_count() - 2, 0)


def power(steps: Steps, a: Array, n: int, modulo: Divisor | None) -> Array:
    """Of a flat batch of working arrays, which is reduced already, for a positive n."""
    if modulo and (plan := _plan(steps, len(a), n, modulo)):
        c, steps.weighs = steps.working((len(a), modulo.degree)), True
        steps.begin(len(a) * modulo.degree * products_in(n))
        steps.run(plan, (c, a, modulo.coefficients()), 1, 1)
        return c

    def multiply(x: Array, y: Array) -> Array:
        z = product(steps, x, y, modulo)
        steps.advance(len(z) * steps.length(z))
        return z

    steps.weighs = False
    result = by_squaring(multiply, a, n)
    return copied(steps, result, modulo.degree) if modulo else result


def _plan(steps: Steps, count: int, n: int, modulo: Divisor) -> Plan | None:
    """All the steps as one kernel, if a product and its division fit the workspace."""
    degree = modulo.degree
    divisions = Divisions(modulo.coefficients(), degree, count * n.bit_length(), 2 * degree, modulo.memo)
    if not (means := plan_means(steps.problem((degree, degree), None), divisions)):
        return None
    problem = means.rest
    whole = plan_polynomial(problem)
    wrapped = plan_remainder(problem, modulo) if modulo.wrap is not None and degree > 1 else None
    best = wrapped if wrapped and wrapped.cost < whole.cost else whole
    exponent = n.to_bytes(-(-n.bit_length() // 8), "little")
    return means.plan(
        lambda by: native.Power(by, best.kernel, best is wrapped, exponent), best, count * products_in(n)
    ).built()
