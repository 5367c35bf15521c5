"""Views that move from round to round: where they are, what they cover, and when two of them meet."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from mulacc.store import View
from mulacc.store.buffers import Ranges
from mulacc_service.schemas.products import Advance

# A track of more rounds than this is journalled as one block, gaps and all.
_MOST_REGIONS = 1024


def advanced(view: View, advance: Advance | None, rounds: int) -> View:
    """The view, so many rounds later."""
    moved = {
        key: tuple(bound + rounds * offset for bound in getattr(view, key))
        for key, offset in advance or ()
        if offset
    }
    return replace(view, **moved) if moved else view  # type: ignore[arg-type]


@dataclass(frozen=True, slots=True)
class Track:
    """What a view covers of the buffer `name` in each of `count` rounds, moving evenly on each axis."""

    name: str
    first: Ranges
    last: Ranges
    count: int

    @property
    def offsets(self) -> list[int]:
        pairs = zip(self.first, self.last, strict=True)
        return [(end - start) // max(self.count - 1, 1) for (start, _), (end, _) in pairs]

    def regions(self) -> Iterator[Ranges]:
        """Parts of the buffer that hold all of it."""
        whole, offsets = hull([self.first, self.last]), self.offsets
        if self.count > _MOST_REGIONS or size(whole) <= 2 * self.count * size(self.first):
            yield whole
            return
        for i in range(self.count):
            yield tuple((a + i * by, b + i * by) for (a, b), by in zip(self.first, offsets, strict=True))

    def meeting(self, other: "Track") -> range:
        """The rounds in which the two overlap, if they move differently. Otherwise all rounds are alike."""
        if self.name != other.name or self.offsets == other.offsets:
            return range(0)
        start, stop = 0, self.count
        for (a, b), (c, d), own, its in zip(
            self.first, other.first, self.offsets, other.offsets, strict=True
        ):
            # On this axis they overlap in round i if low < i·speed < high.
            low, high, speed = (c - b, d - a, own - its) if own >= its else (a - d, b - c, its - own)
            if speed:
                start, stop = max(start, low // speed + 1), min(stop, -(-high // speed))
            elif not low < 0 < high:
                return range(0)
        return range(start, stop)


def size(ranges: Ranges) -> int:
    return math.prod(stop - start for start, stop in ranges)


def hull(regions: Collection[Ranges]) -> Ranges:
    return tuple((min(a for a, _ in axis), max(b for _, b in axis)) for axis in zip(*regions, strict=True))


def merged(regions: Collection[Ranges]) -> Collection[Ranges]:
    """Those of one buffer, as a single block if that is hardly larger."""
    whole = hull(regions)
    return [whole] if size(whole) <= 2 * sum(map(size, regions)) else regions
