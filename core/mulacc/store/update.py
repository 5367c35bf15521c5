"""Changes to any number of buffers that one commit makes real: in place under a journal, or by new files."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Self

from mulacc.durability import disk, journal
from mulacc.errors import InvalidRequest
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.store import catalogue
from mulacc.store.buffers import ALWAYS, Buffer, select
from mulacc.store.catalogue import Key, Outcome, Pending
from mulacc.store.directory import BEGINNING, Directory
from mulacc.store.mapping import copy
from mulacc.store.operands import Mapped, Region
from mulacc.store.space import new_file
from mulacc.store.transfers import Draft

# SQLite's largest value is 10^9 bytes.
_MAX_ANSWER_BYTES = 900 << 20

Answer = Callable[[Mapping[str, Buffer]], bytes]  # from the new state of each buffer that has changed


class Update(Mapped):
    """The caller holds the buffers' locks. To leave the `with` block without a commit undoes everything.

    `check` may raise, to stop a long step. `layouts` counts the times that a buffer has got another array.
    """

    def __init__(self, directory: Directory, check: Callable[[], None]) -> None:
        super().__init__(directory)
        self._check = check
        self._drafts: dict[str, Draft] = {}
        self._journal: str | None = None
        self._written: dict[str, Buffer] = {}  # in place, or borrowed
        self._committed = False
        self.journal_bytes = self.layouts = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._journal and self._committed:
            self._directory.space.release(self._journal)
        elif self._journal:
            self._directory.roll_back(self._journal, self._written)
        for draft in self._drafts.values():
            draft.close()

    def begin(self, regions: Collection[Region], unjournalled: str | None = None) -> None:
        """From now on these regions may be written. A stop restores them, or leaves `unjournalled` dirty.

        A buffer that a download still reads moves to another file first, which counts in `layouts`.
        """
        directory, names = self._directory, dict.fromkeys(name for name, _ in regions)
        directory.redo.settle([self.find(name).file for name in names])
        with directory.hold(shared=[BEGINNING], check=self._check, patient=True):
            self.layouts += sum(directory.leave_to_downloads(self.find(name), self._check) for name in names)
            self._written = {name: self.find(name) for name in names}
            self._journal = new_file("journals", "product", "undo")
            saved = [(self._written[name], ranges) for name, ranges in regions if name != unjournalled]
            arrays = [select(self.file(buffer).array, ranges) for buffer, ranges in saved]
            self.journal_bytes = sum(array.nbytes for array in arrays)
            if arrays:
                path = directory.space.reserve(self._journal, self.journal_bytes)
                journal.save(path, arrays, self._check)
                disk.sync(path)
                disk.sync(path.parent)
            places = tuple((buffer.file, ranges) for buffer, ranges in saved)
            directory.catalogue.commit(catalogue.begin(Pending(self._journal, places, unjournalled)))

    def withdraw(self) -> None:
        """Nothing has been written since `begin`, so no buffer is to be left dirty."""
        assert self._journal
        self._directory.catalogue.commit(catalogue.end(self._journal))

    def put(self, name: str, field: Field, content: Array) -> None:
        """Create or replace a buffer. The new file is its own from the commit on, so it needs no journal."""
        buffer, array = self._made.get(name, (None, content))
        if not buffer or (buffer.field, array.shape) != (field, content.shape):
            limbs = content.shape[-1] if field.has_limb_axis(content) else 0
            draft = Draft(self._directory, name, field, field.shape_of(content), limbs, ALWAYS)
            if earlier := self._drafts.get(name):
                earlier.close()
            self._drafts[name], array = draft, draft.array
            self.assume(name, field, array)
            self.layouts += 1
        copy(content, array, self._check)

    def sync(self) -> None:
        """Make what was written durable. Restored inputs too: their pages may have gone out while mixed."""
        for buffer in self._written.values():
            self.file(buffer).flush()

    def commit(self, changed: Collection[str], answer: Answer, key: Key | None) -> Outcome:
        """After `sync`. Each buffer that is `changed` in place, or was put, gains one version."""
        directory = self._directory
        old = list(filter(None, map(self.committed, self._drafts)))
        buffers = {name: self.find(name) for name in changed}
        buffers |= {
            name: replace(x.seal(), version=self.find(name).version) for name, x in self._drafts.items()
        }
        buffers = {name: replace(buffer, version=buffer.version + 1) for name, buffer in buffers.items()}
        only = next(iter(buffers.values())) if len(buffers) == 1 else None
        outcome = Outcome(answer(buffers), False, only, only.tag() if only else None)
        statements = [catalogue.end(self._journal)] if self._journal else []
        statements += map(catalogue.put, buffers.values())
        if key:
            self._check_space(outcome.answer, beside_buffers=bool(buffers))
            statements.append(catalogue.remember(key, outcome, directory.limits.key_seconds))
        if statements:
            directory.catalogue.commit(*statements)
        self._committed = True
        for buffer in old:
            directory.space.release(buffer.file)
        return outcome

    def _check_space(self, answer: bytes, *, beside_buffers: bool) -> None:
        """A short answer is no reason to give up a result that is in its buffer already."""
        if len(answer) > _MAX_ANSWER_BYTES:
            raise InvalidRequest(
                f"an answer of {len(answer)} bytes is too long to keep for a key: store it in a buffer"
            )
        if len(answer) > 4096 or not beside_buffers:
            self._directory.space.check(len(answer))
