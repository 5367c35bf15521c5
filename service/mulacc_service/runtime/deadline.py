"""The clock behind the limits on work, for a product whose estimate was far too low."""

import threading
from dataclasses import dataclass

from mulacc import Control
from mulacc.errors import Cancelled
from mulacc.metrics import Metrics
from mulacc.running.prepared import Prepared

# Products share the cores, so one may honestly take several times its estimate.
OVERRUN = 4
GRACE_SECONDS = 2.0


class Overrun(Cancelled):
    """A product was stopped by the clock. As after any cancellation, c may have been partly written."""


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
        seconds = min(OVERRUN * self.limit + GRACE_SECONDS, threading.TIMEOUT_MAX)
        expired = threading.Event()

        def expire() -> None:
            expired.set()
            control.cancel()

        timer = threading.Timer(seconds, expire)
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
        limit = f"{self.limit:g} ({self.setting})"
        raise Overrun(f"the product was stopped after {seconds:g} s, far past the limit of {limit}")
