"""Matrices whose entries fit a word, by the planes that the size of their products needs."""

import math
from collections.abc import Sequence

import numpy as np

from mulacc._kernels.engine import with_default_floats
from mulacc.fields.limbs import Array
from mulacc.metrics import Metrics
from mulacc.operands.shapes import matmul_geometry
from mulacc.planner import Plan, plan_integer_matrix, pose
from mulacc.running.execution import run_work
from mulacc.running.integers.storage import IntegerArray
from mulacc.running.integers.task import WIDEST_RING, Run, Task, binary, blank
from mulacc.running.integers.wrapping import in_binary, ring_bits
from mulacc.running.prepared import Control


def by_planes(task: Task, bits: int) -> list[Plan[Run]]:
    """At most one plan. It reads machine integers where they lie, and never writes to them."""
    inputs = task.stored[1:]
    if task.verb.rank != 2 or bits > WIDEST_RING or not all(x.fits_a_word for x in inputs):
        return []
    bits = ring_bits(task, bits)
    field = binary(bits)
    given, choices = task.in_ring(field, [], None).work, task.choices_in(field)
    limb_axis = (1,) * (field.limbs > 0)
    shapes = [x.shape for x in given.lay_out(*(blank(x.shape + limb_axis) for x in task.stored))]
    problem = pose(choices, matmul_geometry(*(x[: len(x) - len(limb_axis)] for x in shapes)), None)
    sizes = inputs[0].magnitude.bit_length(), inputs[-1].magnitude.bit_length()
    if not (plan := with_default_floats(plan_integer_matrix, problem, *sizes)):
        return []

    def product(c: Array, control: Control) -> tuple[Metrics, Sequence[Array]]:
        words = [_words(x) for x in inputs]
        arrays = [c, *(x[..., None] if limb_axis else x for x in words)]
        return run_work(given._replace(plan=plan), 2, choices, arrays, control), words

    copied = sum(8 * math.prod(x.shape) for x in inputs if x.array.dtype.kind == "O")
    return [in_binary(task, bits, plan, copied, product)]


def _words(x: IntegerArray) -> Array:
    if x.array.dtype.kind == "O":
        return x.as_limbs(1)[..., 0].view(np.int64)
    return x.array[..., 0] if x.limbed else x.array
