"""Plans a verb on checked operands in a finite ring, runs it, and reports on it."""

import dataclasses
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from mulacc._kernels import engine
from mulacc._kernels.shortcuts import Shortcut
from mulacc.advice import advise
from mulacc.checks.operands import Operands
from mulacc.checks.options import Choices
from mulacc.checks.values import checked_elements
from mulacc.errors import AlgorithmNotApplicable, Cancelled, InvalidValue
from mulacc.fields.limbs import Array
from mulacc.metrics import Memory, Metrics, Operations
from mulacc.planner import checking_seconds, workspace_cap
from mulacc.planner.costs import cutoffs
from mulacc.sharing import scratch_copy
from mulacc.verb import Verb, Work

Control = engine.Control


class Prepared(Protocol):
    """A product that is checked and planned, and has not yet read or written a value."""

    @property
    def writes_inputs(self) -> bool:
        """Whether a and b will be borrowed."""

    @property
    def cost(self) -> float:
        """An estimate of its seconds on one thread."""

    def run(self, control: Control | None = None) -> Metrics: ...


def prepare_kernel(verb: Verb, choices: Choices, operands: Operands) -> "PreparedKernel":
    """By default, `auto` leaves inputs in files and in shared memory alone, and may borrow copies instead."""
    field, shapes = choices.field, operands.shapes
    obstacle, exposed = operands.obstacle_to(choices), operands.exposed(choices)
    if not exposed:
        return PreparedKernel(verb, choices, operands, verb.plan(choices, shapes, obstacle))

    copied = tuple(i for i in operands.inputs if i in exposed or operands.own_obstacle(i, field))
    borrowing = PreparedKernel(verb, choices, operands, verb.plan(choices, shapes, None), copied)
    try:
        reading = PreparedKernel(verb, choices, operands, verb.plan(choices, shapes, obstacle))
    except AlgorithmNotApplicable:
        return borrowing
    seconds = borrowing.work.plan.seconds + borrowing.copying_seconds
    if borrowing.work.plan.writes_inputs and seconds * cutoffs.SCRATCH_GAIN < reading.work.plan.seconds:
        return replace(borrowing, fallback=reading.work)
    return reading


