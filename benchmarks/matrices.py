"""Word matrices in detail: the kernels' efficiency, thin shapes, strict mode, threads and odd sizes."""

import ctypes
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

import mulacc
from benchmarks.comparison import MATRIX_FIELDS, PAGE, SIDE, Row
from benchmarks.compiled import peer_library
from benchmarks.harness import best_seconds, duration, publish, table
from mulacc import machine
from mulacc.checks.shapes import Shape
from mulacc.fields import parse_field
from mulacc.fields.limbs import Array

# The instruction, and its multiply-adds.
INSTRUCTIONS = {"avx512": ("vnni", 64), "avx2": ("madd", 16)}
IFMA_PER_PRODUCT = {"GF(2^31-1)": 2, "GF(2^60-93)": 7}


def operands(spec: str, sizes: Shape) -> list[Array]:
    (m, k, n), field, rng = sizes, parse_field(spec), np.random.default_rng(0)
    return [field.random(rng, shape) for shape in ((m, n), (m, k), (k, n))]


def measure(spec: str, sizes: Shape, **options: Any) -> tuple[float, mulacc.Metrics]:
    """The whole call, on one thread unless told otherwise, after a run with `verify`."""
    arrays, options = operands(spec, sizes), {"field": spec, "threads": 1, **options}
    metrics = mulacc.matmul_acc(*arrays, verify=True, **options)
    return best_seconds(lambda: mulacc.matmul_acc(*arrays, **options), runs=2, budget=0.2), metrics


def limit(instruction: str, products: int) -> float:
    """Multiply-adds a second."""
    library, rounds = peer_library("limits"), 1 << 21
    assert library
    return (
        12
        * rounds
        * products
        / best_seconds(lambda: getattr(library, instruction)(ctypes.c_long(rounds)), budget=0.1)
    )


def efficiency() -> Iterator[Row]:
    before, sizes = machine.active_isa(), (1024,) * 3
    for isa in (isa for isa in INSTRUCTIONS if isa in machine.instruction_sets()):
        machine.select_isa(isa)
        for spec in MATRIX_FIELDS:
            seconds, metrics = measure(spec, sizes, algorithm="classical")
            planes = int(re.findall(r"(\d+) plane", metrics.plan)[0])
            yield _share(spec, metrics.plan, planes * math.prod(sizes) / seconds, limit(*INSTRUCTIONS[isa]))
        for spec, count in IFMA_PER_PRODUCT.items() if isa == "avx512" else ():
            seconds, _ = measure(spec, sizes, algorithm="classical", workspace_bytes=0)
            yield _share(
                spec, f"strict, {count} IFMA a product", count * math.prod(sizes) / seconds, limit("ifma", 8)
            )
    machine.select_isa(before)


def _share(spec: str, kernel: str, rate: float, most: float) -> Row:
    return spec, kernel, f"{rate / 1e9:.0f}", f"{most / 1e9:.0f}", f"{rate / most:.0%}"


def thin() -> Iterator[Row]:
    def cell(spec: str, sizes: Shape) -> str:
        pairs = [(np.ones_like(x), x) for x in operands(spec, sizes)]
        copying = best_seconds(lambda: [np.copyto(*pair) for pair in pairs], budget=0.1)  # type: ignore[func-returns-value]
        seconds, _ = measure(spec, sizes)
        return f"{duration(seconds)} ({seconds / copying:.1f})"

    for sizes in ((4096, 4096, 1), (1, 4096, 4096), (4096, 1, 4096), (16, 10**6, 16)):
        yield " × ".join(map(str, sizes)), *(cell(spec, sizes) for spec in MATRIX_FIELDS)


def variants() -> Iterator[Row]:
    cases: dict[str, tuple[int, dict[str, Any]]] = {
        "two threads": (SIDE, {"threads": 2}),
        "n = 2049": (SIDE + 1, {}),
        "`borrow=False`": (SIDE, {"borrow": False}),
        "strict, `classical`": (SIDE, {"workspace_bytes": 0, "algorithm": "classical"}),
        "strict, `strassen-winograd`": (SIDE, {"workspace_bytes": 0, "algorithm": "strassen-winograd"}),
    }
    base = {spec: measure(spec, (SIDE,) * 3)[0] for spec in MATRIX_FIELDS}
    for name, (n, options) in cases.items():
        yield name, *(f"{measure(spec, (n,) * 3, **options)[0] / base[spec]:.2f}" for spec in MATRIX_FIELDS)


def crossover() -> Iterator[Row]:
    def cell(spec: str, n: int, workspace: int | None) -> str:
        level, _ = measure(
            spec, (n,) * 3, algorithm="strassen-winograd", threshold=n // 2, workspace_bytes=workspace
        )
        return f"{level / measure(spec, (n,) * 3, algorithm='classical', workspace_bytes=workspace)[0]:.2f}"

    for workspace, sizes in ((None, (256, 512, 1024, 2048)), (0, (64, 128, 256, 512))):
        for n in sizes:
            yield (
                f"{n}{'' if workspace is None else ', strict'}",
                *(cell(x, n, workspace) for x in MATRIX_FIELDS),
            )


def main() -> None:
    if peer_library("limits"):
        header = ("field", "kernel", "10^9 multiply-adds a second", "the processor's limit", "share")
        publish(PAGE, "efficiency", table(header, efficiency()))
    publish(PAGE, "thin", table(("m × k × n", *MATRIX_FIELDS), thin()))
    publish(PAGE, "variants", table(("", *MATRIX_FIELDS), variants()))
    publish(PAGE, "crossover", table(("n", *MATRIX_FIELDS), crossover()))
