"""A run in words: a line for each cell, a summary, a table for the docs, and a comparison of two runs."""

import statistics
from collections.abc import Iterator, Sequence

from benchmarks.grid.cells import GROUPS
from benchmarks.grid.results import Measurement, Result, Run
from benchmarks.harness import Row, duration, mebibytes, table

HEADER = (
    "cell",
    "ratio",
    "we are",
    "target",
    "time",
    "memory",
    "fastest peer",
    "time",
    "first call",
    "memory",
)
WIDTHS = (30, 6, 7, 15, 9, 9, 16, 9, 10, 9)
SLOWER = 1.1
"""A comparison counts a cell as changed beyond this factor."""


def figure(ratio: float | None) -> str:
    return "–" if ratio is None else f"{ratio:.{0 if ratio >= 10 else 2 if ratio >= 0.095 else 3}f}"


def _memory(found: Measurement) -> str:
    return "" if found.extra_bytes is None else mebibytes(found.extra_bytes)


def verdict(result: Result) -> str:
    """Beside the fastest peer, by the ratio as it is shown."""
    if not (result.has_peer and (ratio := result.ratio())):
        return ""
    return "level" if figure(ratio) == figure(1) else "faster" if ratio > 1 else "SLOWER"


def target(result: Result) -> str:
    remark = {True: " MISSED", False: "", None: " not judged"}[result.misses]
    return f"{result.target:g}{remark}" if result.target else ""


def row(result: Result) -> list[str]:
    cells = [str(result.cell), figure(result.ratio())]
    if not result.ours:
        return [*cells, f"FAILED: {result.failure}" if result.failure else f"not available: {result.plan}"]
    cells += [verdict(result), target(result)]
    cells += [duration(result.ours.seconds), _memory(result.ours), result.fastest or "none installed"]
    if theirs := result.rivals.get(result.fastest):
        cells += [duration(theirs.seconds), duration(theirs.first_seconds), _memory(theirs)]
    return cells


def aligned(cells: Sequence[str]) -> str:
    return " ".join(cell.ljust(width) for cell, width in zip(cells, WIDTHS, strict=False)).rstrip()


def details(result: Result) -> Iterator[str]:
    """Our plan, and every contender."""
    if result.ours:
        yield f"    {result.plan}"
        for name, found in {"mulacc": result.ours, **result.rivals}.items():
            times = f"{duration(found.seconds)}, first {duration(found.first_seconds)}"
            yield f"    {name}: {times} {_memory(found)}"


def cells_table(run: Run) -> str:
    return table(HEADER, ([*cells, *[""] * (len(HEADER) - len(cells))] for cells in map(row, run.results)))


def _summary_row(name: str, results: list[Result]) -> Row:
    ratios = {str(each.cell): ratio for each in results if each.has_peer and (ratio := each.ratio())}
    misses = [each.misses for each in results if each.target]
    missed = f"{misses.count(True)} of {len(misses) - misses.count(None)}"
    missed += f", and {misses.count(None)} not judged" if None in misses else ""
    if not ratios:
        return name, "–", "–", "–", missed
    worst, slower = min(ratios, key=ratios.__getitem__), [*map(verdict, results)].count("SLOWER")
    mean = statistics.geometric_mean(ratios.values())
    return name, figure(mean), f"{slower} of {len(ratios)}", f"{figure(ratios[worst])}: {worst}", missed


def summary(run: Run) -> str:
    """Cells beside our own products count among the targets, but not in the mean or as the worst."""
    groups = {name: [each for each in run.results if each.cell.group == name] for name in GROUPS}
    rows = [_summary_row(name, results) for name, results in groups.items() if results]
    header = ("group", "geometric mean", "cells where a peer is faster", "worst cell", "targets missed")
    return table(header, [*rows, _summary_row("all", run.results)] if len(rows) > 1 else rows)


def builds(run: Run) -> str:
    return table(("peer", "build"), run.peers.items())


def conditions(run: Run) -> str:
    options = "".join(f", {key}={value!r}" for key, value in run.options.items())
    return f"{run.hardware}; mulacc {run.library}{options}; {run.clock}"


def comparison(before: Run, after: Run) -> str:
    """The cells that both runs have. If a peer's own time changed too, so did the machine."""
    earlier, rows, gains = {each.cell: each for each in before.results}, [], {}
    for new in after.results:
        if (old := earlier.get(new.cell)) and old.ours and new.ours:
            gain = gains[str(new.cell)] = old.ours.seconds / new.ours.seconds
            times = duration(old.ours.seconds), duration(new.ours.seconds)
            ratios = figure(old.ratio()), figure(new.ratio())
            rows.append((new.cell, *times, figure(gain), *ratios, "SLOWER" * (gain < 1 / SLOWER)))
        elif old and old.ours:
            rows.append((new.cell, duration(old.ours.seconds), "–", "–", figure(old.ratio()), "–", "LOST"))
    lines = [f"Before: {conditions(before)}", f"After: {conditions(after)}", ""]
    if not gains:
        return "\n".join([*lines, "No cell was measured in both."])
    worst = min(gains, key=gains.__getitem__)
    lines += [
        table(("cell", "before", "after", "speed-up", "ratio before", "ratio after", ""), rows),
        f"\nThe speed-up's geometric mean is {figure(statistics.geometric_mean(gains.values()))}, and the "
        f"least is {figure(gains[worst])}: {worst}. {sum(gain < 1 / SLOWER for gain in gains.values())} of "
        f"{len(gains)} cells take over {SLOWER} times as long.",
    ]
    return "\n".join(lines)
