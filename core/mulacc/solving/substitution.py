"""Solves systems from an elimination's factors, by one kernel that repeats its row operations."""

import math

from mulacc._kernels import elimination as native
from mulacc._kernels.elimination import RowOperation
from mulacc.fields.limbs import Array
from mulacc.operands.bits import BitView
from mulacc.operands.obstacles import Obstacle
from mulacc.planner import Plan
from mulacc.running.steps import Steps
from mulacc.solving.elimination import Elimination, Operation, strip_leaf

# The items of a batch with fewer columns than the first are solved side by side, up to the second.
_FEW_COLUMNS, _MOST_COLUMNS = 64, 512
_MOST_PLANS = 8  # that a factorisation keeps


def plan_substitution(steps: Steps, reduced: Elimination, x: Array, obstacle: Obstacle | None) -> Plan:
    """For an x like this one: any batch of matrices with as many rows as the factors have rows, or columns.

    The kernel's c is x, and its a and b are the right-hand side. `obstacle` is to borrowing the factors.
    """
    key = steps.problem(steps.field.shape_of(x), obstacle), x.itemsize, isinstance(x, BitView)
    if not (plan := reduced.plans.get(key)):
        if len(reduced.plans) >= _MOST_PLANS:
            reduced.plans.clear()
        plan = reduced.plans[key] = _planned(steps, reduced, x, obstacle)
    return plan


def _planned(steps: Steps, reduced: Elimination, x: Array, obstacle: Obstacle | None) -> Plan:
    factors, room = reduced.factors, steps.room
    *batch, rows, columns = steps.field.shape_of(x)
    column_bytes = max(rows, 1) * x.itemsize * max(steps.field.limbs, 1)
    together = min(_MOST_COLUMNS, (room // 2 - 64) // column_bytes) if columns < _FEW_COLUMNS else 0
    if (group := min(together // max(columns, 1), math.prod(batch))) > 1:
        columns, room = group * columns, room // 2
    is_packed = isinstance(factors, BitView) or isinstance(x, BitView)

    def product(operation: Operation) -> Plan | None:
        if operation.kind == RowOperation.multiply:
            return strip_leaf(steps, operation.rows, columns, room)
        if operation.kind == RowOperation.subtract:
            return steps.matrix_plan((operation.rows, operation.depth, columns), is_packed, obstacle, room)
        return None

    operations = [
        *reduced.operations,
        Operation(RowOperation.vanish, reduced.rank, len(factors) - reduced.rank),
    ]
    operations += (Operation(RowOperation.swap, i, 1, j) for i, j in native.swaps(reduced.numbers))
    plans = [*map(product, operations)]
    listed = [(*each, plan.kernel if plan else None) for each, plan in zip(operations, plans, strict=True)]
    products = [*filter(None, plans)] or [strip_leaf(steps, 1, columns, room)]
    kernel = native.Substitution(steps.field.ring, factors, steps.limbed, listed, columns * (group > 1))
    return max(products, key=lambda plan: plan.cost).but(
        cost=sum(plan.cost for plan in products) * math.prod(batch) / max(group, 1),
        threads=max(plan.threads for plan in products),
        writes_inputs=False,
        build=lambda: kernel,
    )


def substitute(steps: Steps, reduced: Elimination, x: Array, b: Array, obstacle: Obstacle | None) -> None:
    """x is zeros or b itself, and its first rows become the solution. Raises `Declined` if there is none."""
    if x.size and b.size:
        steps.begin(b.size // max(steps.field.limbs, 1) * reduced.rank)
        steps.run(plan_substitution(steps, reduced, x, obstacle), (x, b, b), 2, 1)
