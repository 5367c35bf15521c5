"""`metrics.advice`: whether another `workspace_bytes` or `borrow` would have been much faster."""

import math

from mulacc.errors import AlgorithmNotApplicable
from mulacc.operands.arrays import Operands
from mulacc.operands.options import Choices
from mulacc.planner import workspace_cap
from mulacc.running.product import Product

WORTH_SAYING = 2


def advise(verb: Product, choices: Choices, operands: Operands, seconds: float) -> str | None:
    """`seconds` is the estimate of what was chosen. One change is preferred to two."""
    field, more = choices.field, choices._replace(workspace=choices.auto.cap())
    obstacle, least_obstacle = operands.obstacle_to(choices), operands.obstacle(field, True)
    borrows = obstacle is not None and least_obstacle is None
    widens = workspace_cap(more.workspace, 1) > 2 * workspace_cap(choices.workspace, choices.threads)
    for applies, change, other, its_obstacle in (
        (borrows, "borrow=True", choices, None),
        (widens, 'workspace_bytes="auto"', more, obstacle),
        (borrows and widens, 'workspace_bytes="auto" with borrow=True', more, None),
    ):
        try:
            plan = verb.plan(other, operands.shapes, its_obstacle).plan if applies else None
        except AlgorithmNotApplicable:
            continue
        if plan and seconds >= WORTH_SAYING * plan.seconds:
            memory = f", in about {math.ceil(plan.workspace / 2**20)} MiB" if other is more else ""
            return f"{change} is estimated to be {seconds / plan.seconds:.1f} times as fast{memory}."
    return None
