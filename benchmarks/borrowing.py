"""The default, which leaves the caller's inputs alone, beside `borrow=True`."""

import hashlib
import multiprocessing
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple, TypeVar

from benchmarks.grid import work
from benchmarks.grid.cells import Cell, size_text
from benchmarks.harness import Row, duration, in_turns, mebibytes, publish, sampling, status_bytes, table

# The most that the default may take, in times of `borrow=True`.
TARGETS = {"matrix": 1.15, "polynomial": 1.25}
CELLS = [
    *(Cell("borrowing", "matrix", ring, 2048) for ring in ("8bits", "31bits", "60bits")),
    *(
        Cell("borrowing", "polynomial", ring, length)
        for length in (10**6, 10**7)
        for ring in ("998244353", "2", "17", "60bits", "Z/2^32")
    ),
]
IN_THE_README = [
    Cell("borrowing", "matrix", "60bits", 2048),
    *(Cell("borrowing", "polynomial", ring, 10**7) for ring in ("998244353", "2", "60bits", "Z/2^32")),
]
WAYS: tuple[dict[str, Any], ...] = {}, {"borrow": True}

T = TypeVar("T")


class Footprint(NamedTuple):
    anonymous_bytes: int
    scratch_file_bytes: int
    digest: bytes  # of the result


class Figures(NamedTuple):
    """Each list has an entry for each of the `WAYS`."""

    seconds: list[float]
    footprints: list[Footprint]


def _in_a_new_process(function: Callable[..., T], *arguments: object) -> T:
    """One that has kept no workspace from an earlier call."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        return pool.submit(function, *arguments).result()


def _footprint(cell: Cell, options: dict[str, Any]) -> Footprint:
    entry = work.ours(work.make(cell), options)
    with sampling() as samples:
        metrics: Any = entry.multiply()
        samples.append(status_bytes("RssAnon"))
    digest = hashlib.sha256(entry.result().data).digest()
    return Footprint(max(samples) - samples[0], metrics.memory.scratch_file_bytes, digest)


def _seconds(cell: Cell) -> list[float]:
    operands = work.make(cell)
    return in_turns([work.ours(operands, options).multiply for options in WAYS], rounds=7, budget=0)


def measure(cell: Cell) -> Figures:
    default, borrowed = (_in_a_new_process(_footprint, cell, options) for options in WAYS)
    if default.digest != borrowed.digest:
        raise AssertionError(f"{cell}: the default and borrow=True give different results")
    return Figures(_in_a_new_process(_seconds, cell), [default, borrowed])


def _job(cell: Cell) -> str:
    things = "matrices of" if cell.form == "matrix" else "polynomials of length"
    return f"{things} {size_text(cell.size)} modulo {cell.ring.removeprefix('Z/').replace('bits', ' bits')}"


def _row(cell: Cell, figures: Figures) -> Row:
    (default, borrowed), target = figures.seconds, TARGETS[cell.form]
    return (
        _job(cell),
        *map(duration, figures.seconds),
        f"{default / borrowed:.2f}",
        f"{target:g}" + " MISSED" * (default > target * borrowed),
        ", ".join(mebibytes(x.anonymous_bytes) for x in figures.footprints),
        ", ".join(mebibytes(x.scratch_file_bytes) for x in figures.footprints),
    )


def _short_row(cell: Cell, figures: Figures) -> Row:
    def way(seconds: float, footprint: Footprint) -> str:
        files = footprint.scratch_file_bytes
        text = f"{duration(seconds)}, {mebibytes(footprint.anonymous_bytes)}"
        return text + f" + {mebibytes(files)} of scratch files" * bool(files)

    return _job(cell), *map(way, figures.seconds, figures.footprints)


def tables(cells: Sequence[Cell], headline: Sequence[Cell]) -> tuple[str, str]:
    """All the cells, and the README's few."""
    found = {cell: measure(cell) for cell in cells}
    header = "job", "default", "`borrow=True`", "ratio", "target, at most"
    return (
        table((*header, "memory of each", "scratch files of each"), (_row(x, found[x]) for x in cells)),
        table(header[:3], (_short_row(x, found[x]) for x in headline)),
    )


def main() -> None:
    whole, headline = tables(CELLS, IN_THE_README)
    publish("borrowing", whole)
    publish("borrowing-headline", headline)
