"""A bound on what all requests together hold in memory, beside the workspaces of their products."""

import threading

from mulacc.errors import TooLarge
from mulacc_service.runtime.problems import Problem
from mulacc_service.settings import MIB, Settings, setting_name


class Budget:
    """By default, enough for four of the largest JSON requests, or one whose operands grow most as arrays."""

    def __init__(self, settings: Settings) -> None:
        body, result = settings.max_body_bytes, settings.max_result_bytes
        self._total = settings.max_memory_bytes or max(4 * (body + result), 13 * body + 2 * result, 64 * MIB)
        self._free = self._total
        self._lock = threading.Lock()

    def change(self, amount: int, held: int) -> None:
        """For a request that has `held` so much already."""
        with self._lock:
            if amount > self._free:
                limit = f"{self._total} ({setting_name('max_memory_bytes')})"
                if held + amount <= self._total:
                    raise Problem(
                        429, "busy", f"other large requests fill the memory, whose limit is {limit}"
                    )
                needed = held + amount if amount < 10**30 else "over 10^30"
                raise TooLarge(f"the request needs {needed} bytes of memory, past the limit of {limit}")
            self._free -= amount


class Lease:
    """One request's share of the budget."""

    __slots__ = ("_budget", "_held", "_kept")

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._held = 0
        self._kept = False

    def grow(self, amount: int) -> None:
        self._budget.change(amount, self._held)
        self._held += amount

    def keep(self) -> None:
        """Outlive the `with` block: the caller will call `release`."""
        self._kept = True

    def release(self) -> None:
        if self._held:
            self.grow(-self._held)

    def __enter__(self) -> "Lease":
        return self

    def __exit__(self, *_: object) -> None:
        if not self._kept:
            self.release()
