"""Many short remainders by one divisor, as of a cyclic code. They are linear in a, so one matrix product."""

import math

import numpy as np

from mulacc.fields.limbs import Array
from mulacc.operands.obstacles import NO_BORROWING
from mulacc.planner import plan_matrix
from mulacc.planner.costs import cutoffs
from mulacc.planner.remainder.dividing import Divisions, plan_means
from mulacc.running.steps import Steps
from mulacc.solving.division import divide_polynomials


def add_by_table(steps: Steps, c: Array, a: Array, b: Array, alpha: int) -> bool:
    """c += alpha·(a mod b), if that pays. Row i of the table is the remainder of x^i."""
    field = steps.field
    (*batch, length), degree = field.shape_of(a), steps.length(c)
    if not batch or field.shape_of(b)[:-1] or field.shape_of(c)[:-1] != (*batch,):
        return False
    count, size = math.prod(batch), length * length * field.element_bytes
    if count < 2 * length or size > steps.room // 4:
        return False
    problem = steps.problem((batch[-1], length, degree), NO_BORROWING, steps.room - size)
    plan = plan_matrix(problem._replace(batch=count // batch[-1]))
    means = plan_means(problem, Divisions(b, length - degree, count))
    if means and plan.cost > (means.cost + count * cutoffs.DIVISION_SECONDS) / 2:
        return False
    with steps.temporary((length, length)) as table:
        (table[..., 0] if steps.limbed else table)[np.diag_indices(length)] = 1
        divide_polynomials(steps, table, b, NO_BORROWING)
        steps.run(plan, (c, a, table[:, :degree]), 2, alpha)
    return True
