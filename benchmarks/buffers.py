"""What it costs to keep operands in the server: time beside the library's, the journal, and memory."""

import hashlib
import os
import shutil
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import httpx
import numpy as np

import mulacc
from benchmarks.harness import MIB, duration, publish, random_arrays, sampling, seconds, table
from mulacc.fields import parse_field
from tests.support.serving import running
from tests.support.wire import download, upload

N = 4096
MODULI = {"251": 5, "65521": 3, "2^31-1": 2, "2^60-93": 2}
"""Each with its number of runs."""

OPERANDS = {role: {"buffer": role.upper()} for role in "abc"}


def multiply(http: httpx.Client, **keys: object) -> Any:
    """C += A·B in the server, and its metrics."""
    return http.post("/matmul-acc", json={**OPERANDS, **keys}).raise_for_status().json()["metrics"]


def against_the_library(http: httpx.Client, spelling: str, runs: int) -> list[object]:
    """Both take turns on the same values, and must end with the same c."""
    field = parse_field(spelling)
    c, a, b = arrays = random_arrays(field, *[(N, N)] * 3)
    for name, array in zip("CAB", arrays, strict=True):
        upload(http, name, field, array)
    calls = (
        partial(mulacc.matmul_acc, c, a, b, field=field, threads=1),
        partial(multiply, http, durability="none", threads=1),
    )
    times = [list(map(seconds, calls)) for _ in range(runs)]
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
    calls = (
        partial(multiply, http, durability="none"),
        partial(multiply, http),
        partial(copy_and_sync, file, root / "copy"),
    )
    bare, journalled, copy = np.median([list(map(seconds, calls)) for _ in range(9)], axis=0)
    cost = journalled - bare
    return [f"{size // MIB} MiB", *map(duration, (bare, journalled, cost, copy)), f"{cost / copy:.2f}"]


def memory_rows(folder: Path) -> list[list[object]]:
    """A fresh server takes in a and c of 1 GiB each, multiplies, and returns c."""
    field, rows = parse_field(251), 1 << 22
    c, a, b = random_arrays(field, (rows, 256), (rows, 256), (256, 256))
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


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, running(folder) as server:
        rows = [against_the_library(server.http, spelling, runs) for spelling, runs in MODULI.items()]
        publish("stored", table(["modulus", "library", "server, `durability: none`", "ratio"], rows))
        rows = [journal_cost(server.http, Path(folder), spelling) for spelling in ("251", "2^60-93")]
        publish("journal", table(["journal", "without", "with", "its cost", "copy and sync", "ratio"], rows))
    with tempfile.TemporaryDirectory() as folder:
        publish("buffers-memory", table(["during", "peak rise"], memory_rows(Path(folder))))
