"""/steps: several verbs, repeated, as one transaction."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from mulacc import Control
from mulacc.errors import Cancelled, InvalidRequest, TooLarge
from mulacc.fields import Field
from mulacc.fields.limbs import Shape
from mulacc.metrics import Memory, Metrics, Operations
from mulacc.store import Buffer, Condition, Mapped, Plan, Update, Work
from mulacc.store.buffers import Ranges
from mulacc.store.operands import Region
from mulacc_service.refusals import check_limit
from mulacc_service.runtime.asked import Asked, read_field
from mulacc_service.runtime.budget import Lease
from mulacc_service.runtime.calls import LONG_SECONDS, Task, check_cost, timed
from mulacc_service.runtime.jobs import Needs
from mulacc_service.runtime.rounds import Track, merged
from mulacc_service.runtime.service import Service
from mulacc_service.runtime.step import Step, naming_step
from mulacc_service.schemas.steps import MOST_STEPS, StepsRequest, read_step
from mulacc_service.settings import Settings
from mulacc_service.wire import results


def read_steps(service: Service, request: StepsRequest, lease: Lease) -> "Steps":
    """A step without a field has the request's, or else that of its buffers, which may be yet to come."""
    steps, fields = [], dict[str, Field]()
    field = None if request.field is None else read_field(request.field)

    for index, value in enumerate(request.steps):
        with naming_step(index):
            verb, keys = read_step(value)
            names = [str(x.get("buffer")) for x in map(keys.__dict__.get, verb.operands) if type(x) is dict]
            implied = field or next(filter(None, map(fields.get, names)), None)
            asked = Asked(verb, service, keys, lease, implied if keys.field is None else None, is_step=True)
            if asked.durability != "journal":
                raise InvalidRequest("steps are all or nothing, so they need their journal", "/durability")
        fields |= dict.fromkeys(asked.into, asked.result_field)
        steps.append(Step(index, asked))
    return Steps(service, steps, request.repeat)


class Rehearsal:
    """Checks and prices all the rounds, and finds what they write. Making it does that, and reads no value.

    Once a round leaves every buffer's shape as it was, the later ones differ only in their views' places.
    A step that needs a buffer whose shape the values decide is checked when it runs.
    """

    def __init__(
        self, mapped: Mapped, steps: list[Step], repeat: int, settings: Settings, limit: str
    ) -> None:
        self._mapped, self._settings, self._limit = mapped, settings, limit
        self._made: dict[str, tuple[Field, Shape] | None] = {}  # None where the shape is not known
        self._written: list[Track] = []
        self._read: defaultdict[Step, list[Track]] = defaultdict(list)
        self.cost = 0.0
        for round in range(repeat):
            before = dict(self._made)
            self._check(steps, range(round, round + 1))
            if self._made == before and round + 1 < repeat:
                self._check(steps, range(round + 1, repeat))
                break
            if round * len(steps) > 2 * MOST_STEPS:
                detail = f"the shapes of the buffers still change after {round} rounds, too many to check"
                raise TooLarge(
                    f"{detail}: repeat fewer times, or use views of buffers of one shape", "/repeat"
                )
        size = sum(step.asked.inline_bytes for step in steps)
        check_limit(settings, "max_result_bytes", size, "the results may have {} bytes as JSON", "/steps")

    @property
    def changed(self) -> set[str]:
        return {track.name for track in self._written}

    @property
    def regions(self) -> list[Region]:
        borrowed = [track for step, tracks in self._read.items() if step.borrows for track in tracks]
        parts: defaultdict[str, set[Ranges]] = defaultdict(set)
        for track in {*self._written, *borrowed}:
            parts[track.name].update(track.regions())
        return [(name, ranges) for name in sorted(parts) for ranges in sorted(merged(parts[name]))]

    def _check(self, steps: list[Step], rounds: range) -> None:
        for step in steps:
            self._check_step(step, rounds)
            with naming_step(step.index):
                check_cost(self._settings, self._limit, step.cost, "it needs")
        self.cost += len(rounds) * sum(step.cost for step in steps)
        pointer = "/repeat" if rounds[-1] else "/steps"
        check_cost(self._settings, self._limit, self.cost, "the steps need", pointer)

    def _charge(self, seconds: float) -> None:
        """For a round of a step that could not be priced before."""
        self.cost += seconds
        check_cost(self._settings, self._limit, self.cost, "with it the steps need")

    def _check_step(self, step: Step, rounds: range) -> None:
        asked, made = step.asked, self._made
        known = [role for role, view in step.views.items() if made.get(view.name, True)]
        tracks = step.tracks(self._mapped, rounds, known)
        for role, track in tracks.items():
            # A new file needs no journal, and nor does one that nothing may write.
            if not (track.name in made or self._mapped.find(track.name).is_input_only):
                (self._written if role == asked.result else self._read[step]).append(track)
        if len(known) < len(step.views):
            step.charge = self._charge
            made |= dict.fromkeys(asked.into if asked.verb.written else asked.targets)
            return
        step.check(self._mapped, rounds, [*tracks.values()])
        if asked.targets and not asked.in_place:
            made |= dict.fromkeys(asked.targets)
            for name, (field, zeros) in zip(asked.targets, asked.foreseen() or (), strict=False):
                made[name] = field, zeros.shape
                self._mapped.assume(name, field, zeros)
        asked.release()


