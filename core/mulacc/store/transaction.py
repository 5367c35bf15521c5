"""One product on buffers: lock, plan, journal, run, sync, commit."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from mulacc.durability import disk, journal
from mulacc.errors import Cancelled, InvalidRequest, MulaccError
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.metrics import Metrics
from mulacc.running.prepared import Control, Prepared
from mulacc.sharing import Durability
from mulacc.store import catalogue
from mulacc.store.buffers import ALWAYS, Buffer, Condition, View, select
from mulacc.store.catalogue import Key, Outcome, Pending
from mulacc.store.directory import BEGINNING, Directory
from mulacc.store.mapping import copy
from mulacc.store.operands import Operands, Stored, map_operands
from mulacc.store.space import new_file
from mulacc.store.transfers import Draft

# SQLite's largest value is 10^9 bytes.
_MAX_ANSWER_BYTES = 900 << 20


@dataclass(frozen=True, slots=True)
class Succession:
    """A plan that only reads the result's buffer. After it, `content` gives a whole new one, of any shape."""

    prepared: Prepared
    content: Callable[[], Array]
    writes_inputs = False

    @property
    def cost(self) -> float:
        return self.prepared.cost

    def run(self, control: Control | None = None) -> Metrics:
        return self.prepared.run(control)


@dataclass(frozen=True, slots=True)
class Change:
    """A product on `operands`, of which `result` is written, if that is stored.

    `prepare` plans it on their arrays, perhaps more than once. `answer` gives what to tell the caller, from
    the metrics and the new state of a stored result, and is committed with `key`. `condition` is on that.
    A `patient` product waits for its buffers past `lock_wait_seconds`. `starting` is called once, when no
    buffer is left to wait for: only there may the caller wait for a turn of its own, without deadlock.
    """

    field: Field
    operands: Operands
    prepare: Callable[[dict[str, Array]], Prepared]
    answer: Callable[[Metrics, Buffer | None], bytes]
    durability: Durability = "journal"
    key: Key | None = None
    condition: Condition = ALWAYS
    control: Control | None = None
    patient: bool = False
    starting: Callable[[Prepared], None] = lambda prepared: None
    result: str = "c"

    def locks(self) -> tuple[set[str], set[str]]:
        """The names that it reads, and those that it needs alone whatever its plan."""
        names = {role: view.name for role, view in self.operands.items() if isinstance(view, View)}
        if self.result not in names and self.condition != ALWAYS:
            whom = f"{self.result}, which is not a buffer" if self.result else "a buffer that is overwritten"
            raise InvalidRequest(
                f"If-Match and If-None-Match apply to {whom}", f"/{self.result or 'overwrite'}"
            )
        exclusive = {names[self.result]} if self.result in names else set()
        return set(names.values()), exclusive | ({self.key.lock} if self.key else set())

    def admit(self, role: str, view: View, buffer: Buffer) -> None:
        view.check_state(buffer, f"/{role}")
        if role == self.result:
            self.condition.check(buffer.name, buffer)

    def outcome(self, metrics: Metrics, before: Buffer | None) -> Outcome:
        after = before and replace(before, version=before.version + 1)
        return Outcome(self.answer(metrics, after), False, after, after.tag() if after else None)


