"""Changes that only move elements: into a view, or to a buffer of another name."""

import time
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from mulacc.durability import disk
from mulacc.durability.errors import NoSpace
from mulacc.errors import Cancelled, InvalidRequest, ShapeMismatch
from mulacc.fields.limbs import Array
from mulacc.metrics import Memory, Metrics, Operations
from mulacc.running.prepared import Control
from mulacc.store import catalogue
from mulacc.store.buffers import Buffer, Condition, View, check_name
from mulacc.store.catalogue import Key
from mulacc.store.directory import BEGINNING, Directory
from mulacc.store.mapping import copy
from mulacc.store.space import new_file
from mulacc.store.transfers import Draft, Snapshot


@dataclass(frozen=True, slots=True)
class Assignment:
    """`target[...] = values`, in the shape of a product."""

    target: Any
    values: Array
    writes_inputs = False
    cost = 0.0

    def __post_init__(self) -> None:
        if (self.target.shape, getattr(self.target, "dtype", object)) != (
            self.values.shape,
            self.values.dtype,
        ):
            raise ShapeMismatch("the buffer was replaced by one of another kind while the values arrived")

    def run(self, control: Control | None = None) -> Metrics:
        start = time.perf_counter()
        copy(self.values, self.target, lambda: _check(control))
        seconds, memory = time.perf_counter() - start, Memory(self.target.nbytes, 0, 0, 0)
        return Metrics("copy", "", 1, seconds, False, Operations(0, 0, 0, 0), memory)


def copy_buffer(
    directory: Directory,
    name: str,
    to: str,
    source: Condition,
    target: Condition,
    control: Control | None,
    key: Key | None,
    *,
    move: bool,
) -> tuple[Buffer, bool]:
    check_name(to, "/to")
    if to == name:
        raise InvalidRequest(f"buffer {name!r} cannot be copied onto itself", "/to")
    if move:
        with directory.hold_once([name, to], key, check=lambda: _check(control)):
            buffer, old = directory.find(name), directory.catalogue.buffer(to)
            source.check(name, buffer)
            target.check(to, old)
            View(name).check_state(buffer)
            return _move(directory, buffer, to, old, control, key), old is None
    directory.check_new(key)
    with Snapshot(directory, View(name), source) as snapshot:
        kind = snapshot.buffer
        with Draft(
            directory, to, kind.field, kind.shape, kind.limbs, target, kind.narrow, kind.entries
        ) as draft:
            copy(snapshot.content, draft.array, lambda: _check(control))
            snapshot.close()
            return draft.commit(key)


def _move(
    directory: Directory,
    buffer: Buffer,
    to: str,
    old: Buffer | None,
    control: Control | None,
    key: Key | None,
) -> Buffer:
    """The file gets a second name, unless a download reads it, which the new name's writers would miss."""
    moved = replace(
        buffer, name=to, version=old.version + 1 if old else 1, file=new_file("buffers", to, "npy")
    )
    directory.redo.settle([buffer.file])
    try:
        with directory.hold(shared=[BEGINNING]):
            if not _linked(directory, buffer, moved):
                directory.space.release(moved.file)
                moved = replace(moved, file=new_file("buffers", to, "npy"))
                source, new = directory.space.open(buffer.file, writable=False), directory.create_file(moved)
                copy(source.array, new.array, lambda: _check(control))
                new.flush()
                disk.sync(new.path.parent)
            directory.catalogue.commit(
                catalogue.drop(buffer.name), catalogue.put(moved), *directory.receipts(key, moved)
            )
    finally:
        for each in filter(None, (moved, buffer, old)):
            directory.space.release(each.file)
    return moved


def _linked(directory: Directory, buffer: Buffer, moved: Buffer) -> bool:
    if not directory.space.is_pinned(buffer.file):
        with suppress(OSError, NoSpace):  # Some file systems have no links.
            directory.space.link(buffer.file, moved.file)
            return True
    return False


def _check(control: Control | None) -> None:
    if control and control.cancelled:
        raise Cancelled("the buffer was left as it was")
