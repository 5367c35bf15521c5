"""The state of one running server."""

import asyncio
import logging
import threading
from typing import Any

from starlette.requests import Request

from mulacc.cluster import BackendUnavailable, Cluster
from mulacc.errors import InvalidRequest, MulaccError
from mulacc.fields import Field
from mulacc.running.verb import Verb
from mulacc.store import Limits, Store
from mulacc.verbs import VERBS
from mulacc_service.runtime.budget import Budget
from mulacc_service.runtime.cache import Cache
from mulacc_service.runtime.formula_store import FormulaStore
from mulacc_service.runtime.groups import Groups
from mulacc_service.runtime.jobs import Jobs
from mulacc_service.runtime.keys import Keys
from mulacc_service.runtime.monitoring import Monitor
from mulacc_service.runtime.workers import Workers
from mulacc_service.runtime.workspaces import Workspaces
from mulacc_service.settings import Settings, setting_name


class Service:
    """What the routes share."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.stopping = False
        self.budget = Budget(settings)
        self.workspaces = Workspaces(settings)
        self.cache = Cache(settings.cache_bytes, lambda name: self.store.describe(name))
        self.workers = Workers(settings)
        self.jobs = Jobs(settings)
        self.formulas = FormulaStore(settings.data_dir.expanduser() / "formulas", settings.max_formulas)
        self.familiar: dict[tuple[Any, ...], Field] = {}
        """The kinds of product that have run lately, so that nothing slow is left to set up for them."""
        self.keys = Keys(settings)
        self._store: Store | None = None
        self._closing = threading.Event()
        self.monitor = Monitor()
        self.monitor.gauge("active_requests", "Requests at work or waiting.", lambda: self.workers.active)
        self.monitor.gauge("unfinished_jobs", "Jobs queued or running.", lambda: len(self.jobs))
        self.monitor.gauge("cache_bytes", "Bytes that are kept of stored inputs.", lambda: self.cache.nbytes)
        self.monitor.gauge("buffers", "Stored buffers.", lambda: self.store.usage().buffers)
        self.monitor.gauge(
            "disk_bytes", "Bytes that count against the quota.", lambda: self.store.usage().bytes
        )

    @property
    def store(self) -> Store:
        assert self._store, "service_of opens the store"
        return self._store

    def open(self) -> None:
        """Take the data directory, and roll back whatever a crash left in it."""
        if self._store is None:
            settings = self.settings
            limits = Limits(
                max_buffer_bytes=settings.max_buffer_bytes,
                max_disk_bytes=settings.max_disk_bytes,
                lock_wait_seconds=settings.lock_wait_seconds,
                key_seconds=settings.key_seconds,
            )
            self._store = Store(settings.data_dir.expanduser(), limits)
            self.groups = Groups(self._store)
            self._closing.clear()
            self._reaper = threading.Thread(target=self._expire_buffers, name="expiry", daemon=True)
            self._reaper.start()

    def _expire_buffers(self) -> None:
        seconds = self.settings.temporary_seconds
        while not self._closing.wait(min(seconds / 4, 60)):
            try:
                self.cache.sweep()
                if expired := self.store.expire(seconds, self.jobs.buffers()):
                    logging.getLogger("mulacc").info(
                        "deleted %d temporary buffers that had expired", len(expired)
                    )
            except (OSError, MulaccError) as error:
                logging.getLogger("mulacc").error("temporary buffers could not be deleted", exc_info=error)

    def cluster_for(self, verb: type[Verb]) -> Cluster:
        """The cluster that serves `"backend": "dask"`."""
        if not verb.axes:
            served = " and ".join(sorted(each.path() for each in VERBS.values() if each.axes))
            raise InvalidRequest(f"the dask backend serves {served}, not {verb.path()}", "/backend")
        if self.settings.dask_scheduler is None:
            raise BackendUnavailable(
                "this server has no cluster: install it with pip install 'mulacc[dask]', "
                f"and give it a scheduler ({setting_name('dask_scheduler')})"
            )
        return Cluster(self.settings.dask_scheduler)

    def cancel(self) -> None:
        """Begin to roll back everything that is running."""
        self.workers.cancel()
        self.jobs.cancel_all()

    async def close(self) -> None:
        self.cancel()
        await asyncio.to_thread(self.workers.close)
        await asyncio.to_thread(self.jobs.close)
        self._closing.set()
        await asyncio.to_thread(self._reaper.join)
        await asyncio.to_thread(self.groups.close)
        self.store.close()
        self.cache.clear()
        # An application may be started again, as test clients do.
        self._store, self.workers, self.jobs = None, Workers(self.settings), Jobs(self.settings)


def service_of(request: Request) -> Service:
    """The service that `request` came to. It is opened here if the host sent no lifespan events."""
    service: Service = request.app.state.service
    service.open()
    return service
