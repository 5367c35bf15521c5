"""What products make of stored inputs, such as their spectra, kept for as long as those do not change.

A buffer's file and version name its committed values, and never name any others. So they are part of every
key, and nothing has to be invalidated: what belongs to an older state can only be dropped.
"""

import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, NamedTuple

from mulacc.errors import MulaccError
from mulacc.fields.limbs import Array
from mulacc.operands.memo import Made, Memo, bytes_of
from mulacc.store import Buffer, View

_MOST_ENTRIES = 4096


class Place(NamedTuple):
    """The values of an input."""

    buffer: Buffer
    view: View
    descending: bool


_Key = tuple[Place, Hashable]


class Cache:
    """It holds at most `limit` bytes, those in use included, and drops the least recently used first."""

    def __init__(self, limit: int, committed: Callable[[str], Buffer]) -> None:
        self._limit, self._committed = limit, committed
        self.nbytes = 0
        self._entries: OrderedDict[_Key, Any] = OrderedDict()
        self._first_readers: OrderedDict[Place, object] = OrderedDict()
        self._memos: weakref.WeakSet[_Memo] = weakref.WeakSet()  # those of the plans that are alive
        self._mutex = threading.Lock()

    def memo(self, place: Place, values: Array, reader: object, *, at_once: bool) -> Memo | None:
        """The caller holds the buffer's lock, and will not write it.

        `reader` stands for one product. Unless `at_once`, the first to read these values gets none.
        """
        # A change that is not committed yet may fail, and leave its version to other values.
        if not self._limit or not self._is_committed(place.buffer):
            return None
        place = place._replace(view=replace(place.view, if_version=None))
        with self._mutex:
            first = self._first_readers.setdefault(place, reader)
            self._first_readers.move_to_end(place)
            if len(self._first_readers) > _MOST_ENTRIES:
                self._first_readers.popitem(last=False)
            if first is reader and not at_once:
                return None
            memo = _Memo(values, self, place)
            self._memos.add(memo)
        return memo

    def sweep(self) -> None:
        """Drop what belongs to buffers that have changed or gone."""
        with self._mutex:
            buffers = {place.buffer for place, _ in self._entries}
        stale = {buffer for buffer in buffers if not self._is_committed(buffer)}
        with self._mutex:
            for key in [key for key in self._entries if key[0].buffer in stale]:
                self._drop(key)

    def clear(self) -> None:
        with self._mutex:
            self._entries.clear()
            self.nbytes = 0

    def reserve(self, memo: "_Memo", key: _Key, size: int) -> bool:
        """Whether that fits beside all that other plans count on."""
        with self._mutex:
            if sum((self._reserved() | {key: size}).values()) > self._limit:
                return False
            memo.reserved[key] = size
            return True

    def keep(self, key: _Key, make: Callable[[], Made]) -> Made:
        made: Made
        with self._mutex:
            if key in self._entries:
                self._entries.move_to_end(key)
                made = self._entries[key]
                return made
        made = make()
        with self._mutex:
            if self._entries.setdefault(key, made) is made:
                self.nbytes += bytes_of(made)
            made, reserved = self._entries[key], self._reserved()
            for old in (*self._entries,) if self._is_full() else ():
                if old not in reserved:
                    self._drop(old)
                if not self._is_full():
                    break
        return made

    def _is_full(self) -> bool:
        return self.nbytes > self._limit or len(self._entries) > _MOST_ENTRIES

    def _reserved(self) -> dict[_Key, int]:
        return {key: size for memo in self._memos for key, size in memo.reserved.items()}

    def _drop(self, key: _Key) -> None:
        self.nbytes -= bytes_of(self._entries.pop(key))

    def _is_committed(self, buffer: Buffer) -> bool:
        try:
            return self._committed(buffer.name) == buffer
        except MulaccError:
            return False


class _Memo(Memo):
    """One plan's share of the cache."""

    def __init__(self, values: Array, cache: Cache, place: Place) -> None:
        super().__init__(values)
        self._cache, self._place = cache, place
        self.reserved: dict[_Key, int] = {}

    def keep(self, key: Hashable, make: Callable[[], Made]) -> Made:
        return self._cache.keep((self._place, key), make)

    def admits(self, key: Hashable, size: int) -> bool:
        return self._cache.reserve(self, (self._place, key), size)
