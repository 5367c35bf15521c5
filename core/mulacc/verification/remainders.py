"""The check modulo a polynomial P: c' = beta·c + alpha·(a·b − Q·P), for a quotient Q that is found apart.

Q is only a witness. If it were wrong the check would fail, so the engine itself may compute it. It takes
temporaries as long as the inputs.
"""

from collections.abc import Callable
from typing import Any

from mulacc._kernels.engine import Control
from mulacc.checks.divisor import Divisor
from mulacc.checks.options import Choices
from mulacc.fields.limbs import Array
from mulacc.verification.polynomials import verify_polymul


def verify_remainder(
    prepare: Callable[..., Any],
    modulo: Divisor,
    choices: Choices,
    c: Array,
    a: Array,
    b: Array,
    control: Control,
) -> Callable[[], None]:
    field, divisor = choices.field, modulo.coefficients()
    length = field.shape_of(a)[-1] + field.shape_of(b)[-1] - 1 - modulo.degree

    def series_product(x: Array, y: Array, terms: int, sign: int = 1) -> Array:
        x, y = (z[:terms].astype(field.dtype, order="C") for z in (x, y))
        whole = field.zeros((max(len(x) + len(y) - 1, terms),))
        prepare(whole, x, y, field=field, alpha=sign, threads=choices.threads).run()
        return whole[:terms]

    # Newton's iteration for 1/P, with both reversed.
    inverse = field.zeros((length,))
    inverse[0] = divisor[-1]
    known = 1
    while known < length:
        more = min(known, length - known)
        error = series_product(divisor[::-1], inverse[:known], known + more)[known:]
        inverse[known : known + more] = series_product(inverse[:more], error, more, -1)
        known += more

    def correction(left: Array, right: Array) -> tuple[Array, Array]:
        return series_product(series_product(left[::-1], right[::-1], length), inverse, length, -1)[
            ::-1
        ], divisor

    return verify_polymul(choices, c, a, b, control, correction)
