"""Small updates are durable once the catalogue has their new elements. Their files are synced later."""

import threading
from collections.abc import Collection
from contextlib import suppress

import numpy as np

from mulacc.durability.errors import DirtyBuffer, NoSpace
from mulacc.store import catalogue
from mulacc.store.buffers import Ranges, select
from mulacc.store.catalogue import Catalogue
from mulacc.store.space import Space

# Past this many regions, the files are synced. It bounds the catalogue, and the work of a recovery.
MOST_REGIONS = 256


class Redo:
    """The regions that the catalogue has, and their files may lack on disk. Making it replays them."""

    def __init__(self, space: Space, catalogue: Catalogue) -> None:
        self._space, self._catalogue = space, catalogue
        self._regions: dict[str, set[Ranges]] = {}
        self._mutex = threading.Lock()
        lacking = set()
        for file, ranges, elements in catalogue.redo():
            self.note(file, ranges)
            if catalogue.names_file(file):
                try:
                    part = select(space.open(file, writable=True).array, ranges)
                    part[...] = np.frombuffer(elements, part.dtype).reshape(part.shape)
                except DirtyBuffer:
                    lacking.add(file)
        if lacking:  # Should such a file be put back, it would be without these updates.
            catalogue.commit_recovery([x.name for x in map(catalogue.owner, lacking) if x])

    @property
    def files(self) -> set[str]:
        with self._mutex:
            return {*self._regions}

    def note(self, file: str, ranges: Ranges) -> None:
        """A region has been committed, and written to its file."""
        with self._mutex:
            self._regions.setdefault(file, set()).add(ranges)

    def settle(self, files: Collection[str]) -> None:
        """Sync them and forget their regions, as anyone must who is to write them in another way."""
        with self._mutex:
            files = self._regions.keys() & files
            for file in files:
                with suppress(FileNotFoundError, DirtyBuffer):  # It has been deleted, replaced or lost.
                    self._sync(file)
            if files:
                self._catalogue.commit(*map(catalogue.synced, files))
            for file in files:
                del self._regions[file]

    def tidy(self, most: int = 0) -> None:
        """Settle all, if there are over `most` regions. No group may be open. A failure loses nothing."""
        with self._mutex:
            files = [*self._regions] if sum(map(len, self._regions.values())) > most else []
        with suppress(OSError, NoSpace):
            self.settle(files)

    def _sync(self, file: str) -> None:
        mapped = self._space.open(file, writable=True)
        # After a sync that failed, the system takes the pages for clean, and would not write them again.
        for ranges in self._regions[file]:
            part = select(mapped.array, ranges)
            part[...] = part.copy()
        mapped.flush()
