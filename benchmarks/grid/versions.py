"""The grid's cells under two versions of mulacc, in turns and with no peers."""

import functools
import hashlib
import math
import multiprocessing
import pickle
import sys
from collections.abc import Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import mulacc
from benchmarks.grid import work
from benchmarks.grid.cells import KINDS, Cell
from benchmarks.grid.results import Measurement, Result, Run
from benchmarks.grid.targets import REPEATED, targets
from benchmarks.harness import hardware, in_turns, library, seconds
from benchmarks.peers.peer import Entry

Options = tuple[tuple[str, Any], ...]

ROUNDS = 3
CELL_SECONDS = 1.0
"""After its first calls, a cell has as many rounds as fit in this time, and at least one."""


@functools.lru_cache(maxsize=1)
def _entry(cell: Cell, options: Options) -> Entry:
    return work.ours(work.make(cell), {**KINDS[cell.kind].options, **dict(options)})


def _first(cell: Cell, options: Options) -> tuple[float, bytes]:
    """The time of a first call, and a digest of its result."""
    entry = _entry(cell, options)
    first, result = seconds(entry.multiply), entry.result()
    content = pickle.dumps(result.tolist()) if result.dtype.hasobject else result.tobytes()
    return first, hashlib.sha256(content).digest()


def _later(cell: Cell, options: Options) -> float:
    return in_turns([_entry(cell, options).multiply], rounds=1, budget=0)[0]


def _identity() -> tuple[Path, str, str]:
    return Path(mulacc.__file__).parents[1], hardware(), library()


def compare(folder: Path, cells: Sequence[Cell], options: Mapping[str, Any]) -> list[Run]:
    """The runs of the package in `folder`, and of this one. Cells that time a new shape are left out."""
    spawn, keys = multiprocessing.get_context("spawn"), (*options.items(),)
    with ProcessPoolExecutor(1, spawn) as other, ProcessPoolExecutor(1, spawn) as this:
        sys.path.insert(0, str(folder.resolve()))  # A process starts at its first task, with this path.
        found, *theirs = other.submit(_identity).result()
        sys.path.pop(0)
        if found != folder.resolve():
            sys.exit(f"mulacc was imported from {found}, and not from {folder}.")
        names = theirs, this.submit(_identity).result()[1:]
        runs = [Run(x, y, "wall-clock time", dict(options), {}, []) for x, y in names]
        for cell in (cell for cell in cells if REPEATED not in targets(cell)):
            firsts, digests = zip(
                *(x.submit(_first, cell, keys).result() for x in (other, this)), strict=True
            )
            rounds = range(min(ROUNDS, math.ceil(CELL_SECONDS / sum(firsts))))
            turns = [[x.submit(_later, cell, keys).result() for x in (other, this)] for _ in rounds]
            for run, times in zip(runs, zip(firsts, *turns, strict=True), strict=True):
                run.results.append(Result(cell, {}, ours=Measurement(min(times), times[0])))
            if digests[0] != digests[1]:
                runs[1].results[-1] = Result(cell, {}, failure="the versions' results differ")
    return runs
