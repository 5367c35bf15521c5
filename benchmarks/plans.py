"""Runs the plans that the planner rejected beside the one that it chose, in several sizes of workspace."""

import argparse
import itertools
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from benchmarks.grid import cells, work
from benchmarks.grid.cells import Cell
from benchmarks.harness import Clock, duration, hardware, in_turns, mebibytes
from mulacc import planner, prepare_matmul, prepare_polymul
from mulacc.running.execution import PreparedKernel

TOLERANCE = 1.1
"""How many times slower than another plan, or than its choice in less workspace, the choice may be."""

RINGS = {"matrix": ("8bits", "20bits", "31bits", "60bits"), "polynomial": ("257", "998244353", "60bits")}
SIZES = {"matrix": (32, 130, 512, 2048), "polynomial": (100, 256, 3000, 1 << 16, 10**6, 1 << 22)}
WORKSPACES = (0, 1 << 20, planner.WORKSPACE_PER_THREAD, 2 << 30)


@dataclass
class Entrant:
    """A plan that is ready to run. `rank` is its place among the candidates of its workspace."""

    workspace: int
    rank: int
    prepared: PreparedKernel
    seconds: float = 0

    @property
    def plan(self) -> planner.Plan:
        return self.prepared.work.plan


def contest(
    cell: Cell, workspaces: Sequence[int], within: float, budget: float, clock: Clock
) -> list[Entrant]:
    """Times each candidate that is priced `within` so many times the choice. Their results must be equal."""
    operands, matrix = work.make(cell), cell.form == "matrix"
    c, a, b = cell.field.zeros(operands.shape), operands.a, operands.b
    prepare = prepare_matmul if matrix else prepare_polymul
    candidates = planner.matrix_candidates if matrix else planner.polynomial_candidates
    entrants = []
    for workspace in workspaces:
        prepared = prepare(c, a, b, field=cell.field, threads=1, workspace_bytes=workspace)
        assert isinstance(prepared, PreparedKernel)
        geometry = prepared.verb.geometry(*prepared.operands.shapes)
        rejected = candidates(
            planner.pose(prepared.choices, geometry, prepared.operands.obstacle(cell.field, None))
        )[1:]
        choice = prepared.work.plan
        for rank, plan in enumerate([choice, *rejected]):
            if plan.cost <= within * choice.cost:
                ready = replace(prepared, work=prepared.work._replace(plan=plan.built()))
                entrants.append(Entrant(workspace, rank, ready))

    expected = None
    for entrant in entrants:
        c.fill(0)
        entrant.prepared.run()
        expected = c.copy() if expected is None else expected
        if not np.array_equal(c, expected):
            sys.exit(f"{cell}: {entrant.plan.description} differs from {entrants[0].plan.description}.")
    _time(entrants, budget, clock)
    return entrants


def _time(entrants: list[Entrant], budget: float, clock: Clock) -> None:
    """A short run is timed by its own metrics, which leave out the Python that all plans share."""

    def run(entrant: Entrant) -> None:
        native = entrant.prepared.run().seconds
        entrant.seconds = min(entrant.seconds or native, native)

    calls = [partial(run, entrant) for entrant in entrants]
    for entrant, seconds in zip(entrants, in_turns(calls, rounds=2, budget=budget, clock=clock), strict=True):
        entrant.seconds = min(entrant.seconds, seconds)


def ratios(entrants: Sequence[Entrant], choice: Entrant) -> tuple[float, float]:
    """The choice's time over the best in its workspace, and over the best other choice in less."""
    rivals = [x for x in entrants if x.workspace == choice.workspace]
    smaller = [x for x in entrants if x.rank == 0 and x.workspace < choice.workspace]
    others = [x for x in smaller if x.plan.description != choice.plan.description]
    best, best_in_less = (min(x.seconds for x in [choice, *group]) for group in (rivals, others))
    return choice.seconds / best, choice.seconds / best_in_less


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks plans", description=__doc__)
    add = parser.add_argument
    add("--kind", nargs="+", default=[*RINGS], choices=[*RINGS, "square", "read-only"])
    add("--ring", nargs="+", help="spelt as for the grid")
    add("--size", nargs="+", type=cells.parse_size, help="such as 130, 10^7 or 2^20+1")
    add("--workspace", nargs="+", type=_bytes, default=WORKSPACES, help="in bytes, such as 0 or 2^23")
    add("--within", type=float, default=2, help="run the plans priced at most this many times the choice")
    add("--cpu-time", action="store_true", help="time by the process's CPU time, for a busy machine")
    add("--budget", type=float, default=0.2, help="the least seconds of repeated calls in a cell")
    add("-v", "--verbose", action="store_true", help="print every plan's time beside its price")
    return parser


def _bytes(text: str) -> int:
    return 0 if text == "0" else cells.parse_size(text)


def main(words: list[str]) -> None:
    arguments = _parser().parse_args(words)
    clock = time.process_time if arguments.cpu_time else time.perf_counter
    print(f"{hardware()}\n\n{'cell':32}{'workspace':>10}{'choice':>10}  / best  / in less  plan")
    found = []
    for kind in arguments.kind:
        form = cells.KINDS[kind].form
        for ring, size in itertools.product(arguments.ring or RINGS[form], arguments.size or SIZES[form]):
            cell = Cell("plans", kind, ring, size)
            entrants = contest(cell, sorted(arguments.workspace), arguments.within, arguments.budget, clock)
            for entrant in entrants:
                time_taken, plan = duration(entrant.seconds), entrant.plan
                text = f"{plan.description} (priced at {duration(plan.cost)})"
                if entrant.rank == 0:
                    found.append(ratios(entrants, entrant))
                    start = f"{cell!s:32}{mebibytes(entrant.workspace):>10}{time_taken:>10}"
                    print(f"{start}{found[-1][0]:8.2f}{found[-1][1]:11.2f}  {text}", flush=True)
                elif arguments.verbose:
                    print(f"{time_taken:>52}{'':21}{text}", flush=True)
    print()
    rivals = "the best plan", "a choice in less workspace"
    for rival, column in zip(rivals, zip(*found, strict=True), strict=True):
        missed, worst = sum(ratio > TOLERANCE for ratio in column), max(column)
        print(f"{missed} of {len(column)} took over {TOLERANCE} times {rival}. The worst took {worst:.2f}.")
