"""The threads that blocking work runs on, and the admission of work to them."""

import asyncio
import contextvars
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from starlette.requests import Request

from mulacc import Control
from mulacc.errors import Cancelled
from mulacc_service.runtime.problems import Problem
from mulacc_service.settings import Settings, setting_name

T = TypeVar("T")


class Workers:
    """A thread for each admitted request, so that one which waits for a lock holds up no other."""

    def __init__(self, settings: Settings) -> None:
        self._limit = settings.max_queue
        self._threads = ThreadPoolExecutor(settings.max_queue, "request")
        self._slots = threading.Semaphore(settings.max_running)
        self._controls: set[Control] = set()
        self.active = 0
        # Parsing holds the interpreter's lock: more at once would only take memory and delay the event loop.
        self._decoding = asyncio.Semaphore(2)

    @contextmanager
    def admitted(self) -> Iterator[None]:
        """A place in the queue, taken on the event loop."""
        if self.active >= self._limit:
            detail = f"{self._limit} requests are at work or waiting, the limit ({setting_name('max_queue')})"
            raise Problem(429, "busy", detail)
        self.active += 1
        try:
            yield
        finally:
            self.active -= 1

    def start(self, work: Callable[[], T]) -> asyncio.Future[T]:
        """Run `work` for a request that has been admitted."""
        return asyncio.get_running_loop().run_in_executor(self._threads, contextvars.copy_context().run, work)

    async def run(self, work: Callable[[], T]) -> T:
        """Admit `work`, and wait for it."""
        with self.admitted():
            return await self.start(work)

    async def decode(self, work: Callable[[], T], *, small: bool) -> T:
        """Like `start`, for work that parses a body. All but `small` ones take turns."""
        if small:
            return await self.start(work)
        async with self._decoding:
            return await self.start(work)

    async def run_cancellable(self, work: Callable[[Control], T], watched: Request | None) -> T:
        """Like `start`, but shutdown cancels the work, and so does a hang-up of the `watched` client."""
        control = Control()
        self._controls.add(control)
        watcher = asyncio.create_task(_cancel_on_hang_up(watched, control)) if watched is not None else None
        try:
            return await self.start(lambda: work(control))
        finally:
            self._controls.discard(control)
            control.cancel()  # for when this task is itself cancelled, and the thread is still at work
            if watcher:
                watcher.cancel()

    @contextmanager
    def slot(self, control: Control) -> Iterator[None]:
        """A turn to compute something long. Take it after any lock, so that its holder never waits."""
        while not self._slots.acquire(timeout=0.1):
            if control.cancelled:
                raise Cancelled
        try:
            yield
        finally:
            self._slots.release()

    def cancel(self) -> None:
        for control in self._controls:
            control.cancel()

    def close(self) -> None:
        self._threads.shutdown()


async def hang_up(request: Request) -> None:
    """Return when the client has gone. The request's body must not be needed any more."""
    while (await request.receive())["type"] != "http.disconnect":
        pass


async def _cancel_on_hang_up(request: Request, control: Control) -> None:
    await hang_up(request)
    control.cancel()
