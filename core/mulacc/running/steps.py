"""The native steps of one division or elimination, under one cap on the workspace, with their tallies."""

import math
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from mulacc._kernels import engine, remainder
from mulacc._kernels.engine import Control, Kernel
from mulacc.errors import Cancelled
from mulacc.fields import Field
from mulacc.fields.limbs import Array, Shape
from mulacc.fields.memory import require_memory
from mulacc.machine import active_isa
from mulacc.metrics import Memory, Metrics, Operations
from mulacc.operands.bits import BitView
from mulacc.operands.obstacles import NO_BORROWING, Obstacle
from mulacc.operands.options import Choices
from mulacc.planner import Plan, Problem, plan_matrix, plan_window, workspace_cap
from mulacc.planner.plan import rounded_up
from mulacc.planner.strips import plan_products
from mulacc.sharing import scratch_array

Tallies = tuple[int, int, int, int, int, int, float] | None


class Steps:
    """Arrays are in a storage of the kernels'. Progress is the weight of the steps so far, over `total`."""

    def __init__(
        self, choices: Choices, control: Control, total: float, threads: int, *, borrows: bool = False
    ) -> None:
        self.choices, self.borrows = choices, borrows  # whether the call's inputs may all be borrowed
        self.control, self.threads = control, threads
        self._enter(choices.field)
        self.weighs = True  # whether each step counts towards progress, and not just `advance`
        self.watched = control  # the control that steps stop at
        self._cap, self._held, self.isa = workspace_cap(choices.workspace, threads), 0, active_isa()
        self._beside = 0  # the bytes of working arrays
        self._share: int | None = None  # of the cap, once they have one
        self._idle_files: dict[int, list[Array]] = {}  # by their bytes
        self._total, self._done = max(total, 1), 0.0
        self._operations, self._memory = Operations(0, 0, 0, 0), Memory(0, 0, 0, 0)
        self._costliest: Plan | None = None
        self._remark, self._algorithm, self._filed = "", "classical", 0
        self._used_threads, self._start = 1, time.perf_counter()

    def _enter(self, field: Field) -> None:
        self.field, self.limbed, self.minus = field, field.limbs > 0, field.negative(1)

    @contextmanager
    def over(self, field: Field) -> Iterator[None]:
        """Meanwhile the steps are in another ring."""
        own = self.field
        self._enter(field)
        try:
            yield
        finally:
            self._enter(own)

    @property
    def room(self) -> int:
        """The bytes of the workspace that no temporary holds."""
        return self._cap - self._held

    @contextmanager
    def temporary(self, shape: Shape) -> Iterator[Array]:
        """Zeros, in the workspace."""
        array = self.field.zeros(shape)
        assert array.nbytes <= self.room
        self._held += array.nbytes
        self._note_peak(0)
        try:
            yield array
        finally:
            self._held -= array.nbytes

    def working(self, shape: Shape) -> Array:
        """Zeros that count in the metrics while they last. By default they are outside the cap.

        Where the caller has set one, they share half of it, and those that do not fit lie in scratch files.
        """
        if self.choices.workspace is not None:
            if self._share is None:
                self._share = self.room // 2
                self._cap -= self._share
            if self._beside + (size := math.prod(shape) * self.field.element_bytes) > self._share and size:
                require_memory(shape, self.field.element_bytes)
                with suppress(OSError):
                    return self._in_file(size).reshape((*shape, -1) if self.limbed else shape)
        array = self.field.zeros(shape)
        self._count(array.nbytes)
        weakref.finalize(array, self._count, -array.nbytes)
        return array

    def _in_file(self, size: int) -> Array:
        """So many bytes of zeros. A new file is slow, so one serves again once no view of it is left."""
        whole = 1 << (size - 1).bit_length()
        if not (idle := self._idle_files.setdefault(whole, [])):
            idle.append(scratch_array((whole,), np.dtype(np.uint8)))
            self._count_filed(whole)
        array = np.frombuffer((file := idle.pop()).data[:size], self.field.dtype)
        array[...] = 0
        weakref.finalize(array, idle.append, file)
        return array

    def _count(self, size: int) -> None:
        self._beside += size
        if size > 0:
            self._note_peak(0)

    def _count_filed(self, size: int) -> None:
        self._filed += size
        self._memory.scratch_file_bytes = max(self._memory.scratch_file_bytes, self._filed)

    def _note_peak(self, native: int) -> None:
        self._memory.workspace_bytes = max(self._memory.workspace_bytes, self._beside + self._held + native)

    def scratch(self, shape: Shape) -> Array:
        """Zeros, in a scratch file."""
        array = scratch_array((*shape, self.field.limbs) if self.limbed else shape, self.field.dtype)
        self._memory.scratch_file_bytes = max(self._memory.scratch_file_bytes, array.nbytes)
        return array

    def fits(self, size: int) -> bool:
        """Whether a temporary of so many bytes leaves enough of the workspace to the kernels."""
        return 4 * size <= 3 * self.room

    @contextmanager
    def spare(self, shape: Shape) -> Iterator[Array]:
        """Zeros, in the workspace if they fit, and otherwise in a scratch file."""
        if self.fits(size := math.prod(shape) * self.field.element_bytes):
            with self.temporary(shape) as array:
                yield array
            return
        self._count_filed(size)
        try:
            yield self.scratch(shape)
        finally:
            self._filed -= size

    def length(self, polynomial: Array) -> int:
        return int(polynomial.shape[-1 - self.limbed])

    def cut(self, polynomial: Array, start: int | None, stop: int | None = None, step: int = 1) -> Array:
        """Some of its coefficients."""
        return polynomial[..., start:stop:step, :] if self.limbed else polynomial[..., start:stop:step]

    def problem(self, sizes: Shape, obstacle: Obstacle | None, workspace: int | None = None) -> Problem:
        room = self.room if workspace is None else workspace
        return Problem(sizes, 1, 1, self.field, "auto", None, room, self.threads, obstacle, self.isa)

    def subtract_matrices(self, c: Array, a: Array, b: Array) -> None:
        """c −= a·b. a and b may be borrowed."""
        self._matrices((c, a, b), self.minus, 1, None)

    def multiply_matrices(self, c: Array, a: Array, b: Array) -> None:
        """c ← a·b, where a may be b."""
        self._matrices((c, a, b), 1, 0, NO_BORROWING)

    def matrix_plan(self, sizes: Shape, is_packed: bool, obstacle: Obstacle | None, room: int) -> Plan:
        """Matrix kernels take any sizes, so a few plans serve all the steps. Only a leaf takes bits."""
        problem = self.problem(rounded_up(sizes, 2), obstacle, room)
        return plan_matrix(problem._replace(algorithm="classical") if is_packed else problem)

    def _matrices(
        self, arrays: tuple[Array, Array, Array], alpha: int, beta: int, obstacle: Obstacle | None
    ) -> None:
        c, _, b = arrays
        if all(sizes := (len(c), len(b), c.shape[1])):
            plan = self.matrix_plan(sizes, BitView in map(type, arrays), obstacle, self.room)
            self.begin(math.prod(sizes))
            self.note(plan)
            self.run_kernel(plan.kernel, arrays, 2, alpha, beta, plan.threads)

    def window(self, c: Array, a: Array, b: Array, shift: int, alpha: int, obstacle: Obstacle | None) -> None:
        """c gains alpha times the coefficients of a·b from x^shift on."""
        # Coefficients whose products all fall outside c are cut off first.
        for _ in range(2):
            below = max(shift - self.length(b) + 1, 0)
            a, b, shift = b, self.cut(a, below, shift + self.length(c)), shift - below
        c = self.cut(c, 0, max(self.length(a) + self.length(b) - 1 - shift, 0))
        a, b = (a, b) if self.length(a) >= self.length(b) else (b, a)
        if c.size and a.size and b.size:
            sizes = self.length(c), self.length(a), self.length(b)
            plan = plan_window(self.problem(sizes, obstacle), shift)
            self.begin(c.size // max(self.field.limbs, 1) * (1 + sizes[2] / sizes[0]))
            self.run(plan, (c, a, b), 1, alpha)

    def add(self, c: Array, a: Array, alpha: int = 1, beta: int = 1, rank: int = 1) -> None:
        """c ← beta·c + alpha·a, which may be parts of one array."""
        self.run_kernel(remainder.Addition(self.field.ring), (c, a, a), rank, alpha, beta)

    def scale(self, c: Array, by: int, rank: int = 1) -> None:
        self.add(c, c, 0, by, rank)

    def multiply(self, c: Array, a: Array, b: Array) -> None:
        """c ← a·b, element by element. a and b broadcast to c's shape, and c may be a."""
        problem = self.problem((), None)._replace(batch=math.prod(self.field.shape_of(c)))
        self.run_elementwise(plan_products(problem, adds=False), (c, a, b), 0)

    def run_elementwise(self, plan: Plan, arrays: tuple[Array, Array, Array], rank: int) -> None:
        """Such a plan is no part of the description of the method."""
        self.run_kernel(plan.kernel, arrays, rank, 1, 1, plan.threads)

    def remark(self, text: str, algorithm: str = "classical") -> None:
        """For the description of the method. The `algorithm` is named if no product's is."""
        self._remark, self._algorithm = text, algorithm

    def begin(self, weight: float) -> None:
        """The next step is that much of the whole."""
        start = min(self._done / self._total, 0.99)
        self._done += weight * self.weighs
        self.control._stage(start, min(self._done / self._total, 0.99) - start)

    def advance(self, weight: float) -> None:
        """That much more of the whole is done."""
        self._done += weight
        self.begin(0)

    def run(self, plan: Plan, arrays: tuple[Array, Array, Array], rank: int, alpha: int) -> None:
        self.note(plan)
        self.run_kernel(plan.kernel, arrays, rank, alpha, 1, plan.threads)

    def run_kernel(
        self,
        kernel: Kernel,
        arrays: tuple[Array, Array, Array],
        rank: int,
        alpha: int,
        beta: int,
        threads: int = 1,
    ) -> None:
        (c, a, b), whole = arrays, engine.Part.whole
        facts = (
            rank,
            self.limbed,
            alpha,
            beta,
            whole,
            self.length(c) if rank else 1,
            self.room,
            threads,
            self.watched,
        )
        self.tally(engine.accumulate(kernel, c, a, b, *facts))
        self.begin(0)

    def note(self, plan: Plan) -> None:
        if self._costliest is None or plan.cost > self._costliest.cost:
            self._costliest = plan

    def tally(self, tallies: Tallies) -> None:
        if tallies is None:
            raise Cancelled("the call was cancelled")
        operations, (mul, add, sca, peak, depth, threads, _) = self._operations, tallies
        operations.mul, operations.add, operations.sca = (
            operations.mul + mul,
            operations.add + add,
            operations.sca + sca,
        )
        self._note_peak(peak)
        self.reached(depth)
        self._used_threads = max(self._used_threads, threads)

    def reached(self, depth: int) -> None:
        self._memory.recursion_depth = max(self._memory.recursion_depth, depth)

    def metrics(self, method: str, classical_mul: int) -> Metrics:
        """Once all is done."""
        self.control._stage(0, 1)
        self.control.progress, self._operations.classical_mul = 1, classical_mul
        plan, seconds = self._costliest, time.perf_counter() - self._start
        method += self._remark
        description = f"{method}, whose largest product is by {plan.description}" if plan else method
        algorithm = plan.algorithm if plan else self._algorithm
        return Metrics(
            algorithm, description, self._used_threads, seconds, False, self._operations, self._memory
        )


def corner(array: Array, sizes: Shape, field: Field) -> Array:
    """The first so many elements along its last axes."""
    index: Any = (..., *map(slice, sizes), *[slice(None)] * (field.limbs > 0))
    part: Array = array[index]
    return part
