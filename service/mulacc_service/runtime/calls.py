"""Runs one request for any verb: on the event loop, in a group, on a thread, or as a job."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import Any

from mulacc import Control
from mulacc.fields.limbs import Array
from mulacc.running.prepared import Prepared
from mulacc.store import Change, Condition, Group, Key, Outcome, View
from mulacc_service.refusals import check_limit
from mulacc_service.runtime.asked import Asked, NotQuick
from mulacc_service.runtime.deadline import Timed
from mulacc_service.runtime.jobs import Job, Needs
from mulacc_service.runtime.service import Service
from mulacc_service.settings import setting_name

QUICK_SECONDS = 0.001
LONG_SECONDS = 0.05


@dataclass(frozen=True, slots=True)
class Terms:
    """What a request's headers ask for."""

    key: Key | None
    condition: Condition


class Call:
    """Apart from `quickly`, use it on a worker thread."""

    def __init__(self, service: Service, asked: Asked) -> None:
        self._service, self._settings, self._asked = service, service.settings, asked

    @property
    def rolls_back(self) -> bool:
        """Whether stopping midway leaves every buffer whole."""
        return self._asked.durability == "journal" or not self._asked.changes_a_buffer

    def quickly(self) -> bytes | None:
        """The answer to a product of inline operands, unless that would keep the event loop waiting."""
        if self._asked.options["verify"]:  # Its time is the hardest to foresee.
            return None
        self._asked.quick = True
        try:
            prepared = self._prepare(self._asked.operands, "max_sync_seconds")
        except NotQuick:
            return None
        return self._asked.answer(prepared.run(), None) if prepared.cost <= QUICK_SECONDS else None

    def join(self, group: Group, terms: Terms) -> Outcome | None:
        """Run it in the group, unless it is too much for one."""
        if self._asked.options["verify"]:
            return None
        self._asked.quick = True
        try:
            return group.add(
                self._change(lambda x: self._asked.for_store(self._prepare(x, "max_sync_seconds")), terms)
            )
        except NotQuick:
            return None

    def run(self, terms: Terms, control: Control) -> Outcome:
        """Run the product for a client that is waiting."""
        with ExitStack() as stack:

            def take_turn(prepared: Prepared) -> None:
                if prepared.cost > LONG_SECONDS or self._asked.has_a_long_answer:
                    stack.enter_context(self._service.workers.slot(control))

            return self._accumulate(take_turn, terms, control, background=False)

    def preview(self) -> Needs:
        """Refuse now what a job would be refused for later, as far as that can be known."""
        prepared = self._service.store.preview(
            self._asked.field, self._asked.operands, partial(self._prepare, limit="max_job_seconds")
        )
        self._asked.forget()
        names = {role: view.name for role, view in self._asked.operands.items() if isinstance(view, View)}
        written = (
            name
            for role, name in names.items()
            if role == self._asked.result or not prepared or prepared.writes_inputs
        )
        return Needs(frozenset(names.values()), frozenset(written))

    def run_job(self, terms: Terms, job: Job) -> bytes:
        return self._accumulate(lambda _: job.start(), terms, job.control, background=True).answer

    def _accumulate(
        self, starting: Callable[[Prepared], None], terms: Terms, control: Control, *, background: bool
    ) -> Outcome:
        """`starting` is called once, when every lock is held."""
        limit = "max_job_seconds" if background else "max_sync_seconds"
        seconds = getattr(self._settings, limit)
        with ExitStack() as stack:
            if self._asked.shares_memory:
                self._asked.options["auto"] = stack.enter_context(self._service.workspaces.share())

            def prepare(arrays: dict[str, Array]) -> Prepared:
                return self._asked.for_store(
                    Timed(self._prepare(arrays, limit), seconds, setting_name(limit))
                )

            change = self._change(prepare, terms, control=control, patient=background, starting=starting)
            return self._service.store.accumulate(change)

    def _change(self, prepare: Callable[[dict[str, Array]], Prepared], terms: Terms, **more: Any) -> Change:
        return Change(
            self._asked.field,
            self._asked.operands,
            prepare,
            self._asked.answer,
            self._asked.durability,
            terms.key,
            terms.condition,
            result=self._asked.result,
            **more,
        )

    def _prepare(self, arrays: dict[str, Array], limit: str) -> Prepared:
        prepared = self._asked.prepare(arrays)
        if prepared.cost > getattr(self._settings, limit):
            advice = "; send Prefer: respond-async for a job" if limit == "max_sync_seconds" else ""
            check_limit(self._settings, limit, prepared.cost, "the product needs about {} s", advice=advice)
        return prepared
