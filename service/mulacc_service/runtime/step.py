"""One step of /steps: how its rounds are checked, and how each is run."""

import itertools
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from mulacc import Control
from mulacc.errors import MulaccError
from mulacc.metrics import Metrics
from mulacc.running.prepared import Prepared
from mulacc.running.repeating import is_repeatable, repeater
from mulacc.running.verb import Role
from mulacc.store import Buffer, Mapped, Update, View
from mulacc_service.runtime.asked import Asked
from mulacc_service.runtime.problems import Problem
from mulacc_service.runtime.rounds import Track, advanced

# What a round of a step costs beside its arithmetic: if it keeps its plan, and if it is planned anew.
_REPEATED_SECONDS, PLANNED_SECONDS = 1e-5, 3e-4
_MOST_REPEATED = 4096  # rounds whose values are checked at once


@contextmanager
def naming_step(index: int, round: int = 0) -> Iterator[None]:
    """Make a refusal point to the step. Steps and rounds are counted from 0."""
    try:
        yield
    except (MulaccError, Problem) as error:
        error.detail = f"step {index}{f', in round {round}' if round else ''}: {error.detail}"
        error.pointer, error.args = f"/steps/{index}{error.pointer}", (error.detail,)
        raise


class Step:
    """`cost` is that of one round, and `borrows` whether any of the rounds that were checked does."""

    def __init__(self, index: int, asked: Asked) -> None:
        self.index, self.asked = index, asked
        self.views: dict[str, View] = {role: x for role, x in asked.operands.items() if isinstance(x, View)}
        self.cost, self.borrows = PLANNED_SECONDS, False
        self.written: Collection[str] = ()  # the buffers that any step writes
        self.charge: Callable[[float], None] = lambda seconds: None  # is told the cost of each new plan
        self._meets = False  # whether two of its views overlap in only some rounds
        self._layouts: int | None = None  # those of the update, when this step was last planned
        self._repeat: Callable[[int], Metrics] | None = None
        self._repeated = range(0)

    def tracks(self, mapped: Mapped, rounds: range, roles: list[str]) -> dict[str, Track]:
        """Refuses a view that leaves its buffer."""
        ends = []
        for round in (rounds[0], rounds[-1]):
            with naming_step(self.index, round):
                views = {role: self._view(role, round) for role in roles}
                ends.append(mapped.operands(self.asked.field, views, _admit)[1])
        return {role: Track(*ends[0][role], ends[1][role][1], len(rounds)) for role in roles}

    def check(self, mapped: Mapped, rounds: range, tracks: list[Track]) -> None:
        """Of rounds on buffers of the same shapes, plan the first, and those where two views first meet."""
        meetings = [one.meeting(other) for one, other in itertools.combinations(tracks, 2)]
        self._meets |= any(meetings)
        self.cost = 0.0
        for number in sorted({0, *(number for meeting in meetings for number in meeting[:2])}):
            with naming_step(self.index, rounds[number]):
                prepared = self.asked.prepare(self._arrays(mapped, rounds[number]))
            beside = _REPEATED_SECONDS if is_repeatable(prepared) and not self._meets else PLANNED_SECONDS
            self.cost, self.borrows = (
                max(self.cost, prepared.cost + beside),
                self.borrows or prepared.writes_inputs,
            )

    def run(self, update: Update, round: int, rounds: int, control: Control) -> Metrics:
        """Its results are in their buffers afterwards."""
        asked = self.asked
        if self._repeat and round in self._repeated and self._layouts == update.layouts:
            metrics = self._repeat(round)
        else:
            with naming_step(self.index, round):
                metrics = self._run_anew(update, range(round, min(round + _MOST_REPEATED, rounds)), control)
        if asked.targets and not asked.in_place:
            for name, content in zip(asked.targets, asked.contents(), strict=True):
                update.put(name, *content)
        if not self._repeat and (asked.targets or round < rounds - 1):
            asked.release()
        return metrics

    def _run_anew(self, update: Update, rounds: range, control: Control) -> Metrics:
        asked, arrays = self.asked, self._arrays(update, rounds[0])
        for role, array in arrays.items():
            if role not in self.views and asked.verb.roles[role] is not Role.READ and rounds[1:]:
                arrays[role] = array.copy()  # Every round starts from the request's values.
        still = {
            role: x
            for role, x in self.views.items()
            if x.name not in self.written and role not in asked.advances
        }
        locked = {role: (view, update.find(view.name)) for role, view in still.items()}
        prepared = asked.prepare(arrays, locked, object())
        if prepared.writes_inputs and not self.borrows:  # The journal does not have them.
            asked.spare_buffers("this step could not be planned before the steps that it depends on had run")
            prepared = asked.prepare(arrays)
        self.charge(prepared.cost)
        # A plan is worth keeping only once the buffers have stayed the same for a whole round.
        settled, self._layouts = self._layouts == update.layouts, update.layouts
        self._repeat = None
        if settled and rounds[0] not in self._repeated:
            self._repeat, self._repeated = self._repeater(update, prepared, arrays, rounds, control), rounds
        return self._repeat(rounds[0]) if self._repeat else prepared.run(control)

    def _repeater(
        self, update: Update, prepared: Prepared, arrays: dict[str, Any], rounds: range, control: Control
    ) -> Callable[[int], Metrics] | None:
        if len(rounds) < 2 or self._meets or not is_repeatable(prepared) or "c" in arrays.keys() - self.views:
            return None
        planned = dict(zip(prepared.operands.names, prepared.operands.arrays, strict=True))
        moves, last = {}, self._arrays(update, rounds[-1])
        for role in self.views:
            if role in prepared.operands.patterns and role not in self.asked.advances:
                continue
            if not isinstance(arrays[role], np.ndarray) or not np.may_share_memory(
                arrays[role], planned[role]
            ):
                return None
            moves[role] = (last[role].ctypes.data - arrays[role].ctypes.data) // (len(rounds) - 1)
        if not (run := repeater(prepared, moves, len(rounds), control)):
            return None
        start, zeros = rounds[0], None if "c" in arrays else planned["c"]

        def repeat(round: int) -> Metrics:
            if zeros is not None:
                zeros.fill(0)
            return run(round - start)

        return repeat

    def _view(self, role: str, round: int) -> View:
        return advanced(self.views[role], self.asked.advances.get(role), round)

    def _arrays(self, mapped: Mapped, round: int) -> dict[str, Any]:
        operands = self.asked.operands | {role: self._view(role, round) for role in self.views}
        return mapped.operands(self.asked.field, operands, _admit)[0]


def _admit(role: str, view: View, buffer: Buffer) -> None:
    view.check_state(buffer, f"/{role}")
