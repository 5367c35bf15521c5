"""One product on buffers: lock, plan, journal, run, sync, commit."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from mulacc.errors import Cancelled, InvalidRequest, MulaccError
from mulacc.execution import Control, Prepared
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.metrics import Metrics
from mulacc.store import catalogue, journal
from mulacc.store.buffers import ALWAYS, Buffer, Condition, View, select
from mulacc.store.catalogue import Key, Pending
from mulacc.store.directory import Directory
from mulacc.store.operands import Operands, Stored, map_operands
from mulacc.store.space import new_file

Durability = Literal["journal", "none"]

# SQLite's largest value is 10^9 bytes.
_MAX_ANSWER_BYTES = 900 << 20


@dataclass(frozen=True, slots=True)
class Outcome:
    """A product's answer. `buffer` is the new state of a stored `c`, unless the answer is `replayed`."""

    answer: bytes
    replayed: bool
    buffer: Buffer | None


@dataclass(frozen=True, slots=True)
class Transaction:
    """The arguments of `Store.accumulate`, and its steps."""

    directory: Directory
    field: Field
    operands: Operands
    prepare: Callable[[dict[str, Array]], Prepared]
    answer: Callable[[Metrics, Buffer | None], bytes]
    durability: Durability
    key: Key | None
    condition: Condition
    control: Control | None
    patient: bool
    starting: Callable[[Prepared], None]

    def run(self) -> Outcome:
        """Only a plan says whether the inputs are written, so their locks are shared until one does."""
        names = {role: view.name for role, view in self.operands.items() if isinstance(view, View)}
        if "c" not in names and self.condition != ALWAYS:
            raise InvalidRequest("If-Match and If-None-Match apply to c, which is not a buffer", "/c")
        exclusive = {names["c"]} if "c" in names else set()
        if self.key:
            exclusive.add(f"the key {self.key.text!r}")
        while True:
            with self.directory.hold(
                shared=names.values(), exclusive=exclusive, check=self._check_cancelled, patient=self.patient
            ):
                if self.key and (answer := self.directory.catalogue.recall(self.key)) is not None:
                    return Outcome(answer, True, None)
                stored, prepared = self._plan()
                written = {role: stored[role] for role in stored if role == "c" or prepared.writes_inputs}
                buffers = {each.buffer.name: each.buffer for each in written.values()}
                if exclusive.issuperset(buffers):
                    moves = [
                        self.directory.leave_to_downloads(b, self._check_cancelled) for b in buffers.values()
                    ]
                    if any(moves):
                        stored, prepared = self._plan()
                        written = {role: stored[role] for role in written}
                    return self._apply(prepared, stored, written)
            exclusive.update(buffers)

    def _plan(self) -> tuple[dict[str, Stored], Prepared]:
        arrays, stored = map_operands(self.directory, self.field, self.operands, self._admit)
        return stored, self.prepare(arrays)

    def _admit(self, role: str, view: View, buffer: Buffer) -> None:
        view.check_state(buffer, f"/{role}")
        if role == "c":
            self.condition.check(buffer.name, buffer)

    def _apply(self, prepared: Prepared, stored: dict[str, Stored], written: dict[str, Stored]) -> Outcome:
        self.starting(prepared)
        self._check_cancelled()
        if not written:
            return self._commit(prepared.run(self.control), None, [])
        unjournalled = self._unjournalled(stored)
        saved = [each for role, each in written.items() if role != "c" or not unjournalled]
        regions = tuple((each.buffer.file, each.ranges) for each in saved)
        pending = Pending(new_file("journals", "product", "undo"), regions, unjournalled)
        try:
            journal_bytes = self._begin(pending, saved)
            metrics = self._run(prepared, pending)
            metrics.memory.journal_bytes = journal_bytes
            # Restored inputs too: the kernel may have written their pages out while they were mixed.
            for mapped in dict.fromkeys(each.mapped for each in written.values()):
                mapped.flush()
            if not unjournalled:  # Else to give up now would only spoil a finished c.
                self._check_cancelled()
            c = written["c"].buffer if "c" in written else None
            outcome = self._commit(metrics, c, [catalogue.end(pending.journal)])
        except BaseException:
            self.directory.roll_back(pending.journal, [each.buffer.name for each in written.values()])
            raise
        self.directory.space.release(pending.journal)
        return outcome

    def _unjournalled(self, stored: dict[str, Stored]) -> str | None:
        """The buffer that may be left dirty. Never one that also holds an input."""
        if self.durability == "journal" or "c" not in stored:
            return None
        name = stored["c"].buffer.name
        return name if sum(each.buffer.name == name for each in stored.values()) == 1 else None

    def _begin(self, pending: Pending, saved: list[Stored]) -> int:
        arrays = [select(each.mapped.array, each.ranges) for each in saved]
        size = sum(array.nbytes for array in arrays)
        if self.key:
            self.directory.space.check(0)
        if arrays:
            journal.save(self.directory.space.reserve(pending.journal, size), arrays, self._check_cancelled)
        self.directory.catalogue.commit(catalogue.begin(pending))
        return size

    def _run(self, prepared: Prepared, pending: Pending) -> Metrics:
        try:
            return prepared.run(self.control)
        except MulaccError:
            if pending.unjournalled:  # A refusal comes before any write, so c is not dirty.
                self.directory.catalogue.commit(catalogue.end(pending.journal))
            raise

    def _commit(self, metrics: Metrics, c: Buffer | None, statements: list[catalogue.Statement]) -> Outcome:
        """Record the new version and the key's answer in the step that disowns the journal."""
        if c:
            c = replace(c, version=c.version + 1)
            statements.append(catalogue.put(c))
        answer = self.answer(metrics, c)
        if self.key:
            if not c:
                self._check_space(answer)
            statements.append(catalogue.remember(self.key, answer, self.directory.limits.key_seconds))
        if statements:
            self.directory.catalogue.commit(*statements)
        return Outcome(answer, False, c)

    def _check_space(self, answer: bytes) -> None:
        if len(answer) > _MAX_ANSWER_BYTES:
            raise InvalidRequest(
                f"an answer of {len(answer)} bytes is too long to keep for a key: make c a buffer"
            )
        self.directory.space.check(len(answer))

    def _check_cancelled(self) -> None:
        if self.control and self.control.cancelled:
            raise Cancelled("the product was cancelled")
