"""Verified products of memory-mapped files, far larger than the memory that the process takes."""

import resource
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import mulacc
from benchmarks import harness
from benchmarks.harness import MIB, ROOT, Array, Row, duration, mebibytes, publish, table
from mulacc.fields import parse_field

ALLOWED = 64 * MIB
MATRICES = (
    ("GF(65521)", 12288, 12288, 12288),
    ("GF(2^31-1)", 8192, 8192, 8192),
    ("GF(251)", 66000, 66000, 16),
)


@contextmanager
def random_files(ring: str, *shapes: tuple[int, ...]) -> Iterator[list[Array]]:
    """They go under build/, since the temporary folder may itself be memory."""
    field, rng = parse_field(ring), np.random.default_rng(0)
    arrays: list[Array] = []
    (ROOT / "build").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=ROOT / "build") as folder:
        for index, shape in enumerate(shapes):
            arrays.append(np.lib.format.open_memmap(Path(folder, str(index)), "w+", field.dtype, shape))
            for piece in np.array_split(arrays[-1].reshape(-1), 1 + (arrays[-1].size >> 14)):
                piece[:] = field.random(rng, piece.shape)
        yield arrays


def matrix_row(ring: str, m: int, k: int, n: int) -> Row:
    with random_files(ring, (m, n), (m, k), (k, n)) as arrays:
        before = resource.getrlimit(resource.RLIMIT_DATA)
        resource.setrlimit(resource.RLIMIT_DATA, (harness.status_bytes("VmData") + ALLOWED, before[1]))
        try:
            metrics = harness.verified(mulacc.matmul_acc, ring, arrays, borrow=True).metrics
        finally:
            resource.setrlimit(resource.RLIMIT_DATA, before)
    sizes = map(mebibytes, (metrics.memory.operand_bytes, metrics.memory.workspace_bytes))
    return f"{m} × {k} × {n}", ring, *sizes, duration(metrics.seconds), metrics.plan


def polynomial_row(n: int, ring: str = "GF(2^64-59)") -> Row:
    with random_files(ring, (2 * n - 1,), (n,), (n,)) as arrays, harness.sampling() as samples:
        start = time.perf_counter()
        metrics = harness.verified(mulacc.polymul_acc, ring, arrays, borrow=True).metrics
        whole = time.perf_counter() - start
    sizes = map(mebibytes, (metrics.memory.workspace_bytes, max(samples) - samples[0]))
    return f"{n:,}", duration(metrics.seconds), duration(whole), *sizes, metrics.plan


def matrices() -> None:
    """The last has more than 2^32 elements, and needs 4.4 GB of disk."""
    header = ("m × k × n", "field", "operands", "workspace", "time", "plan")
    publish("large", table(header, (matrix_row(*case) for case in MATRICES)))


def polynomials() -> None:
    """Length 10^8 needs 3.2 GB of disk."""
    header = ("length", "product", "with `verify`", "workspace", "anonymous memory added", "plan")
    publish("headline", table(header, map(polynomial_row, (10**7, 10**8))))