@dataclass(frozen=True, slots=True)
class Transaction:
    """The steps of a change of any size."""

    directory: Directory
    change: Change

    def run(self) -> Outcome:
        """Only a plan says whether the inputs are written, so their locks are shared until one does."""
        change, (shared, exclusive) = self.change, self.change.locks()
        while True:
            with self.directory.hold(
                shared=shared, exclusive=exclusive, check=self._check_cancelled, patient=change.patient
            ):
                if change.key and (outcome := self.directory.catalogue.recall(change.key)):
                    return outcome
                stored, prepared = self._plan()
                roles = [role for role in stored if role == change.result or prepared.writes_inputs]
                names = {stored[role].buffer.name for role in roles}
                if exclusive >= names:
                    change.starting(prepared)
                    self._check_cancelled()
                    if not roles:
                        return self._commit(prepared.run(change.control), None, [])
                    if isinstance(prepared, Succession):
                        return self._succeed(prepared, stored[change.result].buffer)
                    return self._apply(prepared, stored, roles)
            exclusive |= names

    def _plan(self) -> tuple[dict[str, Stored], Prepared]:
        change = self.change
        arrays, stored = map_operands(self.directory, change.field, change.operands, change.admit)
        return stored, change.prepare(arrays)

    def _apply(self, prepared: Prepared, stored: dict[str, Stored], roles: list[str]) -> Outcome:
        directory, result = self.directory, self.change.result
        buffers = {stored[role].buffer.name: stored[role].buffer for role in roles}
        journal_file, unjournalled = new_file("journals", "product", "undo"), self._unjournalled(stored)
        directory.redo.settle([buffer.file for buffer in buffers.values()])
        try:
            with directory.hold(shared=[BEGINNING], check=self._check_cancelled, patient=True):
                if sum(directory.leave_to_downloads(x, self._check_cancelled) for x in buffers.values()):
                    stored, prepared = self._plan()
                saved = [stored[role] for role in roles if role != result or not unjournalled]
                regions = tuple((each.buffer.file, each.ranges) for each in saved)
                pending = Pending(journal_file, regions, unjournalled)
                journal_bytes = self._begin(pending, saved)
            metrics = self._run(prepared, pending)
            metrics.memory.journal_bytes = journal_bytes
            # Restored inputs too: the kernel may have written their pages out while they were mixed.
            for mapped in dict.fromkeys(stored[role].mapped for role in roles):
                mapped.flush()
            if not unjournalled:  # Else to give up now would only spoil a finished result.
                self._check_cancelled()
            before = stored[result].buffer if result in roles else None
            outcome = self._commit(metrics, before, [catalogue.end(journal_file)])
        except BaseException:
            directory.roll_back(journal_file, buffers)
            raise
        directory.space.release(journal_file)
        return outcome

    def _succeed(self, prepared: Succession, old: Buffer) -> Outcome:
        """The new file is the buffer's from the commit on, so it needs no journal."""
        directory, metrics, content = self.directory, prepared.run(self.change.control), prepared.content()
        with Draft(directory, old.name, old.field, old.field.shape_of(content), old.limbs, ALWAYS) as draft:
            copy(content, draft.array, self._check_cancelled)
            outcome = self._commit(metrics, replace(draft.seal(), version=old.version), [])
        directory.space.release(old.file)
        return outcome

    def _unjournalled(self, stored: dict[str, Stored]) -> str | None:
        """The buffer that may be left dirty. Never one that also holds an input."""
        if self.change.durability == "journal" or self.change.result not in stored:
            return None
        name = stored[self.change.result].buffer.name
        return name if sum(each.buffer.name == name for each in stored.values()) == 1 else None

    def _begin(self, pending: Pending, saved: list[Stored]) -> int:
        arrays = [select(each.mapped.array, each.ranges) for each in saved]
        size = sum(array.nbytes for array in arrays)
        if self.change.key:
            self.directory.space.check(0)
        if arrays:
            path = self.directory.space.reserve(pending.journal, size)
            journal.save(path, arrays, self._check_cancelled)
            disk.sync(path)
            disk.sync(path.parent)
        self.directory.catalogue.commit(catalogue.begin(pending))
        return size

    def _run(self, prepared: Prepared, pending: Pending) -> Metrics:
        try:
            return prepared.run(self.change.control)
        except MulaccError:
            if pending.unjournalled:  # A refusal comes before any write, so c is not dirty.
                self.directory.catalogue.commit(catalogue.end(pending.journal))
            raise

    def _commit(
        self, metrics: Metrics, before: Buffer | None, statements: list[catalogue.Statement]
    ) -> Outcome:
        """Record the new version and the key's answer in the step that disowns the journal."""
        outcome, key = self.change.outcome(metrics, before), self.change.key
        if outcome.buffer:
            statements.append(catalogue.put(outcome.buffer))
        if key:
            if not before:
                self._check_space(outcome.answer)
            statements.append(catalogue.remember(key, outcome, self.directory.limits.key_seconds))
        if statements:
            self.directory.catalogue.commit(*statements)
        return outcome

    def _check_space(self, answer: bytes) -> None:
        if len(answer) > _MAX_ANSWER_BYTES:
            raise InvalidRequest(
                f"an answer of {len(answer)} bytes is too long to keep for a key: make c a buffer"
            )
        self.directory.space.check(len(answer))

    def _check_cancelled(self) -> None:
        if self.change.control and self.change.control.cancelled:
            raise Cancelled("the product was cancelled")
