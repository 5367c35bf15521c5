"""Runs one request: on the event loop, in a group, on a thread, or as a job."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from mulacc import Control
from mulacc.metrics import Metrics
from mulacc.running.prepared import Prepared
from mulacc.store import Buffer, Change, Condition, Group, Key, Outcome, View, Work
from mulacc.store.operands import Arrays
from mulacc_service.refusals import check_limit
from mulacc_service.runtime.asked import Asked, Locked, NotQuick
from mulacc_service.runtime.deadline import Timed
from mulacc_service.runtime.jobs import Job, Needs
from mulacc_service.runtime.problems import read_only
from mulacc_service.runtime.service import Service
from mulacc_service.settings import Settings, setting_name

QUICK_SECONDS = 0.001
LONG_SECONDS = 0.05


@dataclass(frozen=True, slots=True)
class Terms:
    """What a request's headers ask for."""

    key: Key | None
    condition: Condition


def check_cost(settings: Settings, limit: str, seconds: float, what: str, pointer: str = "") -> None:
    """`limit` is the name of the setting: that for a client who waits, or that for a job."""
    if seconds > getattr(settings, limit):
        advice = "; send Prefer: respond-async for a job" if limit == "max_sync_seconds" else ""
        check_limit(settings, limit, seconds, f"{what} about {{}} s", pointer, advice)


def timed(settings: Settings, limit: str, prepared: Prepared) -> Timed:
    return Timed(prepared, getattr(settings, limit), setting_name(limit))


class Task(ABC):
    """All that one request asks of the verbs, as one transaction. Use it on a worker thread."""

    def __init__(self, service: Service, asked: Sequence[Asked]) -> None:
        self._service, self._settings, self.asked = service, service.settings, asked

    @abstractmethod
    def preview(self) -> Needs:
        """Refuse now what a job would be refused for later, as far as that can be known."""

    @abstractmethod
    def _work(self, limit: str, **terms: Any) -> Work: ...

    @property
    def rolls_back(self) -> bool:
        """Whether stopping midway leaves every buffer whole."""
        return all(x.durability == "journal" or x.into or not x.targets for x in self.asked)

    def progress(self, control: Control) -> float:
        return control.progress

    def only_read(self) -> None:
        """For a key that may not write."""
        for asked in self.asked:
            if asked.targets:
                raise read_only("write into a buffer")
            asked.spare_buffers("a read-only key may not write a buffer")

    def run(self, terms: Terms, control: Control) -> Outcome:
        """Run it for a client that is waiting."""
        with ExitStack() as stack:

            def take_turn(prepared: Prepared) -> None:
                if prepared.cost > LONG_SECONDS or any(x.has_a_long_answer for x in self.asked):
                    stack.enter_context(self._service.workers.slot(control))

            return self._accumulate(take_turn, terms, control, background=False)

    def run_job(self, terms: Terms, job: Job) -> bytes:
        return self._accumulate(
            lambda _: job.start(self.progress), terms, job.control, background=True
        ).answer

    def _accumulate(
        self, starting: Callable[[Prepared], None], terms: Terms, control: Control, *, background: bool
    ) -> Outcome:
        """`starting` is called once, when every lock is held."""
        with ExitStack() as stack:
            if sharing := [x for x in self.asked if x.shares_memory]:
                auto = stack.enter_context(self._service.workspaces.share())
                for asked in sharing:
                    asked.options["auto"] = auto
            work = self._work(
                "max_job_seconds" if background else "max_sync_seconds",
                key=terms.key,
                condition=terms.condition,
                control=control,
                patient=background,
                starting=starting,
            )
            return self._service.store.accumulate(work)


class Call(Task):
    """A request for one verb. `quickly` may run on the event loop."""

    def __init__(self, service: Service, asked: Asked) -> None:
        super().__init__(service, [asked])
        self._asked = asked

    def quickly(self) -> bytes | None:
        """The answer to a product of inline operands, unless that would keep the event loop waiting."""
        if self._asked.options["verify"]:  # Its time is the hardest to foresee.
            return None
        self._asked.quick = True
        try:
            prepared = self._prepare(self._asked.operands, "max_sync_seconds")
        except NotQuick:
            return None
        return self._answer(prepared.run(), ()) if prepared.cost <= QUICK_SECONDS else None

    def join(self, group: Group, terms: Terms) -> Outcome | None:
        """Run it in the group, unless it is too much for one."""
        if self._asked.options["verify"]:
            return None
        self._asked.quick = True

        def prepare(arrays: Arrays, locked: Locked) -> Prepared:
            return self._prepare(arrays, "max_sync_seconds", locked)

        try:
            return group.add(self._change(prepare, key=terms.key, condition=terms.condition))
        except NotQuick:
            return None

    def preview(self) -> Needs:
        asked = self._asked
        prepared = self._service.store.preview(
            lambda mapped: self._prepare(mapped.operands(asked.field, asked.operands)[0], "max_job_seconds")
        )
        asked.forget()
        used = frozenset(x.name for x in asked.operands.values() if isinstance(x, View)).union(asked.targets)
        return Needs(used, frozenset(asked.targets) if prepared and not prepared.writes_inputs else used)

    def _work(self, limit: str, **terms: Any) -> Change:
        return self._change(
            lambda arrays, locked: timed(self._settings, limit, self._prepare(arrays, limit, locked)), **terms
        )

    def _change(self, prepare: Callable[[Arrays, Locked], Prepared], **terms: Any) -> Change:
        asked, locked = self._asked, dict[str, tuple[View, Buffer]]()
        return Change(
            asked.field,
            asked.operands,
            lambda arrays: asked.for_store(prepare(arrays, locked)),
            self._answer,
            asked.durability,
            asked.result,
            asked.into,
            lambda role, view, buffer: locked.update({role: (view, buffer)}),
            **terms,
        )

    def _prepare(self, arrays: Arrays, limit: str, locked: Locked | None = None) -> Prepared:
        prepared = self._asked.prepare(arrays, locked)
        check_cost(self._settings, limit, prepared.cost, "the product needs")
        return prepared

    def _answer(self, metrics: Metrics, buffers: Sequence[Buffer]) -> bytes:
        self._service.monitor.product(self._asked.verb.name, metrics.seconds)
        return self._asked.answer(metrics, buffers)
