"""The installed kernels beside those in the folder KERNELS: by default, Clang's from `make test-clang`."""

import functools
import importlib
import multiprocessing
import os
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.grid import work
from benchmarks.grid.cells import Cell
from benchmarks.harness import ROOT, best_seconds, duration, publish, table
from benchmarks.peers.peer import Entry

ROUNDS = 5
# One for each family of inner loops.
CELLS = [
    Cell("builds", kind, ring, size)
    for kind, rings, size in (
        ("matrix", "8bits 20bits 31bits 60bits GF(2^8) GF(2^16) Z:60bits", 512),
        ("matrix", "2", 2048),
        ("matrix", "GF(2^64) GF(7^3) bn254", 128),
        ("matrix", "31bits 60bits", 4),
        ("matrix", "31bits 60bits", 32),
        ("polynomial", "2 3 998244353 2^31-1 60bits goldilocks GF(2^8) GF(2^64) bn254", 1 << 16),
        ("polynomial", "998244353 60bits", 100),
        ("polynomial", "998244353 60bits", 1 << 20),
        ("batch", "2^31-1", 4),
        ("negacyclic", "ml-kem ml-dsa", 256),
        ("parity", "GF(2^8)", 1 << 20),
    )
    for ring in rings.split()
]


@functools.lru_cache(maxsize=1)
def _entry(cell: Cell) -> Entry:
    operands = work.make(cell)
    work.ours(operands, {"verify": True}).multiply()
    return work.ours(operands, {})


def _seconds(cell: Cell) -> float:
    return best_seconds(_entry(cell).multiply, budget=0.03)


def main() -> None:
    folder = Path(os.environ.setdefault("KERNELS", str(ROOT / "build/clang")))
    if not any(folder.glob("_kernels*.so")):
        sys.exit(f"{folder} has no kernels. Run `make test-clang`, or name another folder in KERNELS.")
    spawn, rows, ratios = multiprocessing.get_context("spawn"), [], []
    with (
        ProcessPoolExecutor(1, spawn) as installed,
        ProcessPoolExecutor(1, spawn, importlib.import_module, ("tests.support.other_kernels",)) as other,
    ):
        for cell in CELLS:
            turns = [[x.submit(_seconds, cell).result() for x in (installed, other)] for _ in range(ROUNDS)]
            first, second = map(min, zip(*turns, strict=True))
            ratios.append(second / first)
            rows.append((str(cell), duration(first), duration(second), f"{ratios[-1]:.2f}"))
    rows.append(("the geometric mean", "", "", f"{statistics.geometric_mean(ratios):.2f}"))
    publish(f"builds-{folder.name}", table(("cell", "installed", folder.name, "its time over that"), rows))
