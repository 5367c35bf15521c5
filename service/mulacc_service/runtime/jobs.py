"""Products that run in the background. They live in memory: a restart rolls them back and forgets them."""

import asyncio
import contextvars
import json
import secrets
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

from mulacc import Control
from mulacc.errors import Cancelled, InvalidRequest
from mulacc.store import Key
from mulacc_service.refusals import excerpt
from mulacc_service.runtime.budget import Lease
from mulacc_service.runtime.deadline import Overrun
from mulacc_service.runtime.problems import Problem, problem_of
from mulacc_service.schemas.products import JobState
from mulacc_service.settings import Settings, setting_name

MAX_FINISHED = 10_000


class Needs(NamedTuple):
    """The buffers that a job uses, and those of them that it writes or borrows."""

    used: frozenset[str] = frozenset()
    written: frozenset[str] = frozenset()


class Job:
    """One product. Only its thread changes `state`, until the job has finished."""

    def __init__(self, work: Callable[["Job"], bytes], key: Key | None, lease: Lease, needs: Needs) -> None:
        self.id = f"{time.time_ns():016x}{secrets.token_hex(4)}"  # They are listed in this order.
        self.key, self.lease, self.needs = key, lease, needs
        self._work: Callable[[Job], bytes] | None = work
        self.context = contextvars.copy_context()
        self.control = Control()
        self.state: JobState = "queued"
        self.ending = b""
        """The `result` or `error` member, as JSON."""
        self.finished = asyncio.Event()
        self._progress = 0.0
        self._measure: Callable[[Control], float] = lambda _: 0.0

    def start(self, measure: Callable[[Control], float]) -> None:
        """`measure` gives the part that is done. Any thread may ask it."""
        self.state, self._measure = "running", measure

    def describe(self, *, with_result: bool = True) -> bytes:
        state = self.state
        # A product that has been computed is not done until it is on disk.
        self._progress = (
            1.0 if state == "done" else max(self._progress, min(self._measure(self.control), 0.999))
        )
        head = f'{{"id":"{self.id}","state":"{state}","progress":{self._progress:.6g}'
        ended = state == "failed" or (state == "done" and with_result)
        return b"".join([head.encode(), self.ending if ended else b"", b"}"])

    def drop_work(self) -> Callable[["Job"], bytes] | None:
        """So that a finished job does not keep its operands."""
        work, self._work = self._work, None
        return work

    def run(self) -> None:
        work = self.drop_work()
        assert work
        try:
            self.ending = b"".join([b',"result":', work(self)])
            self.state = "done"
        except Exception as error:
            self.ending = b',"error":' + json.dumps(problem_of(error).document()).encode()
            wanted = isinstance(error, Cancelled) and not isinstance(error, Overrun)
            self.state = "cancelled" if wanted else "failed"
        finally:  # The measure would keep the operands.
            done = self._measure(self.control)
            self._measure = lambda _: done


class Jobs:
    """The queue and the finished jobs, oldest first. Used from the event loop only."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._threads = ThreadPoolExecutor(settings.max_running, "job")
        self._unfinished: dict[str, Job] = {}
        self._started: set[str] = set()
        self._finished: dict[str, tuple[Job, float]] = {}
        self._by_key: dict[str, Job] = {}
        self._kept_bytes = 0

    def __len__(self) -> int:
        return len(self._unfinished)

    def repeated(self, key: Key | None) -> Job | None:
        """The job that an earlier request with this key started, unless it came to nothing."""
        self._expire()
        job = self._by_key.get(key.text) if key else None
        if job is None or job.state in ("failed", "cancelled"):
            return None
        if job.key != key:
            raise InvalidRequest("this Idempotency-Key was used for another request; use a new key")
        return job

    def submit(self, work: Callable[[Job], bytes], key: Key | None, lease: Lease, needs: Needs) -> Job:
        if job := self.repeated(key):
            return job
        if len(self) >= self._settings.max_queue:
            raise Problem(
                429, "busy", f"{len(self)} jobs are unfinished, the limit ({setting_name('max_queue')})"
            )
        job = Job(work, key, lease, needs)
        lease.keep()
        self._unfinished[job.id] = job
        self._start_next()
        if key:
            self._by_key[key.text] = job
        return job

    def find(self, job_id: str) -> Job:
        self._expire()
        if job := self._unfinished.get(job_id) or self._finished.get(job_id, (None,))[0]:
            return job
        kept = f"a finished job is kept for {self._settings.job_seconds:g} s, and none outlives a restart"
        raise Problem(404, "not_found", f"there is no job {excerpt(job_id)}: {kept}")

    def page(self, after: str, limit: int) -> list[Job]:
        """The first jobs whose ids follow `after`, which is oldest first."""
        self._expire()
        jobs = [*self._unfinished.values(), *(job for job, _ in self._finished.values())]
        return sorted((job for job in jobs if job.id > after), key=lambda job: job.id)[:limit]

    def buffers(self) -> set[str]:
        """Those that unfinished jobs need. Any thread may ask."""
        return {name for job in self._unfinished.copy().values() for name in job.needs.used}

    def cancel(self, job: Job) -> None:
        """Begin to stop a job. One that is already committing still ends as done."""
        if job.id in self._unfinished:
            job.control.cancel()
            if job.id not in self._started:
                job.state = "cancelled"
                job.drop_work()
                self._finish(job)

    def cancel_all(self) -> None:
        for job in reversed([*self._unfinished.values()]):  # The latest first, so that none is started.
            self.cancel(job)

    def close(self) -> None:
        self._threads.shutdown()

    def _start_next(self) -> None:
        """A job that would only wait for an earlier one's buffers leaves its turn to a later one."""
        used, written, loop = set[str](), set[str](), asyncio.get_running_loop()
        for job in self._unfinished.values():
            free = written.isdisjoint(job.needs.used) and used.isdisjoint(job.needs.written)
            if free and job.id not in self._started and len(self._started) < self._settings.max_running:
                self._started.add(job.id)
                running = loop.run_in_executor(self._threads, job.context.run, job.run)
                running.add_done_callback(partial(self._finish, job))
            used, written = used | job.needs.used, written | job.needs.written

    def _finish(self, job: Job, _: object = None) -> None:
        job.lease.release()
        self._started.discard(job.id)
        del self._unfinished[job.id]
        self._finished[job.id] = job, time.monotonic() + self._settings.job_seconds
        self._kept_bytes += len(job.ending)
        job.finished.set()
        self._expire()
        self._start_next()

    def _expire(self) -> None:
        most = 4 * self._settings.max_result_bytes + 4096 * MAX_FINISHED
        while self._finished:
            job, expiry = next(iter(self._finished.values()))
            if expiry > time.monotonic() and len(self._finished) <= MAX_FINISHED and self._kept_bytes <= most:
                return
            del self._finished[job.id]
            self._kept_bytes -= len(job.ending)
            if job.key and self._by_key.get(job.key.text) is job:
                del self._by_key[job.key.text]