class Steps(Task):
    """One request."""

    def __init__(self, service: Service, steps: list[Step], repeat: int) -> None:
        super().__init__(service, [step.asked for step in steps])
        self._steps, self._repeat = steps, repeat
        self._targets = {name for asked in self.asked for name in asked.targets}
        self._used = self._targets | {view.name for step in steps for view in step.views.values()}
        for step in steps:
            step.written = self._targets
        self._run: _Run | None = None

    def progress(self, control: Control) -> float:
        return self._run.progress(control) if self._run else 0.0

    def preview(self) -> Needs:
        rehearsal = self._service.store.preview(lambda mapped: self._rehearse(mapped, "max_job_seconds"))
        written = {name for name, _ in rehearsal.regions} if rehearsal else self._used
        return Needs(frozenset(self._used), frozenset(self._targets | written))

    def _work(self, limit: str, **terms: Any) -> Work:
        if terms["condition"] != Condition() and len(self._targets) != 1:
            raise InvalidRequest(
                f"If-Match and If-None-Match apply to the one buffer that is written, but these steps write "
                f"{len(self._targets)}: give the operands if_version"
            )
        return _Work(self, limit, **terms)

    def _rehearse(self, mapped: Mapped, limit: str) -> Rehearsal:
        return Rehearsal(mapped, self._steps, self._repeat, self._settings, limit)

    def names(self) -> tuple[set[str], set[str]]:
        return set(self._used), set(self._targets)

    def plan(self, update: Update, condition: Condition, limit: str) -> Plan:
        rehearsal = self._rehearse(update.rehearsal(), limit)
        for name in self._targets:
            condition.check(name, update.committed(name))
        self._run = run = _Run(self._steps, self._repeat, update, rehearsal.cost)

        def answer(metrics: Metrics, buffers: Mapping[str, Buffer]) -> bytes:
            for step in self._steps:
                self._service.monitor.product(step.asked.verb.name, run.seconds[step], self._repeat)
            answers = [run.answer(step, buffers) for step in self._steps]
            return results.steps_result(answers, metrics)

        return Plan(timed(self._settings, limit, run), answer, rehearsal.regions, rehearsal.changed)


@dataclass(frozen=True)
class _Work(Work):
    steps: Steps
    limit: str

    def names(self) -> tuple[set[str], set[str]]:
        return self.steps.names()

    def plan(self, update: Update) -> Plan:
        return self.steps.plan(update, self.condition, self.limit)


class _Run:
    """All the rounds, in the shape of one product."""

    def __init__(self, steps: list[Step], repeat: int, update: Update, cost: float) -> None:
        self._steps, self._repeat, self._update, self.cost = steps, repeat, update, cost
        self.writes_inputs = any(step.borrows for step in steps)
        self.seconds: dict[Step, float] = dict.fromkeys(steps, 0.0)
        self._last: dict[Step, tuple[Metrics, list[Buffer]]] = {}
        self._progress = 0.0, 0.0  # the cost of what is done, and of the step under way if that is long

    def progress(self, control: Control) -> float:
        done, under_way = self._progress
        return (done + under_way * control.progress) / self.cost

    def run(self, control: Control | None = None) -> Metrics:
        control, update, repeat, done = control or Control(), self._update, self._repeat, 0.0
        plan = f"{len(self._steps)} × {repeat} steps"
        total = Metrics("steps", plan, 1, 0.0, True, Operations(0, 0, 0, 0), Memory(0, 0, 0, 0))
        for round in range(repeat):
            for step in self._steps:
                if control.cancelled:
                    raise Cancelled("the steps were cancelled")
                if is_long := step.cost > LONG_SECONDS:
                    control.progress = 0
                self._progress, done = (done, step.cost * is_long), done + step.cost
                metrics = step.run(update, round, repeat, control)
                _add(total, metrics)
                self.seconds[step] += metrics.seconds
                if round == repeat - 1:
                    self._last[step] = metrics, [update.find(name) for name in step.asked.targets]
        return total

    def answer(self, step: Step, buffers: Mapping[str, Buffer]) -> bytes:
        """A buffer has the shape that this step left it, and the version that all of them give it."""
        metrics, left = self._last[step]
        with naming_step(step.index, self._repeat - 1):
            return step.asked.answer(metrics, [replace(x, version=buffers[x.name].version) for x in left])


def _add(total: Metrics, metrics: Metrics) -> None:
    """Counts and times add up. Of the sizes, the peak counts."""
    operations, more, memory, peak = total.operations, metrics.operations, total.memory, metrics.memory
    total.seconds += metrics.seconds
    total.threads, total.verified = max(total.threads, metrics.threads), total.verified and metrics.verified
    operations.mul += more.mul
    operations.add += more.add
    operations.sca += more.sca
    operations.classical_mul += more.classical_mul
    memory.operand_bytes = max(memory.operand_bytes, peak.operand_bytes)
    memory.workspace_bytes = max(memory.workspace_bytes, peak.workspace_bytes)
    memory.recursion_depth = max(memory.recursion_depth, peak.recursion_depth)
    memory.scratch_file_bytes = max(memory.scratch_file_bytes, peak.scratch_file_bytes)
