"""Small changes that share one commit. Each runs on copies, so there is nothing to roll back."""

import itertools
import math
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace

from mulacc.durability.errors import NoSpace
from mulacc.fields.limbs import Array
from mulacc.store import catalogue
from mulacc.store.buffers import Buffer, Ranges, View, select
from mulacc.store.catalogue import Key, Outcome
from mulacc.store.directory import BEGINNING, Directory
from mulacc.store.operands import locate
from mulacc.store.transaction import Change, Succession

MOST_BYTES = 64 << 10  # of one stored operand
MOST_SECONDS = 0.002


class Locked(Exception):
    """Another request holds a buffer of the change, or waits for one. Nothing has been done."""


class Group:
    """Later changes see earlier ones, and nobody else sees any. Tell no outcome before `commit`."""

    def __init__(
        self, directory: Directory, take: Callable[[Collection[str], Collection[str]], bool]
    ) -> None:
        self._directory, self._take = directory, take
        self._buffers: dict[str, Buffer] = {}
        self._files: dict[str, Array] = {}
        self._patches: dict[str, dict[Ranges, Array]] = {}  # by the buffer's name, oldest first
        self._keys: dict[str, tuple[Key, Outcome]] = {}

    def find(self, name: str, pointer: str = "") -> Buffer:
        """A buffer as the group has left it so far."""
        if name not in self._buffers:
            if not self._take([name], ()):
                raise Locked
            self._buffers[name] = self._directory.find(name, pointer)
        return self._buffers[name]

    def add(self, change: Change) -> Outcome | None:
        """None, with nothing done, for a change that needs a transaction of its own."""
        shared, exclusive = change.locks()
        if not self._take({*shared, BEGINNING}, exclusive):
            raise Locked
        if change.key and (outcome := self.recall(change.key)):
            return outcome
        if self._directory.owes_rollbacks or change.durability != "journal":
            return None
        places = locate(self.find, change.field, change.operands, change.admit)
        if not _are_small(places.values()):
            return None
        target = places.get(change.result)
        if target and self._directory.space.is_pinned(target[0].file):
            raise Locked
        # The same elements twice are one array, as they would be in a mapping.
        parts = {(buffer.name, ranges): self._read(buffer, ranges) for buffer, ranges in places.values()}
        copies = {role: parts[buffer.name, ranges] for role, (buffer, ranges) in places.items()}
        operands = change.operands.items()
        prepared = change.prepare(
            {
                role: x.turned(copies[role], places[role][1]) if isinstance(x, View) else x
                for role, x in operands
            }
        )
        if prepared.writes_inputs or prepared.cost > MOST_SECONDS or isinstance(prepared, Succession):
            return None
        metrics = prepared.run()
        metrics.memory.journal_bytes = copies[change.result].nbytes if target else 0
        outcome = change.outcome(metrics, target and target[0])
        if target and outcome.buffer:
            patches = self._patches.setdefault(outcome.buffer.name, {})
            patches.pop(target[1], None)
            patches[target[1]], self._buffers[outcome.buffer.name] = copies[change.result], outcome.buffer
        if change.key:
            self._keys[change.key.text] = change.key, outcome
        return outcome

    def commit(self) -> None:
        """Make every change durable, or none."""
        directory, seconds = self._directory, self._directory.limits.key_seconds
        patches = [
            (self._buffers[x].file, *patch) for x, own in self._patches.items() for patch in own.items()
        ]
        statements = [catalogue.redo(file, ranges, part.tobytes()) for file, ranges, part in patches]
        statements += [catalogue.remember(key, outcome, seconds) for key, outcome in self._keys.values()]
        if not statements:
            return
        answers = sum(len(outcome.answer) for _, outcome in self._keys.values())
        directory.space.check_small(answers + sum(part.nbytes for *_, part in patches))
        try:
            directory.catalogue.commit_rows([self._buffers[name] for name in self._patches], *statements)
        except (OSError, NoSpace):
            with suppress(OSError, NoSpace):
                directory.catalogue.settle()
            raise
        for file, ranges, part in patches:
            select(self._files[file], ranges)[...] = part
            directory.redo.note(file, ranges)

    def recall(self, key: Key) -> Outcome | None:
        """The answer that this key has had, in the group or before it."""
        if key.text not in self._keys:
            return self._directory.catalogue.recall(key)
        earlier, outcome = self._keys[key.text]
        key.check(earlier.fingerprint)
        return replace(outcome, replayed=True, buffer=None)

    def _read(self, buffer: Buffer, ranges: Ranges) -> Array:
        if buffer.file not in self._files:
            self._files[buffer.file] = self._directory.space.array(buffer.file)
        part = select(self._files[buffer.file], ranges).copy()
        for other, patch in self._patches.get(buffer.name, {}).items():
            if common := _common(ranges, other):
                select(part, _within(common, ranges))[...] = select(patch, _within(common, other))
        return part


def _are_small(places: Collection[tuple[Buffer, Ranges]]) -> bool:
    """Views that overlap in part are left to a transaction too, where the checks can see that they do."""
    for buffer, ranges in places:
        elements = math.prod([max(stop - start, 1) for start, stop in ranges])
        if buffer.entries is not None or elements * buffer.dtype.itemsize * (buffer.limbs or 1) > MOST_BYTES:
            return False
    pairs = itertools.combinations(places, 2)
    return not any(x.name == y.name and r != s and _common(r, s) for (x, r), (y, s) in pairs)


def _common(ranges: Ranges, other: Ranges) -> Ranges | None:
    common = tuple((max(a, c), min(b, d)) for (a, b), (c, d) in zip(ranges, other, strict=True))
    return common if all(start < stop for start, stop in common) else None


def _within(ranges: Ranges, outer: Ranges) -> Ranges:
    return tuple(
        (start - first, stop - first) for (start, stop), (first, _) in zip(ranges, outer, strict=True)
    )
