"""Plans a verb on checked operands in a finite ring, runs it, and reports on it."""

import dataclasses
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from mulacc._kernels import engine
from mulacc._kernels.shortcuts import Shortcut
from mulacc.advice import advise
from mulacc.checks.operands import Operands
from mulacc.checks.options import Choices
from mulacc.errors import AlgorithmNotApplicable, Cancelled
from mulacc.fields.limbs import Array
from mulacc.loading import load, unload
from mulacc.metrics import Memory, Metrics, Operations
from mulacc.planner import checking_seconds, workspace_cap
from mulacc.planner.costs import cutoffs
from mulacc.sharing import scratch_copy
from mulacc.verb import Verb, Work
from mulacc.verification.trials import Checker, require_right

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
        if not self.work.plan.writes_inputs or self.operands.unpacked:
            return []
        return [i for i in self.operands.inputs if i not in self.copied]

    def shortcut(self, kept: object = None) -> Shortcut | None:
        """The whole of `run` as one native call, if this is small and plain. It keeps `kept` alive."""
        choices, work, arrays = self.choices, self.work, self.operands.arrays
        plan, dtypes, size = work.plan, [], 0
        for array in arrays:
            if not array.size or array.dtype.hasobject:
                return None
            dtypes.append(array.dtype)
            size += array.nbytes
        if self.copied or plan.cost > cutoffs.SHORTCUT_SECONDS or not plan.reusable:
            return None
        if self.verb.written > 1 or self.operands.unpacked:
            return None
        seconds, laid_out, check = plan.cost + size * cutoffs.PASS_BYTE_SECONDS, work.lay_out(*arrays), None
        if choices.verify:
            if not isinstance(work.verifier, Checker):
                return None
            seconds, check = self.cost, work.verifier.check(choices.field, *laid_out)
        return Shortcut(
            plan.kernel,
            arrays,
            laid_out,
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
            plan.rounded and self.verb.plain and not check,
            (plan.algorithm, plan.description, work.classical_mul, self.advice),
            (check, require_right) if check else (),
            (plan, dtypes, kept),
        )

    def run(self, control: Control | None = None) -> Metrics:
        if control is None:
            self._shortcut = self._shortcut or self.shortcut()
            if self._shortcut and (metrics := self._shortcut.run(self.operands.arrays)):
                return metrics
        control, given = control or Control(), self.operands.arrays
        overwritten = not self.choices.beta and self.work.part == engine.Part.whole
        with self.operands.claim(control, [i for i in self._borrowed if given[i].dtype.kind != "O"]):
            arrays = load(self.operands, self.choices, self.work.plan.threads, control, overwritten)
            confirm = self.start_verifying(arrays, control)
            metrics = (
                self._on_copies(arrays, control) if self.copied else self._run(self.work, arrays, control)
            )
            if confirm:
                confirm()
            metrics.advice = self.advice
            unload(self.operands, self.choices, arrays, metrics)
        return metrics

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
        metrics.memory.scratch_file_bytes += sum(copy.nbytes for copy in copies.values())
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
