"""The loops that users run. Each module but `command` has a `loops()` that yields `Race`s and `Bound`s.

A module checks its results before it yields them. It should make one loop's operands at a time.
`python -m benchmarks loops [--only MODULE] [--work TEXT] [--publish]` times them.
"""

from collections.abc import Mapping
from typing import NamedTuple

from benchmarks.harness import Call


class Race(NamedTuple):
    """Work that another library does. `target` is the least that its time over ours should be."""

    work: str
    ours: Call
    target: float
    # The library that the target is for, and its time in yardsticks where that is known.
    rival: str
    yardsticks: float | None = None
    # The same work by the libraries that are installed, the rival among them if it is.
    peers: Mapping[str, Call] = {}


class Bound(NamedTuple):
    """Work that should take at most so many times as long as a `baseline`, which `beside` names."""

    work: str
    ours: Call
    at_most: float
    beside: str
    baseline: Call
