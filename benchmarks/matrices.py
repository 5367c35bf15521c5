"""Word matrices in detail: the kernels' efficiency, thin shapes, strict mode, threads and odd sizes."""

import ctypes
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import mulacc
from benchmarks.harness import (
    Array,
    Call,
    Row,
    Verified,
    best_seconds,
    duration,
    in_turns,
    publish,
    random_arrays,
    table,
    verified,
)
from benchmarks.peers.finding import driver
from mulacc import machine
from mulacc.fields import parse_field

FIELDS = ("GF(251)", "GF(65521)", "GF(2^31-1)", "GF(2^60-93)")
SIDE = 2048

# For each micro-kernel, an instruction as fast as its own, and the multiply-adds of that one.
INSTRUCTIONS = {"avx512-vnni": ("vnni", 64), "avx512-vnni16": ("vnni", 32), "avx2": ("madd", 16)}
IFMA_PER_PRODUCT = {"GF(2^31-1)": 2, "GF(2^60-93)": 7}


def operands(ring: str, m: int, k: int, n: int) -> list[Array]:
    return random_arrays(parse_field(ring), (m, n), (m, k), (k, n))


def product(ring: str, n: int, **options: Any) -> Verified:
    return verified(mulacc.matmul_acc, ring, operands(ring, n, n, n), **options)


def efficiency(n: int = 1024) -> Iterator[Row]:
    def row(ring: str, kernel: str, run: Verified, each: int, instruction: str, lanes: int) -> Row:
        rounds = 1 << 21
        loop = partial(getattr(driver("limits"), instruction), ctypes.c_long(rounds))
        rate, most = each * n**3 / best_seconds(run.call), 12 * rounds * lanes / best_seconds(loop)
        return ring, kernel, f"{rate / 1e9:.0f}", f"{most / 1e9:.0f}", f"{rate / most:.0%}"

    before = machine.active_isa()
    for isa in (isa for isa in ("avx512", "avx2") if isa in machine.instruction_sets()):
        machine.select_isa(isa)
        for ring in FIELDS:
            run = product(ring, n, algorithm="classical")
            planes = int(re.findall(r"(\d+) plane", run.metrics.plan)[0])
            yield row(ring, run.metrics.plan, run, planes, *INSTRUCTIONS[run.metrics.plan.split()[0]])
        for ring, count in IFMA_PER_PRODUCT.items() if isa == "avx512" else ():
            run = product(ring, n, algorithm="classical", workspace_bytes=0)
            yield row(ring, f"strict, {count} IFMA a product", run, count, "ifma", 8)
    machine.select_isa(before)


def thin() -> Iterator[Row]:
    def cell(ring: str, sizes: tuple[int, int, int]) -> str:
        arrays = operands(ring, *sizes)
        copies = [np.ones_like(x) for x in arrays]
        calls = verified(mulacc.matmul_acc, ring, arrays).call, lambda: list(map(np.copyto, copies, arrays))
        ours, copying = in_turns(calls)
        return f"{duration(ours)} ({ours / copying:.1f})"

    for sizes in ((4096, 4096, 1), (1, 4096, 4096), (4096, 1, 4096), (16, 10**6, 16)):
        yield " × ".join(map(str, sizes)), *(cell(ring, sizes) for ring in FIELDS)


def variants(n: int = SIDE) -> Iterator[Row]:
    def column(ring: str) -> dict[str, str]:
        strict = partial(product, ring, n, workspace_bytes=0)
        calls: dict[str, Call] = {
            "two threads": product(ring, n, threads=2).call,
            f"n = {n + 1}": product(ring, n + 1).call,
            "`borrow=False`": product(ring, n, borrow=False).call,
            "strict, `classical`": strict(algorithm="classical").call,
            "strict, `strassen-winograd`": strict(algorithm="strassen-winograd").call,
            "NumPy's `dgemm`": partial(np.matmul, *np.random.default_rng(0).random((2, n, n))),
        }
        base, *others = in_turns([product(ring, n).call, *calls.values()], rounds=2)
        return {name: f"{seconds / base:.2f}" for name, seconds in zip(calls, others, strict=True)}

    columns = list(map(column, FIELDS))
    for name in columns[0]:
        yield name, *(column[name] for column in columns)


def crossover() -> Iterator[Row]:
    def cell(ring: str, n: int, workspace: int | None) -> str:
        run = partial(product, ring, n, workspace_bytes=workspace)
        runs = run(algorithm="strassen-winograd", threshold=n // 2), run(algorithm="classical")
        level, classical = in_turns([each.call for each in runs])
        return f"{level / classical:.2f}"

    for note, workspace, sizes in (("", None, (256, 512, 1024, 2048)), (", strict", 0, (64, 128, 256, 512))):
        for n in sizes:
            yield f"{n}{note}", *(cell(ring, n, workspace) for ring in FIELDS)


def main() -> None:
    header = ("field", "kernel", "10^9 multiply-adds a second", "the processor's limit", "share")
    publish("efficiency", table(header, efficiency()))
    publish("thin", table(("m × k × n", *FIELDS), thin()))
    publish("variants", table(("", *FIELDS), variants()))
    publish("crossover", table(("n", *FIELDS), crossover()))
