"""Many short polynomials, times or by one other. The results are linear in them, so one matrix product.

Row i of its table is the result for x^i.
"""

import functools
import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from mulacc._kernels.engine import Control
from mulacc.fields.limbs import Array, Shape
from mulacc.metrics import Metrics
from mulacc.operands.blocks import blocks
from mulacc.operands.divisor import Divisor
from mulacc.operands.obstacles import NO_BORROWING
from mulacc.operands.options import Choices
from mulacc.planner import Plan, Problem, plan_matrix, plan_polynomial, plan_remainder
from mulacc.planner.costs import cutoffs
from mulacc.planner.remainder.dividing import Divisions, plan_means
from mulacc.running.product import Work
from mulacc.running.steps import Steps
from mulacc.solving.division import divide_polynomials


def _matrices(problem: Problem, shape: Shape, columns: int) -> Plan | None:
    """For polynomials of that shape, if they are enough. It leaves half of one thread's workspace."""
    *batch, length = shape
    count, room = math.prod(batch), problem.cap(1)
    if count < 2 * length or length * (length + columns) * problem.field.element_bytes > room // 4:
        return None
    sizes, items = (batch[-1], length, columns), count // batch[-1]
    one = problem.part(problem.field, sizes, "auto", room // 2, problem.threads)
    return plan_matrix(one._replace(batch=items, obstacle=NO_BORROWING))


@contextmanager
def _monomials(steps: Steps, length: int) -> Iterator[Array]:
    with steps.temporary((length, length)) as table:
        (table[..., 0] if steps.limbed else table)[np.diag_indices(length)] = 1
        yield table


def _dividing(steps: Steps, a: Array, b: Array, columns: int) -> Plan | None:
    """The plan of the matrices, if that pays."""
    shape, problem = steps.field.shape_of(a), steps.problem((), NO_BORROWING)
    count, quotient = math.prod(shape[:-1]), shape[-1] - steps.length(b) + 1
    if quotient <= 0 or steps.field.shape_of(b)[:-1] or not (plan := _matrices(problem, shape, columns)):
        return None
    means = plan_means(problem, Divisions(b, quotient, count))
    return None if means and plan.cost > (means.cost + count * cutoffs.DIVISION_SECONDS) / 2 else plan


def add_by_table(steps: Steps, c: Array, a: Array, b: Array, alpha: int) -> bool:
    """c += alpha·(a mod b), if that pays."""
    field, degree = steps.field, steps.length(c)
    if field.shape_of(c)[:-1] != field.shape_of(a)[:-1] or not (plan := _dividing(steps, a, b, degree)):
        return False
    with _monomials(steps, steps.length(a)) as table:
        divide_polynomials(steps, table, b, NO_BORROWING)
        steps.run(plan, (c, a, table[:, :degree]), 2, alpha)
    return True


def divide_by_table(steps: Steps, x: Array, b: Array) -> bool:
    """As `divide_polynomials`, if that pays."""
    (*batch, length), field = steps.field.shape_of(x), steps.field
    if not (plan := _dividing(steps, x, b, length)):
        return False
    rows = min(steps.room // 4, cutoffs.CACHED_BLOCK_BYTES * steps.threads) // (length * field.element_bytes)
    with _monomials(steps, length) as table:
        divide_polynomials(steps, table, b, NO_BORROWING)
        steps.note(plan)
        for part in (x[index] for index in blocks((*batch,), max(rows, length))):
            with steps.temporary(field.shape_of(part)) as old:
                old[...] = part
                steps.begin(3 * math.prod(field.shape_of(part)))
                steps.run_kernel(plan.kernel, (part, old, table), 2, 1, 0, plan.threads)
    return True


def or_by_table(work: Work, problem: Problem, divisor: Divisor | None, shapes: tuple[Shape, ...]) -> Work:
    """A batch of products, as matrices if one factor is shared and that pays. The shapes are as laid out."""
    (c, *factors), plan = shapes, work.plan
    many, one = sorted(factors, key=len, reverse=True)
    seconds = plan.cost + problem.batch * cutoffs.ITEM_SECONDS
    if problem.algorithm != "auto" or seconds < 2 * cutoffs.TABLING_SECONDS or not math.prod(many) * one[-1]:
        return work
    if math.prod(one[:-1]) > 1 or many[:-1] != c[:-1] or c[-1] != work.reach:
        return work
    if not (matrices := _matrices(problem, many, c[-1])):
        return work
    cost = matrices.cost + seconds * many[-1] / problem.batch
    if cutoffs.TABLING_SECONDS + cost > seconds / 1.5:
        return work
    rows = problem.part(problem.field, (many[-1], one[-1]), "auto", problem.cap(1) // 2)
    rows = rows._replace(batch=many[-1], obstacle=NO_BORROWING)
    table = plan_remainder(rows, divisor) if divisor else plan_polynomial(rows)
    priced = matrices.but(cost=cost, reusable=False, build=lambda: plan.kernel)
    return work._replace(plan=priced, instead=functools.partial(_multiply, table, matrices.built()))


def _multiply(
    rows: Plan, matrices: Plan, choices: Choices, c: Array, a: Array, b: Array, control: Control
) -> Metrics:
    steps, (many, one) = (
        Steps(choices, control, 1, matrices.threads),
        sorted((a, b), key=np.ndim, reverse=True),
    )
    length, one = steps.length(many), one[(0,) * (one.ndim - 1 - steps.limbed)]
    with _monomials(steps, length) as monomials, steps.temporary((length, steps.length(c))) as table:
        steps.run_kernel(rows.kernel, (table, monomials, one), 1, 1, 1)
        steps.begin(1)
        steps.note(matrices)
        steps.run_kernel(matrices.kernel, (c, many, table), 2, choices.alpha, choices.beta, matrices.threads)
    return steps.metrics("a table of the shared factor's multiples", 0)
