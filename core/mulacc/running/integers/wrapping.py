"""Two's complement is arithmetic modulo a power of 2, so a c that is wide enough is used as it is."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from mulacc.fields.limbs import Array
from mulacc.metrics import Metrics
from mulacc.planner import Method, Plan
from mulacc.planner.costs import cutoffs
from mulacc.running.integers.storage import IntegerArray
from mulacc.running.integers.task import WIDEST_RING, Run, Task, binary, over
from mulacc.running.prepared import Control


def by_wrapping(task: Task, bits: int) -> Plan[Run]:
    """The verb itself, modulo a power of 2. A plan that borrows gets copies."""
    bits, inputs = ring_bits(task, bits), task.stored[1:]
    obstacle = task.obstacle if any(x.has_width(bits) for x in inputs) else None
    plan = task.in_ring(binary(bits), [], obstacle).work.plan
    copied = [x for x in inputs if plan.writes_inputs or not x.has_width(bits)]

    def product(c: Array, control: Control) -> tuple[Metrics, Sequence[Array]]:
        arrays = [x.as_residues(bits) for x in inputs]
        if plan.writes_inputs:
            arrays = [y.copy() if x.has_width(bits) else y for x, y in zip(inputs, arrays, strict=True)]
        return task.in_ring(binary(bits), [c, *arrays], obstacle).multiply(control), arrays

    return in_binary(task, bits, plan, sum(math.prod(x.shape) for x in copied) * bits // 8, product)


def ring_bits(task: Task, bits: int) -> int:
    """c's own width if a result of these bits fits it, and otherwise whole limbs."""
    own = task.stored[0].fixed_bits
    return own if own and bits <= own <= WIDEST_RING else -(-bits // 64) * 64


def in_binary(
    task: Task,
    bits: int,
    inner: Plan,
    copied: int,
    product: Callable[[Array, Control], tuple[Metrics, Sequence[Array]]],
) -> Plan[Run]:
    """`product` runs `inner` on c modulo 2^bits, and gives the arrays that it read the inputs from."""
    c = task.stored[0]
    in_place, words = c.fixed_bits == bits, f", modulo 2^{bits}"
    copied += 0 if in_place else math.prod(c.shape) * bits // 8

    def run(control: Control) -> Metrics:
        target = c if in_place else IntegerArray(c.name, c.as_limbs(bits // 64), True)
        metrics, inputs = product(target.as_residues(bits), control)
        if not in_place:
            c.write(target.array)
        pairs = zip([target.array, *inputs], task.stored, strict=True)
        copies = sum(x.nbytes for x, y in pairs if not np.may_share_memory(x, y.array))
        metrics.memory.workspace_bytes += copies
        metrics.plan += words + (f", on {copies} bytes of copies" if copies else ", in place")
        return metrics

    seconds = inner.cost + copied * cutoffs.COPIED_BYTE_SECONDS
    return over(inner, Method.wrapping if in_place else Method.widening, words, seconds, copied, run)
