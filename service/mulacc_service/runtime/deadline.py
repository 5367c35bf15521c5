"""The clock behind the limits on work, for a product whose estimate was far too low, and for a file."""

import threading
import time
from dataclasses import dataclass

from mulacc import Control
from mulacc.errors import Cancelled
from mulacc.metrics import Metrics
from mulacc.running.prepared import Prepared

# Products share the cores, so one may honestly take several times its estimate.
OVERRUN = 4
GRACE_SECONDS = 2.0


class Overrun(Cancelled):
    """Work was stopped by the clock. As after any cancellation, c may have been partly written."""


class Clock:
    """For work that polls, on one thread. It counts from the first poll, and not while the thread waits."""

    def __init__(self, what: str, limit: float, setting: str, control: Control) -> None:
        self._what, self._limit, self._setting, self._control = what, limit, setting, control
        self._start: float | None = None

    def check(self) -> None:
        if self._control.cancelled:
            raise Cancelled(f"{self._what} was cancelled")
        self._start = time.thread_time() if self._start is None else self._start
        if time.thread_time() - self._start > _allowed(self._limit):
            raise _overrun(self._what, self._limit, self._setting)


@dataclass(frozen=True, slots=True)
class Timed:
    """A product that is cancelled once it has run for several times `limit` seconds."""

    prepared: Prepared
    limit: float
    setting: str

    @property
    def writes_inputs(self) -> bool:
        return self.prepared.writes_inputs

    @property
    def cost(self) -> float:
        return self.prepared.cost

    def run(self, control: Control | None = None) -> Metrics:
        control = control or Control()
        expired = threading.Event()

        def expire() -> None:
            expired.set()
            control.cancel()

        timer = threading.Timer(_allowed(self.limit), expire)
        timer.start()
        try:
            metrics = self.prepared.run(control)
        except Cancelled:
            if not expired.is_set():
                raise
        else:
            if not expired.is_set():
                return metrics
        finally:
            timer.cancel()
        raise _overrun("the product", self.limit, self.setting)


def _allowed(limit: float) -> float:
    return min(OVERRUN * limit + GRACE_SECONDS, threading.TIMEOUT_MAX)


def _overrun(what: str, limit: float, setting: str) -> Overrun:
    return Overrun(
        f"{what} was stopped after {_allowed(limit):g} s, far past the limit of {limit:g} ({setting})"
    )
