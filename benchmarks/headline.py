"""Length 10^8 modulo 2^64 − 59 on memory-mapped files, verified. It needs 3.2 GB in the temporary folder."""

import re
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import mulacc
from benchmarks.harness import MIB, duration, processor, publish, table
from mulacc.fields.limbs import Array

PRIME = 2**64 - 59
LENGTH = 10**8
FILL = 1 << 14


def random_file(path: Path, length: int, rng: np.random.Generator) -> Array:
    array: Array = np.lib.format.open_memmap(path, "w+", np.uint64, (length,))
    for first in range(0, length, FILL):
        array[first : first + FILL] = rng.integers(PRIME, size=min(FILL, length - first), dtype=np.uint64)
    return array


def anonymous_bytes() -> int:
    """The resident memory that no file backs, as Linux counts it."""
    return int(re.findall(r"RssAnon:\s*(\d+) kB", Path("/proc/self/status").read_text())[0]) << 10


def measure(length: int) -> tuple[str, ...]:
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as pool:
        lengths = {"c": 2 * length - 1, "a": length, "b": length}
        c, a, b = (random_file(Path(folder) / f"{name}.npy", size, rng) for name, size in lengths.items())
        before = peak = anonymous_bytes()
        start = time.perf_counter()
        product = pool.submit(mulacc.polymul_acc, c, a, b, field=PRIME, threads=1, verify=True)
        while not product.done():
            peak = max(peak, anonymous_bytes())
            time.sleep(0.005)
        metrics, whole = product.result(), time.perf_counter() - start
    memory = (f"{size / MIB:.1f} MiB" for size in (metrics.memory.workspace_bytes, peak - before))
    return f"{length:,}", duration(metrics.seconds), duration(whole), *memory, metrics.plan


def main() -> None:
    header = ("length", "product", "with `verify`", "workspace", "anonymous memory added", "plan")
    text = table(header, [measure(LENGTH // 10), measure(LENGTH)])
    publish("docs/transforms.md", "headline", f"{text}\n\nMeasured on {processor()}.")
