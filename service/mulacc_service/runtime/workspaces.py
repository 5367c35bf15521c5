"""How products that ask for `"workspace_bytes": "auto"` share the memory."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from mulacc.operands.options import Auto
from mulacc.planner import WORKSPACE_PER_THREAD
from mulacc_service.settings import Settings


class Workspaces:
    """One product at a time may take up to half of the free memory. All the others share a quarter."""

    def __init__(self, settings: Settings) -> None:
        self.alone = Auto(settings.max_workspace_bytes)
        self._settings = settings
        self._large = threading.Lock()

    @contextmanager
    def share(self) -> Iterator[Auto]:
        """What "auto" means for a product that is planned and run within the block."""
        if not self._large.acquire(blocking=False):
            at_once, default = 2 * self._settings.max_running, self._settings.threads * WORKSPACE_PER_THREAD
            yield Auto(min(max(Auto().cap() // (2 * at_once), default), self.alone.most_bytes))
            return
        try:
            yield self.alone
        finally:
            self._large.release()
