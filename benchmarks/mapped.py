"""Verified products of memory-mapped files, far larger than the memory that the process takes."""

import multiprocessing
import resource
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import numpy as np

import mulacc
from benchmarks import harness
from benchmarks.harness import MIB, ROOT, Array, Row, duration, mebibytes, publish, table
from mulacc.fields import parse_field

ALLOWED, PIECE = 64 * MIB, 1 << 14
IN_PLACE = {"borrow": True, "durability": "none"}  # no scratch copy, and no journal
MATRICES = (
    ("GF(65521)", 12288, 12288, 12288),
    ("GF(2^31-1)", 8192, 8192, 8192),
    ("GF(251)", 66000, 66000, 16),
)
POLYNOMIALS = ("GF(2^64-59)", 10**8), ("bn254", 1 << 24), ("GF(2)", 10**9)


@contextmanager
def random_files(ring: str, *shapes: tuple[int, ...]) -> Iterator[list[Array]]:
    """They go under build/, since the temporary folder may itself be memory."""
    field, rng = parse_field(ring), np.random.default_rng(0)
    arrays: list[Array] = []
    (ROOT / "build").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=ROOT / "build") as folder:
        for index, shape in enumerate(shapes):
            limbs = field.zeros(()).shape
            arrays.append(
                np.lib.format.open_memmap(Path(folder, str(index)), "w+", field.dtype, shape + limbs)
            )
            elements = arrays[-1].reshape(-1, *limbs)
            for start in range(0, len(elements), PIECE):
                elements[start : start + PIECE] = field.random(rng, (min(PIECE, len(elements) - start),))
        yield arrays


def matrix_row(ring: str, m: int, k: int, n: int) -> Row:
    with random_files(ring, (m, n), (m, k), (k, n)) as arrays:
        before = resource.getrlimit(resource.RLIMIT_DATA)
        resource.setrlimit(resource.RLIMIT_DATA, (harness.status_bytes("VmData") + ALLOWED, before[1]))
        try:
            metrics = harness.verified(mulacc.matmul_acc, ring, arrays, **IN_PLACE).metrics
        finally:
            resource.setrlimit(resource.RLIMIT_DATA, before)
    sizes = map(mebibytes, (metrics.memory.operand_bytes, metrics.memory.workspace_bytes))
    return f"{m} × {k} × {n}", ring, *sizes, duration(metrics.seconds), metrics.plan


def polynomial_row(ring: str, n: int) -> Row:
    with random_files(ring, (2 * n - 1,), (n,), (n,)) as arrays, harness.sampling() as samples:
        start = time.perf_counter()
        metrics = harness.verified(mulacc.polymul_acc, ring, arrays, **IN_PLACE).metrics
        whole = time.perf_counter() - start
    sizes = map(mebibytes, (metrics.memory.workspace_bytes, max(samples) - samples[0]))
    return ring, f"{n:,}", duration(metrics.seconds), duration(whole), *sizes, metrics.plan


def written_row(options: dict[str, Any]) -> Row:
    """Linux counts a page each time that it goes from clean to changed, so the files start clean."""
    ring, n = POLYNOMIALS[0]
    with random_files(ring, (2 * n - 1,), (n,), (n,)) as (c, a, b):
        for array in (c, a, b):
            cast(np.memmap[Any, Any], array).flush()
        before = resource.getrusage(resource.RUSAGE_SELF).ru_oublock
        metrics = mulacc.polymul_acc(c, a, b, field=ring, threads=1, **options)
        written = 512 * (resource.getrusage(resource.RUSAGE_SELF).ru_oublock - before)
    named = ", ".join(f"`{name}={value!r}`" for name, value in options.items())
    return named or "the default", f"{written / 1e9:.1f} GB", duration(metrics.seconds)


def matrices() -> None:
    """The last has more than 2^32 elements, and needs 4.4 GB of disk."""
    header = ("m × k × n", "field", "operands", "workspace", "time", "plan")
    publish("large", table(header, (matrix_row(*case) for case in MATRICES)))


def polynomials() -> None:
    """The largest needs 4 GB of disk."""
    header = ("field", "length", "product", "with `verify`", "workspace", "anonymous memory added", "plan")
    # Each has a new process, which has kept no workspace.
    with multiprocessing.get_context("fork").Pool(1, maxtasksperchild=1) as pool:
        publish("headline", table(header, pool.starmap(polynomial_row, POLYNOMIALS, 1)))


def write_back() -> None:
    """It needs 7 GB of disk. Whatever else flushes the machine's files meanwhile adds to the figures."""
    publish("write-back", table(("options", "written to disk", "product"), map(written_row, (IN_PLACE, {}))))
