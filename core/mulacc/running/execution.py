"""Plans a verb on checked operands in a finite ring, runs it, and reports on it."""

import dataclasses
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

from mulacc._kernels import engine
from mulacc._kernels.shortcuts import Shortcut
from mulacc.errors import AlgorithmNotApplicable, Cancelled
from mulacc.fields.limbs import Array
from mulacc.metrics import Memory, Metrics, Operations
from mulacc.operands.arrays import Operands
from mulacc.operands.bits import memory_of
from mulacc.operands.bounds import offered_bounds
from mulacc.operands.loading import load, unload
from mulacc.operands.obstacles import SAME_ARRAY, Obstacle
from mulacc.operands.options import Choices
from mulacc.planner import checking_seconds, workspace_cap
from mulacc.planner.costs import cutoffs
from mulacc.running.advice import advise
from mulacc.running.packed import packed_work
from mulacc.running.prepared import Control, Guarded
from mulacc.running.product import Product, Work
from mulacc.sharing import Guard, Use, scratch_copy
from mulacc.verification.trials import Checker, require_right

Copies = tuple[tuple[int, ...], ...]


def prepare_kernel(verb: Product, choices: Choices, operands: Operands) -> "PreparedKernel":
    """The verb's plan for any elements, or its plan for what narrow dtypes hold.

    One that takes signed inputs where they lie saves their copies, so it may be a little slower.
    """
    if operands.packed:
        return PreparedKernel(verb, choices, operands, packed_work(verb, choices, operands.shapes))
    general = _for_elements(verb, choices, operands)
    if thin := engine.with_default_floats(verb.thin_work, choices, operands.shapes, general.work.plan.cost):
        general = PreparedKernel(verb, choices, operands, thin)
    if choices.algorithm not in ("auto", "classical") or choices.coefficients:
        return general
    for bounds in offered_bounds(operands, choices, matrices=verb.rank == 2):
        if work := engine.with_default_floats(verb.narrow_work, choices, operands.shapes, bounds):
            signed = (*(i for i, bound in zip(operands.inputs, bounds, strict=True) if bound.signed),)
            copying = sum(cutoffs.reducing_seconds(operands.arrays[i].size) for i in signed)
            if work.plan.seconds < (general.seconds + copying) * (cutoffs.COPY_PENALTY if signed else 1):
                return PreparedKernel(verb, choices, operands, work, signed=signed)
    return general


def _for_elements(verb: Product, choices: Choices, operands: Operands) -> "PreparedKernel":
    """Where it may not borrow the inputs themselves, `auto` borrows copies of them if that pays."""
    obstacle = operands.obstacle_to(choices)
    try:
        reading = PreparedKernel(verb, choices, operands, verb.plan(choices, operands.shapes, obstacle))
    except AlgorithmNotApplicable:
        if borrowing := _on_copies(verb, choices, operands):
            return borrowing
        raise
    if not obstacle or reading.work.plan.cost < cutoffs.WORTH_A_COPY_SECONDS:
        return reading
    borrowing, gain = _on_copies(verb, choices, operands), cutoffs.SCRATCH_GAIN.get(verb.rank, 1)
    if borrowing and reading.seconds > max(borrowing.seconds, gain * borrowing.work.plan.seconds):
        return replace(borrowing, fallback=reading.work)
    return reading


def _on_copies(verb: Product, choices: Choices, operands: Operands) -> "PreparedKernel | None":
    spared, field = operands.spared(choices), choices.field
    copied = [i for i in operands.inputs if i in spared or operands.own_obstacle(i, field)]
    if not copied or choices.borrow is False or choices.algorithm != "auto" or operands.unpacked:
        return None
    ways: list[tuple[Obstacle | None, Copies]] = [(None, (*((i,) for i in copied),))]
    if operands.obstacle(field, True) == SAME_ARRAY:
        ways.insert(0, (SAME_ARRAY, ((*copied,),)))
    found = (
        PreparedKernel(verb, choices, operands, verb.plan(choices, operands.shapes, x), y) for x, y in ways
    )
    return min((x for x in found if x.work.plan.writes_inputs), key=lambda x: x.seconds, default=None)


