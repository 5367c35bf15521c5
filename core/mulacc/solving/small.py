"""A call on small matrices as one kernel, for a whole batch or for a shortcut."""

import functools

from mulacc._kernels import elimination as native
from mulacc._kernels.elimination import Gives
from mulacc.fields import Field
from mulacc.operands.obstacles import NO_BORROWING
from mulacc.planner import Plan, Problem, workspace_cap
from mulacc.planner.costs import cutoffs
from mulacc.planner.matrix.leaves import matrix_leaf

_LONGEST = 255  # The dimension of a null space must fit any element's storage.
# Up to so many operations on rows beat the recursion. Over GF(2) they are five times as quick.
_MOST_ROW_OPERATIONS = 80 * 80


def is_small(field: Field, m: int, n: int, gives: Gives) -> bool:
    if not (field.is_field or field.family == "word") or not m * n:
        return False
    if gives in (Gives.inverse, Gives.power, Gives.solution):
        return max(m, n) * m <= native.most_rows(field.element_bytes) ** 2 and n <= _LONGEST
    return (
        m * n * field.element_bytes <= 2 * native.SQUARE_BYTES
        and m * min(m, n) <= _MOST_ROW_OPERATIONS * (5 if field.order == 2 else 1)
        and (n <= _LONGEST or gives != Gives.null_space)
    )


@functools.lru_cache(maxsize=256)
def small_plan(problem: Problem, gives: Gives, exponent: int | None = None) -> Plan:
    """The sizes are the rows and columns of a, and the columns of what it multiplies."""
    field, (m, n, columns), room = problem.field, problem.sizes, workspace_cap(problem.workspace, 1)
    room -= min(room // 2, native.STRIP_BYTES)
    one = Problem((n, m, columns), 1, 1, field, "auto", None, room, 1, NO_BORROWING, problem.isa)
    leaf = matrix_leaf(one).built()
    digits = "" if exponent is None else f"{exponent:b}"
    each = leaf.cost * (1 + 2 * len(digits)) + m * min(m, n) * cutoffs.SMALL_ROW_SECONDS
    storage = field.dtype.itemsize, max(field.limbs, 1)
    kernel = native.SmallElimination(leaf.kernel, gives, field.is_field, *storage, digits)
    return leaf.but(cost=problem.batch * each, build=lambda: kernel)
