"""The store's operations."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from mulacc.execution import Control, Prepared
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.metrics import Metrics
from mulacc.store import catalogue
from mulacc.store.buffers import ALWAYS, Buffer, Condition, View
from mulacc.store.catalogue import Key
from mulacc.store.directory import Directory
from mulacc.store.errors import DirectoryUnusable
from mulacc.store.limits import Limits
from mulacc.store.operands import Operands, map_operands
from mulacc.store.transaction import Durability, Outcome, Transaction
from mulacc.store.transfers import Draft, Snapshot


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

    def delete(self, name: str, *, condition: Condition = ALWAYS) -> None:
        """Delete a buffer, once the products that use it have ended."""
        with self._directory.hold(exclusive=[name]):
            buffer = self._directory.find(name)
            condition.check(name, buffer)
            self._directory.catalogue.commit(catalogue.drop(name))
        self._directory.space.release(buffer.file)

    def draft(
        self,
        name: str,
        field: Field,
        shape: Sequence[int],
        limbs: int | None = None,
        *,
        condition: Condition = ALWAYS,
    ) -> Draft:
        """Start to create or replace a buffer. The caller fills it with canonical residues."""
        return Draft(self._directory, name, field, shape, limbs, condition)

    def read(self, view: View, *, condition: Condition = ALWAYS) -> Snapshot:
        """Start to read a buffer, once no product is writing or borrowing it."""
        return Snapshot(self._directory, view, condition)

    def recall(self, key: Key) -> bytes | None:
        """The answer that was committed with `key`. A key that came with another request is refused."""
        return self._directory.catalogue.recall(key)

    def preview(
        self, field: Field, operands: Operands, prepare: Callable[[dict[str, Array]], object]
    ) -> None:
        """Raise what `accumulate` would for these names, views and shapes, without waiting for any lock."""
        try:
            arrays, _ = map_operands(self._directory, field, operands)
        except FileNotFoundError:  # The buffer is being replaced, so only `accumulate` can tell.
            return
        prepare(arrays)

    def accumulate(
        self,
        field: Field,
        operands: Operands,
        prepare: Callable[[dict[str, Array]], Prepared],
        answer: Callable[[Metrics, Buffer | None], bytes],
        *,
        durability: Durability = "journal",
        key: Key | None = None,
        condition: Condition = ALWAYS,
        control: Control | None = None,
        patient: bool = False,
        starting: Callable[[Prepared], None] = lambda prepared: None,
    ) -> Outcome:
        """Run a product, all or nothing, on `operands`: "c", "a" and "b", of which any may be absent.

        `prepare` plans it on their arrays, perhaps more than once. `answer` gives what to tell the caller,
        from the metrics and the new state of a stored c, and is committed with `key`. `condition` is on c.
        A `patient` product waits for its buffers past `lock_wait_seconds`. `starting` is called once, when
        no lock is left to wait for: only there may the caller wait for a turn of its own, without deadlock.
        """
        return Transaction(
            self._directory,
            field,
            operands,
            prepare,
            answer,
            durability,
            key,
            condition,
            control,
            patient,
            starting,
        ).run()
