"""A bound on the JSON and the inline arrays that all requests together hold in memory."""

import threading

from mulacc_service.runtime.problems import Problem
from mulacc_service.settings import MIB, Settings, setting_name


class Budget:
    """Enough for four requests of the largest size, or one whose three operands grow most as arrays."""

    def __init__(self, settings: Settings) -> None:
        body, result = settings.max_body_bytes, settings.max_result_bytes
        self._free = max(4 * (body + result), 13 * body + result, 64 * MIB)
        self._lock = threading.Lock()

    def change(self, amount: int) -> None:
        with self._lock:
            if amount > self._free:
                limits = f"{setting_name('max_body_bytes')}, and {setting_name('max_result_bytes')}"
                raise Problem(429, "busy", f"other large requests fill the memory for JSON (set by {limits})")
            self._free -= amount


class Lease:
    """One request's share of the budget."""

    __slots__ = ("_budget", "_held", "_kept")

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._held = 0
        self._kept = False

    def grow(self, amount: int) -> None:
        self._budget.change(amount)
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
