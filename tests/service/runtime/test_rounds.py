"""The geometry of moving views, against marking every round's elements."""

import numpy as np

from mulacc.store.buffers import select
from mulacc_service.runtime.rounds import Track, merged

SIDE, COUNT = 60, 6


def random_track(rng):
    """And where it is in each round."""
    starts, lengths, offsets = rng.integers(22, 30, 2), rng.integers(1, 6, 2), rng.integers(-4, 5, 2)
    places = [tuple(zip(x := starts + i * offsets, x + lengths, strict=True)) for i in range(COUNT)]
    return Track("A", places[0], places[-1], COUNT), places


def marked(regions):
    marks = np.zeros((SIDE, SIDE), bool)
    for ranges in regions:
        select(marks, ranges)[...] = True
    return marks


def test_meetings_and_regions():
    rng, met = np.random.default_rng(1), 0
    for _ in range(500):
        (one, own), (other, its) = random_track(rng), random_track(rng)
        overlaps = [i for i in range(COUNT) if (marked([own[i]]) & marked([its[i]])).any()]
        assert list(one.meeting(other)) == ([] if one.offsets == other.offsets else overlaps)
        met += bool(overlaps)
        saved = marked(merged({*one.regions(), *other.regions()}))
        assert saved[marked(own + its)].all()
        assert saved.sum() <= 4 * sum(marked([x]).sum() for x in own + its)
    assert met > 50
