"""One planned product, run many times on operands that move through larger arrays."""

from collections.abc import Callable, Mapping
from typing import TypeGuard

from numpy.lib.stride_tricks import as_strided

from mulacc._kernels import engine
from mulacc.metrics import Metrics
from mulacc.running.execution import PreparedKernel, run_work
from mulacc.running.prepared import Control, Prepared


def is_repeatable(prepared: Prepared) -> TypeGuard[PreparedKernel]:
    """Whether all of its work is one native call, on the arrays that it was given."""
    if not isinstance(prepared, PreparedKernel) or prepared.copied or prepared.choices.verify:
        return False
    operands = prepared.operands
    return not operands.fixed and all(x.size and operands.is_direct(i) for i, x in enumerate(operands.arrays))


def repeater(
    prepared: PreparedKernel, moves: Mapping[str, int], count: int, control: Control
) -> Callable[[int], Metrics] | None:
    """Gives the function that runs product number i < `count`, or None if a value would have to be reduced.

    Each operand lies `moves` bytes further in each product. The caller has the arrays to itself, and has
    made sure that every such place exists, and overlaps the other operands just as the first does.
    """
    choices, operands, work, rank = prepared.choices, prepared.operands, prepared.work, prepared.verb.rank
    arrays, stacks, field = list(operands.arrays), [], choices.field
    for i, (name, array) in enumerate(zip(operands.names, operands.arrays, strict=True)):
        if move := moves.get(name):
            array = as_strided(array, (count, *array.shape), (move, *array.strides))
            stacks.append((i, array))
        if (
            i not in prepared.signed
            and engine.find_invalid(field.ring, array, field.limbs > 0, 1, control) is not None
        ):
            return None

    def run(number: int) -> Metrics:
        for i, stack in stacks:
            arrays[i] = stack[number, ...]
        metrics = run_work(work, rank, choices, arrays, control)
        metrics.memory.operand_bytes = size
        return metrics

    size = operands.nbytes
    return run
