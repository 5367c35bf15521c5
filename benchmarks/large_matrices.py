"""Memory-mapped matrices far larger than the memory that the process may take, and past 2^32 elements."""

import re
import resource
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import mulacc
from benchmarks.harness import MIB, ROOT, duration, publish, table
from mulacc.checks.shapes import Shape
from mulacc.fields import Field, parse_field
from mulacc.fields.limbs import Array

ALLOWED = 64 * MIB
CASES = (
    ("GF(65521)", (12288, 12288, 12288)),
    ("GF(2^31-1)", (8192, 8192, 8192)),
    ("GF(251)", (66000, 66000, 16)),
)


def mapped(path: Path, field: Field, shape: Shape, rng: np.random.Generator) -> Array:
    array: Array = np.lib.format.open_memmap(path, "w+", field.dtype, shape)
    for first in range(0, len(array), 64):
        array[first : first + 64] = field.random(rng, array[first : first + 64].shape)
    return array


def rows() -> Iterator[tuple[str, ...]]:
    for spec, (m, k, n) in CASES:
        field, rng = parse_field(spec), np.random.default_rng(0)
        with tempfile.TemporaryDirectory(dir=ROOT / "build") as folder:
            shapes = {"c": (m, n), "a": (m, k), "b": (k, n)}
            arrays = [mapped(Path(folder, name), field, shape, rng) for name, shape in shapes.items()]
            before = resource.getrlimit(resource.RLIMIT_DATA)
            taken = int(re.findall(r"VmData:\s+(\d+)", Path("/proc/self/status").read_text())[0]) << 10
            resource.setrlimit(resource.RLIMIT_DATA, (taken + ALLOWED, before[1]))
            try:
                metrics = mulacc.matmul_acc(*arrays, field=field, threads=1, verify=True)
            finally:
                resource.setrlimit(resource.RLIMIT_DATA, before)
        sizes = (
            f"{x / MIB:,.1f} MiB" for x in (metrics.memory.operand_bytes, metrics.memory.workspace_bytes)
        )
        yield f"{m} × {k} × {n}", spec, *sizes, duration(metrics.seconds), metrics.plan


def main() -> None:
    (ROOT / "build").mkdir(exist_ok=True)
    publish(
        "docs/performance.md",
        "large",
        table(("m × k × n", "field", "operands", "workspace", "time", "plan"), rows()),
    )
