"""Shared and exclusive locks on names."""

import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

# How often a waiter asks whether to give up.
_POLL_SECONDS = 0.05


@dataclass(eq=False, slots=True)
class _Claim:
    names: frozenset[str]
    exclusive: frozenset[str]
    ended: threading.Event = field(default_factory=threading.Event)

    def conflicts(self, other: "_Claim") -> bool:
        return not (self.exclusive.isdisjoint(other.names) and other.exclusive.isdisjoint(self.names))


class Locks:
    """A caller claims all of its names at once, and waits only for earlier claims that conflict.

    So nobody deadlocks, and a stream of readers cannot starve a writer.
    """

    def __init__(self) -> None:
        self._claims: list[_Claim] = []
        self._mutex = threading.Lock()

    @contextmanager
    def hold(
        self, shared: Collection[str], exclusive: Collection[str], waiting: Callable[[float], None]
    ) -> Iterator[None]:
        """Hold the names. `waiting` is told the seconds waited so far, and gives up by raising."""
        claim = _Claim(frozenset((*shared, *exclusive)), frozenset(exclusive))
        start = time.monotonic()
        with self._mutex:
            blockers = [other for other in self._claims if claim.conflicts(other)]
            self._claims.append(claim)
        try:
            # The latest first, so that in a queue each release wakes only the next in line.
            for blocker in reversed(blockers):
                while not blocker.ended.is_set():
                    waiting(time.monotonic() - start)
                    blocker.ended.wait(_POLL_SECONDS)
            yield
        finally:
            self._end(claim)

    @contextmanager
    def hold_free(self) -> Iterator[Callable[[Collection[str], Collection[str]], bool]]:
        """A function that takes further shared and exclusive names, if nobody holds or awaits them."""
        claim = _Claim(frozenset(), frozenset())

        def take(shared: Collection[str], exclusive: Collection[str]) -> bool:
            if claim.names.issuperset(shared) and claim.exclusive.issuperset(exclusive):
                return True
            more = _Claim(frozenset((*shared, *exclusive)), frozenset(exclusive))
            with self._mutex:
                if any(other is not claim and more.conflicts(other) for other in self._claims):
                    return False
                claim.names, claim.exclusive = claim.names | more.names, claim.exclusive | more.exclusive
            return True

        with self._mutex:
            self._claims.append(claim)
        try:
            yield take
        finally:
            self._end(claim)

    def _end(self, claim: _Claim) -> None:
        with self._mutex:
            self._claims.remove(claim)
        claim.ended.set()
