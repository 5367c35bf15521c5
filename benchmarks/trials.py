"""One product by one contender, in a process of its own, whose memory is watched from outside."""

import ctypes
import functools
import gc
import hashlib
import multiprocessing
import os
import re
import time
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.contenders import CONTENDERS
from benchmarks.harness import best_seconds
from mulacc.fields import parse_field


class Case(NamedTuple):
    """Two n × n matrices, or two polynomials of length n."""

    kind: str
    field: str
    n: int


class Trial(NamedTuple):
    """`extra_bytes` is the rise of peak resident memory in a first product, less any result that it makes."""

    seconds: float
    extra_bytes: int


_digests: dict[Case, bytes] = {}


@functools.cache
def trial(case: Case, contender: str, *, avx2: bool = False, **options: Any) -> Trial | None:
    """None if the contender is absent or cannot take the case. Every result of a case must be the same."""
    context = multiprocessing.get_context("spawn")
    here, there = context.Pipe()
    held = {"MULACC_ISA": "avx2", "OPENBLAS_CORETYPE": "Haswell"} if avx2 else {}
    before = dict(os.environ)
    os.environ.update(held)
    child = context.Process(target=_contend, args=(there, case, contender, options), daemon=True)
    child.start()
    os.environ.clear()
    os.environ.update(before)
    there.close()
    try:
        if not here.recv():
            return None
        Path(f"/proc/{child.pid}/clear_refs").write_text("5")  # resets the peak
        resident = _status(child.pid, "VmRSS")
        here.send("multiply")
        result_bytes = here.recv()
        peak = _status(child.pid, "VmHWM")
        here.send("time it")
        seconds, digest = here.recv()
    finally:
        here.close()
        child.join()
    if _digests.setdefault(case, digest) != digest:
        raise AssertionError(f"{contender}'s product differs from the others' for {case}")
    return Trial(seconds, max(0, peak - resident - result_bytes))


def _status(pid: int | None, key: str) -> int:
    return int(re.findall(rf"{key}:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) << 10


def _contend(parent: Connection, case: Case, contender: str, options: dict[str, Any]) -> None:
    field, rng = parse_field(case.field), np.random.default_rng(0)
    a, b = (field.random(rng, (case.n, case.n) if case.kind == "matrix" else (case.n,)) for _ in range(2))
    entry = CONTENDERS[contender](field, a, b, **options)
    # Memory that was freed but kept would hide what the product takes.
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    parent.send(entry is not None)
    if entry is None:
        return
    parent.recv()
    start = time.perf_counter()
    entry.multiply()
    first = time.perf_counter() - start
    parent.send(entry.allocates)
    parent.recv()
    digest = hashlib.sha256(entry.result().astype(np.uint64).data).digest()
    if contender == "mulacc":
        checked = CONTENDERS[contender](field, a, b, verify=True, **options)
        assert checked
        checked.multiply()
    parent.send((first if first > 2 else min(first, best_seconds(entry.multiply, budget=1.5)), digest))
