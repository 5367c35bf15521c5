"""Work on buffers, all or nothing: lock, plan, journal, run, sync, commit."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mulacc.errors import Cancelled, InvalidRequest, MulaccError
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.metrics import Metrics
from mulacc.running.prepared import Control, Prepared
from mulacc.sharing import Durability
from mulacc.store.buffers import ALWAYS, Buffer, Condition, View
from mulacc.store.catalogue import Key, Outcome
from mulacc.store.directory import Directory
from mulacc.store.operands import Admit, Arrays, Operands, Region
from mulacc.store.update import Update


@dataclass(frozen=True, slots=True)
class Plan:
    """What some work is going to do. `answer` gets the new state of each buffer that has changed."""

    prepared: Prepared
    answer: Callable[[Metrics, Mapping[str, Buffer]], bytes]
    regions: Collection[Region] = ()  # those that it writes in place, or borrows
    changed: Collection[str] = ()  # the buffers that it writes in place
    unjournalled: str | None = None  # one of those, which a stop may leave dirty
    finish: Callable[[], None] = lambda: None  # called after the run, to put its results


@dataclass(frozen=True, kw_only=True)
class Work(ABC):
    """Its answer is committed with `key`. `condition` is on each buffer that it writes.

    If it is `patient`, it waits for its buffers past `lock_wait_seconds`. `starting` is called once, when no
    buffer is left to wait for: only there may the caller wait for a turn of its own, without deadlock.
    """

    key: Key | None = None
    condition: Condition = ALWAYS
    control: Control | None = None
    patient: bool = False
    starting: Callable[[Prepared], None] = lambda prepared: None

    @abstractmethod
    def names(self) -> tuple[set[str], set[str]]:
        """The buffers that it uses, and those that it needs alone whatever its plan."""

    @abstractmethod
    def plan(self, update: Update) -> Plan:
        """It may be asked more than once, and writes nothing."""

    def locks(self) -> tuple[set[str], set[str]]:
        shared, exclusive = self.names()
        return shared, exclusive | ({self.key.lock} if self.key else set())

    def check_cancelled(self) -> None:
        if self.control and self.control.cancelled:
            raise Cancelled("the product was cancelled")


@dataclass(frozen=True, slots=True)
class Succession:
    """A plan whose results are whole new buffers, of any shape. After it, `contents` gives them."""

    prepared: Prepared
    contents: Callable[[], Sequence[tuple[Field, Array]]]

    @property
    def writes_inputs(self) -> bool:
        return self.prepared.writes_inputs

    @property
    def cost(self) -> float:
        return self.prepared.cost

    def run(self, control: Control | None = None) -> Metrics:
        return self.prepared.run(control)


@dataclass(frozen=True)
class Change(Work):
    """One product on `operands`, of which `result` is written, if that is stored.

    `prepare` plans it on their arrays. If it gives a `Succession`, that replaces `result`, or else creates or
    replaces the buffers `into`. `answer` gives what to tell the caller, from the metrics and those buffers.
    Before each `prepare`, `found` is told the buffer of each stored operand.
    """

    field: Field
    operands: Operands
    prepare: Callable[[Arrays], Prepared]
    answer: Callable[[Metrics, Sequence[Buffer]], bytes]
    durability: Durability = "journal"
    result: str = "c"
    into: tuple[str, ...] = ()
    found: Admit = lambda role, view, buffer: None

    @property
    def targets(self) -> tuple[str, ...]:
        """The buffers that it changes."""
        view = self.operands.get(self.result)
        return (view.name,) if isinstance(view, View) else self.into

    def names(self) -> tuple[set[str], set[str]]:
        if not self.targets and self.condition != ALWAYS:
            whom = f"{self.result}, which is not a buffer" if self.result else "a buffer that is overwritten"
            raise InvalidRequest(
                f"If-Match and If-None-Match apply to {whom}", f"/{self.result or 'overwrite'}"
            )
        return {x.name for x in self.operands.values() if isinstance(x, View)}, {*self.targets}

    def admit(self, role: str, view: View, buffer: Buffer) -> None:
        view.check_state(buffer, f"/{role}")
        if role == self.result:
            self.condition.check(buffer.name, buffer)
        self.found(role, view, buffer)

    def outcome(self, metrics: Metrics, before: Buffer | None) -> Outcome:
        after = before and replace(before, version=before.version + 1)
        return Outcome(
            self.answer(metrics, [after] if after else []), False, after, after.tag() if after else None
        )

    def plan(self, update: Update) -> Plan:
        for name in self.into:
            self.condition.check(name, update.committed(name))
        arrays, regions = update.operands(self.field, self.operands, self.admit)
        for role in [x for x in regions if x != self.result and update.find(regions[x][0]).is_input_only]:
            del regions[role]  # It needs no journal, since nothing can borrow it.
            if isinstance(array := arrays[role], np.ndarray):
                array.flags.writeable = False
        prepared, targets = self.prepare(arrays), self.targets
        written = [] if isinstance(prepared, Succession) or not targets else [regions.pop(self.result)]
        borrowed = [*regions.values()] if prepared.writes_inputs else []
        changed = [name for name, _ in written]
        # A buffer that also holds an input is never left dirty.
        at_risk = self.durability != "journal" and {*changed} - {name for name, _ in regions.values()}

        def finish() -> None:
            if isinstance(prepared, Succession):
                for name, content in zip(targets, prepared.contents(), strict=True):
                    update.put(name, *content)

        def answer(metrics: Metrics, buffers: Mapping[str, Buffer]) -> bytes:
            return self.answer(metrics, [buffers[name] for name in targets])

        return Plan(prepared, answer, written + borrowed, changed, changed[0] if at_risk else None, finish)


def transact(directory: Directory, work: Work) -> Outcome:
    """Only a plan says whether the inputs are written, so their locks are shared until one does."""
    (shared, exclusive), check = work.locks(), work.check_cancelled
    while True:
        with (
            directory.hold(shared=shared, exclusive=exclusive, check=check, patient=work.patient),
            Update(directory, check) as update,
        ):
            if work.key and (outcome := directory.catalogue.recall(work.key)):
                return outcome
            plan = work.plan(update)
            names = {name for name, _ in plan.regions}
            if exclusive >= names:
                work.starting(plan.prepared)
                check()
                if work.key and names:
                    directory.space.check(0)
                return _apply(work, plan, update)
        exclusive |= names


def _apply(work: Work, plan: Plan, update: Update) -> Outcome:
    if plan.regions:
        update.begin(plan.regions, plan.unjournalled)
        if update.layouts:
            plan = work.plan(update)
    try:
        metrics = plan.prepared.run(work.control)
    except MulaccError:
        if plan.unjournalled:  # A refusal comes before any write.
            update.withdraw()
        raise
    plan.finish()
    metrics.memory.journal_bytes = update.journal_bytes
    update.sync()
    if plan.regions and not plan.unjournalled:  # Else to give up now would only spoil a finished result.
        work.check_cancelled()
    return update.commit(plan.changed, lambda buffers: plan.answer(metrics, buffers), work.key)