@dataclass(slots=True)
class PreparedKernel:
    """A product by one native call.

    The inputs at the indices `copied` go into scratch files. Without space for those, `fallback` runs.
    """

    verb: Verb
    choices: Choices
    operands: Operands
    work: Work
    copied: tuple[int, ...] = ()
    fallback: Work | None = None
    _shortcut: Shortcut | None = dataclasses.field(default=None, init=False)

    @property
    def writes_inputs(self) -> bool:
        return bool(self._borrowed)

    @property
    def cost(self) -> float:
        seconds = (
            self.work.plan.cost + self.operands.nbytes * cutoffs.PASS_BYTE_SECONDS + self.copying_seconds
        )
        if not self.choices.verify:
            return seconds
        c, a, *_ = shapes = self.operands.shapes
        return seconds + checking_seconds(self.choices.field, self.verb.rank, (c, a, shapes[-1]))

    @property
    def copying_seconds(self) -> float:
        size = sum(math.prod(self.operands.shapes[i]) for i in self.copied) * self.choices.field.element_bytes
        return len(self.copied) * cutoffs.SCRATCH_FILE_SECONDS + size * cutoffs.SCRATCH_BYTE_SECONDS

    @property
    def advice(self) -> str | None:
        if self.work.plan.cost < cutoffs.ADVICE_SECONDS:
            return None
        return advise(self.verb, self.choices, self.operands, self.work.plan.seconds + self.copying_seconds)

    @property
    def _borrowed(self) -> list[int]:
        return (
            [i for i in self.operands.inputs if i not in self.copied] if self.work.plan.writes_inputs else []
        )

    def shortcut(self, kept: object = None) -> Shortcut | None:
        """The whole of `run` as one native call, if this is small and plain. It keeps `kept` alive."""
        choices, work, arrays = self.choices, self.work, self.operands.arrays
        plan, dtypes, size = work.plan, [], 0
        for array in arrays:
            if not array.size or array.dtype.hasobject:
                return None
            dtypes.append(array.dtype)
            size += array.nbytes
        if choices.verify or self.copied or plan.cost > cutoffs.SHORTCUT_SECONDS or not plan.reusable:
            return None
        if self.verb.written > 1:
            return None
        seconds = plan.cost + size * cutoffs.PASS_BYTE_SECONDS
        return Shortcut(
            plan.kernel,
            arrays,
            work.lay_out(*arrays),
            self.verb.rank,
            choices.field.limbs > 0,
            choices.alpha,
            choices.beta,
            work.part,
            work.reach,
            workspace_cap(choices.workspace, plan.threads),
            plan.threads,
            plan.writes_inputs,
            plan.threads == 1 and seconds < cutoffs.BRIEF_SECONDS,
            (plan.algorithm, plan.description, work.classical_mul, self.advice),
            (plan, dtypes, kept),
        )

    def run(self, control: Control | None = None) -> Metrics:
        if control is None:
            self._shortcut = self._shortcut or self.shortcut()
            if self._shortcut and (metrics := self._shortcut.run(self.operands.arrays)):
                return metrics
        control, field, given = control or Control(), self.choices.field, self.operands.arrays
        with self.operands.claim(control, [i for i in self._borrowed if given[i].dtype.kind != "O"]):
            arrays = self._checked_values(control)
            confirm = self.start_verifying(arrays, control)
            metrics = (
                self._on_copies(arrays, control) if self.copied else self._run(self.work, arrays, control)
            )
            if confirm:
                confirm()
            metrics.advice = self.advice
            for i, array in enumerate(arrays):
                if array is not given[i]:
                    metrics.memory.workspace_bytes += array.nbytes
                    if i < self.operands.written and array.size:
                        given[i][...] = np.array(field.to_ints(array), dtype=object)
        return metrics

    def _checked_values(self, control: Control) -> list[Array]:
        """A c that is wholly overwritten may hold anything."""
        names, given, threads = self.operands.names, self.operands.arrays, self.work.plan.threads

        def check(i: int) -> Array:
            return checked_elements(names[i], given[i], self.choices.field, threads, control)

        if self.choices.beta or self.work.part != engine.Part.whole:
            return [*map(check, range(len(given)))]
        inputs = [*map(check, range(1, len(given)))]
        try:
            return [check(0), *inputs]
        except InvalidValue:
            given[0][...] = 0
            return [check(0), *inputs]

    def start_verifying(self, arrays: Sequence[Array], control: Control) -> Callable[[], None] | None:
        """What to call after the product, if it is to be verified."""
        if not self.choices.verify:
            return None
        return self.work.verifier(self.choices, *self.work.lay_out(*arrays), control)

    def _on_copies(self, arrays: list[Array], control: Control) -> Metrics:
        start, dtype = time.perf_counter(), self.choices.field.dtype
        try:
            copies = {i: scratch_copy(arrays[i], dtype, control) for i in self.copied}
        except OSError as error:
            if not self.fallback:
                raise
            metrics = self._run(self.fallback, arrays, control)
            metrics.plan += f", for want of a scratch file ({error.strerror})"
            return metrics
        metrics = self._run(self.work, [copies.get(i, array) for i, array in enumerate(arrays)], control)
        metrics.plan += (
            f", on a copy of {' and '.join(self.operands.names[i] for i in copies)} in a scratch file"
        )
        metrics.memory.scratch_file_bytes = sum(copy.nbytes for copy in copies.values())
        metrics.seconds = time.perf_counter() - start
        return metrics

    def _run(self, work: Work, arrays: Sequence[Array], control: Control) -> Metrics:
        metrics = run_work(work, self.verb.rank, self.choices, arrays, control)
        metrics.memory.operand_bytes = self.operands.nbytes
        return metrics


def run_work(work: Work, rank: int, choices: Choices, arrays: Sequence[Array], control: Control) -> Metrics:
    """The native call alone, on arrays that are claimed and hold only elements."""
    plan = work.plan
    tallies = engine.accumulate(
        plan.kernel,
        *work.lay_out(*arrays),
        rank,
        choices.field.limbs > 0,
        choices.alpha,
        choices.beta,
        work.part,
        work.reach,
        workspace_cap(choices.workspace, plan.threads),
        plan.threads,
        control,
    )
    if tallies is None:
        raise Cancelled("the product was cancelled: a and b are restored, and c may be partly updated")
    mul, add, sca, peak, depth, threads, seconds = tallies
    operations, memory = Operations(mul, add, sca, work.classical_mul), Memory(0, peak, 0, depth)
    return Metrics(plan.algorithm, plan.description, threads, seconds, choices.verify, operations, memory)
