"""Bounds a product over Z from its operands' values, and chooses its plan."""

import math
import time
from dataclasses import replace

from mulacc._kernels.engine import Part
from mulacc.metrics import Metrics
from mulacc.operands.arrays import Operands
from mulacc.operands.options import Choices
from mulacc.paper.catalogue import built_in, resolve
from mulacc.planner import Method, Plan, workspace_cap
from mulacc.planner.costs import cutoffs
from mulacc.planner.plan import ranked
from mulacc.running.integers.digits import by_digits
from mulacc.running.integers.planes import by_planes
from mulacc.running.integers.remainders import by_remainders
from mulacc.running.integers.storage import IntegerArray, Z
from mulacc.running.integers.task import MOST_COPIED_BYTES, WIDEST_RING, Run, Task, binary
from mulacc.running.integers.witness import witness
from mulacc.running.integers.wrapping import by_wrapping
from mulacc.running.prepared import Guarded
from mulacc.running.product import Product
from mulacc.sharing import Guard

# A faster plan may copy this many times what the general one must.
COPIES_GROWTH = 8
OBJECT_BYTES = 96  # of an integer in an object array, beside its digits


class PreparedIntegers(Guarded):
    """c ← beta·c + alpha·a·b over Z. It never writes to a or b: a plan that borrows gets copies."""

    writes_inputs = False

    def __init__(self, verb: Product, choices: Choices, operands: Operands) -> None:
        weight, obstacle = verb.weight(verb.geometry(*operands.shapes)), operands.obstacle(Z, choices.borrow)
        self.choices, self.operands = choices, operands
        self._task = Task(verb, choices, operands, obstacle, weight, ())
        if choices.algorithm != "auto":
            self._check_algorithm()

    @property
    def cost(self) -> float:
        # Only Python integers have to be read to know their size.
        task = self._read()
        sizes = [x.magnitude if x.array.dtype.kind == "O" else 1 << (x.fixed_bits or 32) for x in task.stored]
        if (bits := task.bits(sizes)) > WIDEST_RING:
            return by_remainders(task, bits).cost
        return task.estimate(bits).cost + task.operands.nbytes * cutoffs.PASS_BYTE_SECONDS

    @property
    def copied_bytes(self) -> int:
        """A bound on the memory for copies, if it runs on the values that the operands have now."""
        task = self._read()
        bits = task.bits([x.magnitude for x in task.stored])
        copied, elements = _fastest(task, bits).workspace, sum(map(math.prod, task.operands.shapes))
        if bits <= WIDEST_RING:
            return 2 * copied
        # Each level of the tree of moduli has every entry as an object, and half the bits of the one above.
        return 6 * copied + OBJECT_BYTES * elements * (3 + (bits // WIDEST_RING).bit_length())

    def perform(self, guard: Guard) -> Metrics:
        start, task, control = time.perf_counter(), self._read(), guard.control
        bits = task.bits([x.magnitude for x in task.stored])
        reading, plan = time.perf_counter() - start, _fastest(task, bits)
        confirm = witness(task, control) if task.choices.verify else None
        in_place = Method.wrapping in plan.kind
        overwritten = in_place and not task.choices.beta and task.verb.part == Part.whole
        guard.begin(matters=not overwritten, one_product=plan.cost if in_place else None)
        start, metrics = time.perf_counter(), plan.kernel(control)
        metrics.seconds = reading + time.perf_counter() - start
        if confirm:
            confirm()
        return metrics

    def _read(self) -> Task:
        """The task with the values that the operands have now."""
        operands = self._task.operands
        each = zip(operands.names, operands.arrays, operands.shapes, strict=True)
        return replace(
            self._task, stored=[IntegerArray(name, x, x.ndim > len(shape)) for name, x, shape in each]
        )

    def _check_algorithm(self) -> None:
        """Refuse now what no ring and no workspace would allow. The ring is known only from the values."""
        algorithm = self._task.choices.algorithm
        if formula := built_in(algorithm) if isinstance(algorithm, str) else algorithm:
            resolve(formula, formula.kind, Z)  # a finite ring has more units than Z
        self._task.in_ring(binary(64), [], self._task.obstacle, workspace=1 << 62)


def _fastest(task: Task, bits: int) -> Plan[Run]:
    """The general plan takes any verb and algorithm. `auto` has others for plain products."""
    general = by_wrapping(task, bits) if bits <= WIDEST_RING else by_remainders(task, bits)
    choices = task.choices
    if choices.algorithm != "auto" or not task.verb.plain or general.cost < cutoffs.DIGITS_SECONDS:
        return general
    allowed = max(
        workspace_cap(choices.workspace, 1), min(COPIES_GROWTH * general.workspace, MOST_COPIED_BYTES)
    )
    others = by_planes(task, bits) + by_digits(task, bits)
    return ranked([general, *(plan for plan in others if plan.workspace <= allowed)])[0]
