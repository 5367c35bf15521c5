"""The store's operations."""

import os
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.running.prepared import Control
from mulacc.store.backup import Backup, Others
from mulacc.store.buffers import ALWAYS, TEMPORARY, Buffer, Condition, View
from mulacc.store.catalogue import Key, Outcome, Repeated, receipt
from mulacc.store.copies import Assignment, copy_buffer
from mulacc.store.directory import Directory
from mulacc.store.errors import DirectoryUnusable, NotFound
from mulacc.store.group import Group
from mulacc.store.limits import Limits
from mulacc.store.operands import Mapped
from mulacc.store.redo import MOST_REGIONS
from mulacc.store.transaction import Change, Work, transact
from mulacc.store.transfers import Draft, Snapshot

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Usage:
    """The number of buffers, and the bytes that count against `max_disk_bytes`."""

    buffers: int
    bytes: int


class Store:
    """The buffers of one directory, which it makes if need be, owns and recovers. Threads may share it."""

    def __init__(self, directory: str | os.PathLike[str], limits: Limits | None = None) -> None:
        root = Path(directory).absolute()
        try:
            self._directory = Directory(root, limits or Limits())
        except OSError as error:
            raise DirectoryUnusable(f"cannot use {root} as the data directory: {error}") from error

    def close(self) -> None:
        """Give up the directory. No other call may be running."""
        self._directory.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def describe(self, name: str, pointer: str = "") -> Buffer:
        """A buffer as it was last committed. Never waits for a product."""
        return self._directory.find(name, pointer)

    def page(self, after: str = "", limit: int = 100) -> list[Buffer]:
        """The first `limit` buffers whose names follow `after`, in order."""
        return self._directory.catalogue.page(after, limit)

    def usage(self) -> Usage:
        """How full the store is."""
        return Usage(self._directory.catalogue.count(), self._directory.space.used())

    def delete(self, name: str, *, condition: Condition = ALWAYS, key: Key | None = None) -> None:
        """Delete a buffer, once the products that use it have ended."""
        with self._directory.hold_once([name], key):
            self._delete(name, condition, key)

    def draft(
        self,
        name: str,
        field: Field,
        shape: Sequence[int],
        limbs: int | None = None,
        *,
        condition: Condition = ALWAYS,
        dtype: str | None = None,
        entries: int | None = None,
    ) -> Draft:
        """Start to create or replace a buffer. The caller fills it with canonical residues."""
        return Draft(self._directory, name, field, shape, limbs, condition, dtype, entries)

    def read(self, view: View, *, condition: Condition = ALWAYS) -> Snapshot:
        """Start to read a buffer, once no product is writing or borrowing it."""
        return Snapshot(self._directory, view, condition)

    def recall(self, key: Key) -> Outcome | None:
        """The answer that was committed with `key`. A key that came with another request is refused."""
        return self._directory.catalogue.recall(key)

    def knows(self, key: str) -> bool:
        """Whether any request has used this key."""
        return self._directory.catalogue.knows(key)

    def check_new(self, key: Key | None) -> None:
        """Raise `Repeated`, as a draft's commit, an overwriting, a copy or a deletion with this key would."""
        self._directory.check_new(key)

    def preview(self, plan: Callable[[Mapped], T]) -> T | None:
        """What `plan` makes of the buffers as they are, without waiting for any lock."""
        try:
            return plan(Mapped(self._directory))
        except FileNotFoundError:  # A buffer is being replaced, so only `accumulate` can tell.
            return None

    def accumulate(self, work: Work) -> Outcome:
        """Run it, all or nothing."""
        return transact(self._directory, work)

    @contextmanager
    def group(self) -> Iterator[Group]:
        """Small changes, which are committed together on leaving. One thread at a time may do this."""
        with self._directory.locks.hold_free() as take:
            group = Group(self._directory, take)
            yield group
            group.commit()
        self._directory.redo.tidy(MOST_REGIONS)

    def overwrite(self, field: Field, view: View, values: Array, **options: Any) -> Buffer:
        """Set a view to elements in the buffer's storage, all or nothing. The options are a `Change`'s."""

        def answer(_: object, buffers: Sequence[Buffer]) -> bytes:
            return receipt(buffers[0]).answer

        outcome = self.accumulate(
            Change(field, {"c": view}, lambda x: Assignment(x["c"], values), answer, **options)
        )
        if not outcome.buffer:
            raise Repeated(outcome)
        return outcome.buffer

    def copy(
        self,
        name: str,
        to: str,
        *,
        move: bool = False,
        source: Condition = ALWAYS,
        target: Condition = ALWAYS,
        control: Control | None = None,
        key: Key | None = None,
    ) -> tuple[Buffer, bool]:
        """Create or replace `to`, and say whether it is new. `move` deletes `name` in the same step."""
        return copy_buffer(self._directory, name, to, source, target, control, key, move=move)

    def backup(self, others: Others = tuple) -> Backup:
        return Backup(self._directory, others)

    def expire(self, seconds: float, spared: Collection[str] = ()) -> list[str]:
        """Delete the temporary buffers that have not been used for so long since this first saw them."""
        directory, now, expired = self._directory, time.monotonic(), []
        found = [x for x in directory.catalogue.page("tmp-", -1, "tmp.") if TEMPORARY.fullmatch(x.name)]
        directory.last_used = {x.name: directory.last_used.get(x.name, now) for x in found}
        for buffer in found:
            with directory.locks.hold_free() as take:
                busy = buffer.name in spared or directory.space.is_pinned(buffer.file)
                if busy or not take((), [buffer.name]) or directory.owes_rollbacks:
                    directory.last_used[buffer.name] = now
                elif now - directory.last_used[buffer.name] >= seconds:
                    expired.append(buffer.name)
                    with suppress(NotFound):
                        self._delete(buffer.name, ALWAYS)
        return expired

    def _delete(self, name: str, condition: Condition, key: Key | None = None) -> None:
        buffer = self._directory.find(name)
        condition.check(name, buffer)
        self._directory.catalogue.delete(buffer, *self._directory.receipts(key, None))
        self._directory.space.release(buffer.file)
