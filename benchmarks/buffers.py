"""What it costs to keep operands in the server: time beside the library's, the journal, and memory."""

import hashlib
import os
import re
import shutil
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import httpx
import numpy as np

import mulacc
from benchmarks.harness import MIB, duration, processor, publish, table
from mulacc.fields import parse_field
from tests.support.serving import running
from tests.support.wire import download, upload

N = 4096
MODULI = {"251": 5, "65521": 3, "2^31-1": 2, "2^60-93": 2}
"""Each with its number of runs."""

PAGE = "docs/buffers.md"
OPERANDS = {role: {"buffer": role.upper()} for role in "abc"}


def seconds(call: Callable[..., object], *arguments: Any, **keys: Any) -> float:
    """The time of one call."""
    start = time.perf_counter()
    call(*arguments, **keys)
    return time.perf_counter() - start


def multiply(http: httpx.Client, **keys: object) -> Any:
    """C += A·B in the server, and its metrics."""
    return http.post("/matmul-acc", json={**OPERANDS, **keys}).raise_for_status().json()["metrics"]


def against_the_library(http: httpx.Client, spelling: str, runs: int) -> list[object]:
    """Both take turns on the same values, and must end with the same c."""
    field, rng = parse_field(spelling), np.random.default_rng(0)
    c, a, b = arrays = [field.random(rng, (N, N)) for _ in range(3)]
    for name, array in zip("CAB", arrays, strict=True):
        upload(http, name, field, array)
    times = [
        (
            seconds(mulacc.matmul_acc, c, a, b, field=field, threads=1),
            seconds(multiply, http, durability="none", threads=1),
        )
        for _ in range(runs)
    ]
    assert np.array_equal(download(http, "C")[0], c)
    library, stored = np.min(times, axis=0)
    return [spelling, duration(library), duration(stored), f"{stored / library:.2f}"]


def copy_and_sync(source: Path, target: Path) -> None:
    """The yardstick for the journal."""
    shutil.copyfile(source, target)
    with target.open("rb") as file:
        os.fsync(file.fileno())
    target.unlink()


def journal_cost(http: httpx.Client, root: Path, spelling: str) -> list[object]:
    """A product of rank 1 writes all of c, and is so quick that the journal stands out from its noise."""
    for name, shape in (("C", [N, N]), ("A", [N, 1]), ("B", [1, N])):
        body = {"field": spelling, "shape": shape, "fill": "random"}
        http.put(f"/buffers/{name}", json=body).raise_for_status()
    size, [file] = multiply(http, verify=True)["memory"]["journal_bytes"], root.glob("buffers/C.*")
    times = [
        (
            seconds(multiply, http, durability="none"),
            seconds(multiply, http),
            seconds(copy_and_sync, file, root / "copy"),
        )
        for _ in range(9)
    ]
    bare, journalled, copy = np.median(times, axis=0)
    cost = journalled - bare
    return [f"{size // MIB} MiB", *map(duration, (bare, journalled, cost, copy)), f"{cost / copy:.2f}"]


def anonymous_bytes(pid: int) -> int:
    """A process's resident memory that no file backs."""
    [kibibytes] = re.findall(r"RssAnon:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(kibibytes) << 10


@contextmanager
def sampling(pid: int) -> Iterator[list[int]]:
    """The process's anonymous memory at the start, and then every 5 ms."""
    samples, done = [anonymous_bytes(pid)], threading.Event()

    def sample() -> None:
        while not done.wait(0.005):
            samples.append(anonymous_bytes(pid))

    thread = threading.Thread(target=sample)
    thread.start()
    try:
        yield samples
    finally:
        done.set()
        thread.join()


def memory_rows(folder: Path) -> list[list[object]]:
    """A fresh server takes in a and c of 1 GiB each, multiplies, and returns c."""
    field, rng, rows = parse_field(251), np.random.default_rng(0), 1 << 22
    c, a, b = (field.random(rng, (height, 256)) for height in (rows, rows, 256))
    for name, array in zip("CAB", (c, a, b), strict=True):
        np.save(folder / f"{name}.npy", array)
    mulacc.matmul_acc(c, a, b, field=field)
    np.save(folder / "result.npy", c)
    with running(folder / "data") as server, sampling(server.process.pid) as samples:
        http, marks = server.http, [0]
        for name in "CAB":
            with (folder / f"{name}.npy").open("rb") as file:
                http.put(f"/buffers/{name}/data?field=251", content=file).raise_for_status()
        marks.append(len(samples))
        multiply(http)
        marks.append(len(samples))
        digest = hashlib.sha256()
        with http.stream("GET", "/buffers/C/data?format=npy") as answer:
            for piece in answer.iter_raw():
                digest.update(piece)
    with (folder / "result.npy").open("rb") as file:
        assert digest.digest() == hashlib.file_digest(file, "sha256").digest()
    phases = zip(("upload", "product, with its journal", "download"), marks, [*marks[1:], None], strict=True)
    return [
        [name, f"{(max(samples[start:stop]) - samples[0]) / MIB:.1f} MiB"] for name, start, stop in phases
    ]


def times() -> None:
    """Publish the two tables of times."""
    with tempfile.TemporaryDirectory() as folder, running(folder) as server:
        rows = [against_the_library(server.http, spelling, runs) for spelling, runs in MODULI.items()]
        text = table(["modulus", "library", "server, `durability: none`", "ratio"], rows)
        publish(PAGE, "stored", f"`python -m benchmarks buffers`, on {processor()}.\n\n{text}")
        rows = [journal_cost(server.http, Path(folder), spelling) for spelling in ("251", "2^60-93")]
        header = ["journal", "without", "with", "its cost", "copy and sync", "ratio"]
        publish(PAGE, "journal", table(header, rows))


def memory() -> None:
    """Publish the table of memory."""
    with tempfile.TemporaryDirectory() as folder:
        publish(PAGE, "memory", table(["during", "peak rise"], memory_rows(Path(folder))))


def main() -> None:
    times()
    memory()
