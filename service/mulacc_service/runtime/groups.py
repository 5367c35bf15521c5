"""Small products on buffers. One thread takes all that are waiting, and commits them together."""

import asyncio
import contextvars
import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from mulacc.store import Group, Locked, Outcome, Store

MOST_IN_A_GROUP = 64
# A product whose buffer is in use tries again so often. In the end it queues for the lock, as any other does.
RETRY_SECONDS, PATIENCE_SECONDS = 0.002, 0.25

Work = Callable[[Group], Outcome | None]


@dataclass(slots=True)
class _Member:
    work: Work
    context: contextvars.Context
    future: asyncio.Future[Outcome | None]
    deadline: float
    ending: Outcome | Exception | None = None


class Groups:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._arrivals: queue.SimpleQueue[_Member | None] = queue.SimpleQueue()
        self._open = True
        self._thread = threading.Thread(target=self._serve, name="groups", daemon=True)
        self._thread.start()

    def run(self, work: Work) -> asyncio.Future[Outcome | None]:
        """What `work` gives, once that is durable. None if it declined, or its buffers stayed in use."""
        future = asyncio.get_running_loop().create_future()
        self._arrivals.put(
            _Member(work, contextvars.copy_context(), future, time.monotonic() + PATIENCE_SECONDS)
        )
        return future

    def close(self) -> None:
        self._arrivals.put(None)
        self._thread.join()

    def _serve(self) -> None:
        waiting: list[_Member] = []
        while self._open or waiting:
            waiting = self._run_group(waiting + self._arrived(RETRY_SECONDS if waiting else None))

    def _arrived(self, seconds: float | None) -> list[_Member]:
        with suppress(queue.Empty):
            if member := self._arrivals.get(timeout=seconds):
                return [member]
            self._open = False
        return []

    def _run_group(self, members: list[_Member]) -> list[_Member]:
        """Gives those that must wait."""
        ended, waiting = list[_Member](), list[_Member]()
        try:
            with self._store.group() as group:
                while members:
                    member = members.pop(0)
                    (ended if _joins(member, group) else waiting).append(member)
                    if not members and len(ended) < MOST_IN_A_GROUP:
                        members = self._arrived(0)
        except Exception as error:  # Even a refusal may rest on a change that is now void.
            for member in ended:
                member.ending = error
        for loop in {member.future.get_loop() for member in ended}:
            with suppress(RuntimeError):  # The loop has closed.
                loop.call_soon_threadsafe(_tell, [x for x in ended if x.future.get_loop() is loop])
        return waiting


def _joins(member: _Member, group: Group) -> bool:
    try:
        member.ending = member.context.run(member.work, group)
    except Locked:
        return time.monotonic() > member.deadline
    except Exception as error:
        member.ending = error
    return True


def _tell(members: list[_Member]) -> None:
    for member in members:
        if member.future.done():
            continue
        if isinstance(member.ending, Exception):
            member.future.set_exception(member.ending)
        else:
            member.future.set_result(member.ending)
