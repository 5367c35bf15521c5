"""The benchmark of plans runs what was rejected, and compares the right times."""

import time
from types import SimpleNamespace
from typing import Any

import pytest

from benchmarks import plans
from benchmarks.grid.cells import Cell


@pytest.mark.parametrize(("kind", "size"), [("matrix", 150), ("polynomial", 700)])
def test_rejected_plans_run_in_each_workspace(kind: str, size: int) -> None:
    entrants = plans.contest(Cell("plans", kind, "31bits", size), [0, 1 << 20], 4, 0, time.perf_counter)
    assert [x.workspace for x in entrants if x.rank == 0] == [0, 1 << 20]
    assert all(x.seconds > 0 and x.plan.workspace <= x.workspace for x in entrants)
    assert {x.workspace for x in entrants if x.rank} == {0, 1 << 20}


def test_ratios() -> None:
    def entrant(workspace: int, rank: int, name: str, seconds: float) -> Any:
        return SimpleNamespace(
            workspace=workspace, rank=rank, plan=SimpleNamespace(description=name), seconds=seconds
        )

    entrants = [entrant(0, 0, "a", 4), entrant(0, 1, "b", 1), entrant(8, 0, "c", 6), entrant(8, 1, "d", 3)]
    assert plans.ratios(entrants, entrants[0]) == (4, 1)
    assert plans.ratios(entrants, entrants[2]) == (2, 1.5)
