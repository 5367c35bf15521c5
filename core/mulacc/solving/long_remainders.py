"""A product modulo a polynomial so long that the whole product does not fit the workspace.

It goes into a scratch file, where it is divided in place. That takes a few products at any length.
"""

import math

from mulacc._kernels.engine import Control
from mulacc.fields.limbs import Array
from mulacc.metrics import Metrics
from mulacc.operands.divisor import Divisor
from mulacc.operands.options import Choices
from mulacc.operands.shapes import Shape
from mulacc.planner import Problem
from mulacc.planner.costs import cutoffs
from mulacc.planner.polynomial.product import best_polynomial
from mulacc.running.steps import Steps
from mulacc.solving.division import weight
from mulacc.solving.products import add_product, batch_of, remainder


def seconds(problem: Problem, degree: int) -> float:
    """On one thread."""
    whole, length = problem._replace(obstacle=None), sum(problem.sizes)
    block = min(degree, length - degree)
    one = best_polynomial(whole._replace(sizes=(block, block), batch=1, summands=1, sharing=(1, 1)))
    copying = 2 * length * problem.field.element_bytes * cutoffs.SCRATCH_BYTE_SECONDS
    each = 3 * one.cost * max(degree, length - degree) / block + copying
    return best_polynomial(whole).cost + problem.batch // max(problem.summands, 1) * each


def through_scratch(
    divisor: Divisor, threads: int, choices: Choices, c: Array, a: Array, b: Array, control: Control
) -> Metrics | None:
    """None, with nothing written, if there is no space for the file."""
    field, degree = choices.field, divisor.degree
    shapes = [field.shape_of(x) for x in (a, b)]
    length, items = shapes[0][-1] + shapes[1][-1] - 1, math.prod(field.shape_of(c)[:-1])
    dividing = items * weight(length - degree, degree + 1)
    steps = Steps(choices, control, 4 * dividing / 3, threads)
    try:
        x, y, whole = _carved(steps, [*shapes, (*batch_of(steps, c), length)])
    except OSError:
        return None
    x[...], y[...] = a, b
    steps.begin(dividing / 3)
    add_product(steps, whole, x, y)
    steps.add(c, remainder(steps, whole, divisor), choices.alpha, choices.beta)
    return steps.metrics("the whole product in a scratch file, and its division", 0)


def _carved(steps: Steps, shapes: list[Shape]) -> list[Array]:
    rest, arrays = steps.scratch((sum(map(math.prod, shapes)),)), []
    for shape in shapes:
        arrays.append(rest[: math.prod(shape)].reshape(*shape, *rest.shape[1:]))
        rest = rest[math.prod(shape) :]
    return arrays
