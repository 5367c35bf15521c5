"""Products of polynomials as steps, whole or reduced, in working arrays."""

import itertools
import math

import numpy as np

from mulacc._kernels import division as native
from mulacc.fields.limbs import Array
from mulacc.fields.memory import allocating
from mulacc.operands.divisor import Divisor
from mulacc.operands.obstacles import NO_BORROWING, SAME_ARRAY, Obstacle
from mulacc.operands.shapes import polymul_geometry, polymul_sharing
from mulacc.planner import plan_polynomial, plan_remainder
from mulacc.planner.plan import rounded_up
from mulacc.running.steps import Steps
from mulacc.solving.division import divide_polynomials


def batch_of(steps: Steps, x: Array) -> tuple[int, ...]:
    return steps.field.shape_of(x)[:-1]


def flat(steps: Steps, x: Array) -> Array:
    """With exactly one axis for the batch."""
    shape = math.prod(batch_of(steps, x)), *x.shape[-1 - steps.limbed :]
    return allocating(shape, x.itemsize, lambda: x.reshape(shape))  # which copies a broadcast view


def copied(steps: Steps, x: Array, length: int | None = None) -> Array:
    """As a working array, which may be longer."""
    copy = steps.working((*batch_of(steps, x), steps.length(x) if length is None else length))
    steps.cut(copy, 0, steps.length(x))[...] = x
    return copy


def trimmed(steps: Steps, x: Array) -> Array:
    """Without the high zeros that all its polynomials have."""
    axes = max(len(batch_of(steps, x)) - 1, 0)
    rows = itertools.product(*map(range, x.shape[:axes]))
    return steps.cut(x, 0, max((native.length_of(x[i], steps.limbed) for i in rows), default=0))


def add_product(steps: Steps, c: Array, a: Array, b: Array, alpha: int = 1) -> None:
    """c += alpha·a·b, summed along the axes that c lacks. a and b are working arrays, and may be borrowed."""
    if not (c.size and a.size and b.size):
        return
    c = steps.cut(c, 0, steps.length(a) + steps.length(b) - 1)
    shapes = [steps.field.shape_of(x) for x in (c, a, b)]
    sizes, batch, summands = polymul_geometry(*shapes)
    obstacle: Obstacle | None = SAME_ARRAY if a is b else None
    problem = steps.problem(sizes if obstacle else rounded_up(sizes, 5), obstacle)
    if batch > 1:
        problem = problem._replace(batch=batch, summands=summands, sharing=polymul_sharing(*shapes))
    steps.run(plan_polynomial(problem), (c, a, b), 1, alpha)


def product(steps: Steps, a: Array, b: Array, modulo: Divisor | None = None) -> Array:
    """Of working arrays with one batch. A remainder has no high zeros that a short product would lack."""
    batch, length = batch_of(steps, a), steps.length(a) + steps.length(b) - 1
    if modulo and modulo.wrap is not None and length > modulo.degree and a.size:
        c = steps.working((*batch, modulo.degree))
        problem = steps.problem((steps.length(a), steps.length(b)), NO_BORROWING)
        plan = plan_remainder(problem, modulo)
        if plan.cost < 2 * plan_polynomial(problem).cost:
            steps.run(plan, (c, a, b), 1, 1)
            return c
    c = steps.working((*batch, length))
    add_product(steps, c, a, b)
    return remainder(steps, c, modulo) if modulo else c


def remainder(steps: Steps, x: Array, modulo: Divisor) -> Array:
    """The part of x that holds it, once x is divided in place."""
    if steps.length(x) > modulo.degree:
        divide_polynomials(steps, x, modulo.coefficients(), None, modulo.memo)
    return steps.cut(x, 0, modulo.degree)


def ones(steps: Steps, shape: tuple[int, ...]) -> Array:
    """Polynomials that are 1, if they have any coefficient."""
    x = steps.working(shape)
    x[np.s_[..., :1, 0] if steps.limbed else np.s_[..., :1]] = 1
    return x