@dataclass(slots=True)
class PreparedKernel(Guarded):
    """A product by one native call.

    Each of `copied` lists the inputs that one scratch file stands for. Without space, `fallback` runs.
    The `signed` inputs go to the kernel unchecked, since its plan takes any integers of their dtypes.
    """

    verb: Product
    choices: Choices
    operands: Operands
    work: Work
    copied: Copies = ()
    fallback: Work | None = None
    signed: tuple[int, ...] = ()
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
    def seconds(self) -> float:
        """The estimate on its threads."""
        return self.work.plan.seconds + self.copying_seconds / max(self._copying_threads, 1)

    @property
    def _copying_threads(self) -> int:
        return min(len(self.copied), self.work.plan.threads)

    @property
    def copying_seconds(self) -> float:
        size = (
            sum(math.prod(self.operands.shapes[x[0]]) for x in self.copied) * self.choices.field.element_bytes
        )
        return len(self.copied) * cutoffs.SCRATCH_FILE_SECONDS + size * cutoffs.SCRATCH_BYTE_SECONDS

    @property
    def advice(self) -> str | None:
        if self.work.plan.cost < cutoffs.ADVICE_SECONDS or self.operands.packed:
            return None
        return advise(self.verb, self.choices, self.operands, self.seconds)

    @property
    def _borrowed(self) -> list[int]:
        if not self.work.plan.writes_inputs or self.operands.unpacked:
            return []
        return [i for i in self.operands.inputs if not any(i in x for x in self.copied)]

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
        if self.operands.unpacked or self.operands.patterns:
            return None
        seconds, laid_out, check = plan.cost + size * cutoffs.PASS_BYTE_SECONDS, work.lay_out(*arrays), None
        if choices.verify:
            if not isinstance(work.verifier, Checker):
                return None
            views = work.verifier.lay_out(choices.field, *laid_out)
            seconds, check = self.cost, work.verifier.check(choices.field, *views)
        shortcut = Shortcut(
            plan.kernel,
            (*map(memory_of, arrays),),
            laid_out,
            self.verb.rank if work.rank is None else work.rank,
            choices.field.limbs > 0,
            choices.alpha,
            work.beta(choices),
            work.part,
            work.reach,
            workspace_cap(choices.workspace, plan.threads),
            plan.threads,
            plan.writes_inputs,
            plan.threads == 1 and seconds < cutoffs.BRIEF_SECONDS,
            plan.rounded and self.verb.plain and not check,
            (plan.algorithm, plan.description, work.classical_mul, self.advice),
            (check, require_right, views, choices.beta) if check else (),
            (plan, dtypes, kept),
        )
        packed = [i for i, x in enumerate(arrays) if x is not memory_of(x)]
        for i in (
            *map(self.operands.names.index, self.operands.fixed),
            *self.signed,
            *packed,
            *[0] * work.sets,
        ):
            shortcut.trust(i)
        if work.divides:
            shortcut.dividing(choices.field.is_field)
        return shortcut

    def quickly(self) -> Metrics | None:
        self._shortcut = self._shortcut or self.shortcut()
        return self._shortcut.run((*map(memory_of, self.operands.arrays),)) if self._shortcut else None

    def uses(self) -> list[Use]:
        return self.operands.uses([0], [*filter(self.operands.is_direct, self._borrowed)])

    def perform(self, guard: Guard) -> Metrics:
        return self.multiply(guard.control, guard)

    def multiply(self, control: Control, guard: Guard | None = None) -> Metrics:
        """On operands that are claimed. Without a `guard`, the caller answers for any stop."""
        operands, choices = self.operands, self.choices
        overwritten = not choices.beta and self.work.part == engine.Part.whole
        arrays = load(operands, choices, self.work.plan.threads, control, overwritten, self.signed)
        confirm = self.start_verifying(arrays, control)
        start, is_direct = time.perf_counter(), arrays[0] is operands.arrays[0]
        work, copies, remark = self._copies(arrays, control)
        copying = time.perf_counter() - start
        if guard and is_direct:
            guard.begin(matters=not overwritten, one_product=work.plan.seconds)
        metrics = run_work(
            work, self.verb.rank, choices, [copies.get(i, x) for i, x in enumerate(arrays)], control
        )
        if confirm:
            confirm()
        metrics.advice = self.advice
        metrics.plan += remark
        metrics.seconds += copying
        metrics.memory.scratch_file_bytes += sum({id(x): x.nbytes for x in copies.values()}.values())
        if guard and not is_direct:
            guard.begin(matters=True)
        unload(operands, choices, arrays, metrics)
        return metrics

    def start_verifying(self, arrays: Sequence[Array], control: Control) -> Callable[[], None] | None:
        """What to call after the product, if it is to be verified."""
        if not self.choices.verify:
            return None
        return self.work.verifier(self.choices, *self.work.lay_out(*arrays), control)

    def _copies(self, arrays: list[Array], control: Control) -> tuple[Work, dict[int, Array], str]:
        """The work to run, the copies that it borrows by index, and what to add to its description."""
        given, names = self.operands.arrays, self.operands.names
        # An input that had to be reduced is a copy already.
        private = [x for x in arrays if all(x is not y for y in given)]
        wanted = [x for x in self.copied if sum(y is arrays[x[0]] for y in private) != len(x)]
        if not wanted:
            return self.work, {}, ""

        def copy(indices: tuple[int, ...]) -> Array:
            return scratch_copy(arrays[indices[0]], self.choices.field.dtype, control)

        try:
            with ThreadPoolExecutor(1) as pool:
                others = pool.map(copy, wanted[1:]) if self._copying_threads > 1 else map(copy, wanted[1:])
                made = [copy(wanted[0]), *others]
        except OSError as error:
            if not self.fallback:
                raise
            return self.fallback, {}, f", for want of a scratch file ({error.strerror})"
        copies = {i: x for indices, x in zip(wanted, made, strict=True) for i in indices}
        return self.work, copies, f", on a copy of {' and '.join(names[i] for i in copies)} in a scratch file"


def run_work(work: Work, rank: int, choices: Choices, arrays: Sequence[Array], control: Control) -> Metrics:
    """The native call alone, on arrays that are claimed and hold only elements."""
    if work.instead and (
        metrics := engine.with_default_floats(work.instead, choices, *work.lay_out(*arrays), control)
    ):
        metrics.verified, metrics.operations.classical_mul = choices.verify, work.classical_mul
        return metrics
    plan = work.plan
    tallies = engine.accumulate(
        plan.kernel,
        *work.lay_out(*arrays),
        rank if work.rank is None else work.rank,
        choices.field.limbs > 0,
        choices.alpha,
        work.beta(choices),
        work.part,
        work.reach,
        workspace_cap(choices.workspace, plan.threads),
        plan.threads,
        control,
    )
    if tallies is None:
        raise Cancelled("the product was cancelled")
    mul, add, sca, peak, depth, threads, seconds = tallies
    operations, memory = Operations(mul, add, sca, work.classical_mul), Memory(0, peak, 0, depth)
    return Metrics(plan.algorithm, plan.description, threads, seconds, choices.verify, operations, memory)
