"""The grid's own logic: choosing cells, judging them, and noticing a wrong result."""

import time
from pathlib import Path

import pytest

from benchmarks.grid import cells, report, trial
from benchmarks.grid.cells import Cell
from benchmarks.grid.results import Measurement, Result, Run
from benchmarks.grid.targets import GOLDILOCKS, targets
from benchmarks.peers import PEERS, WHEEL
from benchmarks.peers.peer import Entry, Work

QUICK = trial.Method(time.perf_counter, 0, {})


def names(chosen: list[Cell]) -> list[str]:
    return list(map(str, chosen))


def timed(cell: Cell, ours: float, rivals: dict[str, float]) -> Result:
    theirs = {name: Measurement(seconds, seconds) for name, seconds in rivals.items()}
    return Result(cell, targets(cell), "", Measurement(ours, ours), theirs)


def run_of(*results: Result) -> Run:
    return Run("a processor", "a version", "a clock", {}, {}, list(results))


def test_a_ring_is_found_by_any_spelling() -> None:
    assert names(cells.select(["matrices"], rings=["GF(251)"], sizes=[512])) == ["matrix 8bits 512"]


def test_rings_and_sizes_outside_the_grid_make_cells() -> None:
    chosen = cells.select(kinds=["matrix"], rings=["21-22bits"], sizes=[300])
    assert names(chosen) == ["matrix 21bits 300", "matrix 22bits 300"]
    assert [cell.size for cell in cells.select(["polynomials"], rings=["5"])] == [4096, 1 << 16, 1 << 20]
    with pytest.raises(ValueError, match="give --kind"):
        cells.select(rings=["5"])


def test_the_long_column_runs_only_when_asked_for() -> None:
    assert {cell.size for cell in set(cells.select(long=True)) - set(cells.select())} == {10**7}
    assert names(cells.select(kinds=["polynomial"], rings=["17"], sizes=[10**7])) == ["polynomial 17 10^7"]


@pytest.mark.parametrize(
    ("rivals", "shown"),
    [
        ({"FLINT": 3, "FFLAS": 1}, ["0.50", "SLOWER", "1.2 MISSED"]),
        ({"FLINT": 2.2}, ["1.10", "faster", "1.2 MISSED"]),
        ({"FLINT": 4, "FFLAS": 3}, ["1.50", "faster", "1.2"]),
        ({"FFLAS": 9}, ["4.50", "faster", "1.2 not judged"]),
        ({"FFLAS": 2}, ["1.00", "level", "1.2 MISSED"]),
    ],
)
def test_a_cell_is_judged_beside_the_fastest_peer_alone(rivals: dict[str, float], shown: list[str]) -> None:
    assert report.row(timed(Cell("matrices", "matrix", "20bits", 512), 2, rivals))[1:4] == shown


def test_the_summary_leaves_our_own_yardsticks_out_of_the_mean() -> None:
    run = run_of(
        timed(Cell("rings", "matrix", "Z:4bits", 512), 1, {"FLINT": 8}),
        timed(Cell("rings", "matrix", "Z:60bits", 512), 2, {"FLINT": 1}),
        timed(Cell("rings", "polynomial", "GF(2^8)", 10**6), 100, {GOLDILOCKS: 1}),
    )
    assert report.summary(run).endswith("| rings | 2.00 | 1 of 2 | 0.50: matrix Z:60bits 512 | 2 of 3 |")


def test_a_saved_run_is_compared_with_a_later_one(tmp_path: Path) -> None:
    one, two = cells.GRID[:2]
    run_of(timed(one, 1, {"FLINT": 2}), timed(two, 1, {})).save(tmp_path / "before.json")
    after = run_of(timed(one, 2, {"FLINT": 2}), Result(two, {}, failure="a crash"))
    text = report.comparison(Run.load(tmp_path / "before.json"), after)
    assert f"| {one} | 1 s | 2 s | 0.50 | 2.00 | 1.00 | SLOWER |" in text
    assert f"| {two} | 1 s | – | – | – | – | LOST |" in text


@pytest.mark.parametrize("kind", ["matrix", "square", "remainder"])
def test_a_result_that_is_off_by_one_in_a_word_is_a_mismatch(
    kind: str, monkeypatch: pytest.MonkeyPatch
) -> None:
    def wrong(work: Work) -> Entry:
        entry = WHEEL.enter(work)
        return entry._replace(result=lambda: entry.result() ^ 1)

    cell = Cell("small", kind, "64bits", 4)
    assert trial.measure_here(cell, [WHEEL.name], QUICK).fastest == WHEEL.name
    monkeypatch.setitem(PEERS, "wrong", WHEEL._replace(enter=wrong))
    with pytest.raises(trial.Mismatch, match="wrong's result"):
        trial.measure_here(cell, ["wrong"], QUICK)
