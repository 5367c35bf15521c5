"""Products on one and two Dask workers beside the local engine, and a model of larger clusters."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from unittest import mock

import httpx
import numpy as np

from benchmarks.buffers import OPERANDS, multiply, sampling, seconds
from benchmarks.harness import MIB, duration, processor, publish, table
from benchmarks.loopback import loopback_cluster
from benchmarks.serving import running
from benchmarks.wire import download
from mulacc.cluster.planning import Request
from mulacc.fields import parse_field

FIELD = parse_field("2^60-93")
N = 4096
LENGTH = 1 << 22
RUNS = 2

LINK = 1.25e9
"""Bytes a second on 10 Gbit/s Ethernet, for the model."""

PAGE = "docs/cluster.md"
MATRICES = ("matmul", [[N, N]] * 3)
POLYNOMIALS = ("polymul", [[2 * LENGTH - 1], [LENGTH], [LENGTH]])
TRANSFER = ("matmul", [[N, N], [N, 1], [1, N]])


@dataclass
class Run:
    """The best time of a request, its metrics, and the c that it left."""

    seconds: float
    metrics: dict[str, Any]
    c: Any


@contextmanager
def served(address: str, direct: bool | None = None) -> Iterator[httpx.Client]:
    """A client of a new server, which finds its own way to the workers unless `direct` says."""
    setting = {"DASK_DISTRIBUTED__CLIENT__DIRECT_TO_WORKERS": str(direct)}
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.dict(os.environ, setting),
        running(folder, dask_scheduler=address) as server,
    ):
        yield server.http


def stock(http: httpx.Client, shapes: list[list[int]]) -> None:
    """Make the buffers C, A and B."""
    for seed, (name, shape) in enumerate(zip("CAB", shapes, strict=True)):
        body = {"field": FIELD.name, "shape": shape, "fill": "random", "seed": seed}
        http.put(f"/buffers/{name}", json=body).raise_for_status()


def measure(http: httpx.Client, verb: str, shapes: list[list[int]], backend: str) -> Run:
    """The same seeded buffers each time, so that every backend must leave the same c."""
    stock(http, shapes)
    metrics: dict[str, Any] = {}

    def request() -> None:
        answer = http.post(f"/{verb}-acc", json={**OPERANDS, "backend": backend, "threads": 1})
        metrics.update(answer.raise_for_status().json()["metrics"])

    return Run(min(seconds(request) for _ in range(RUNS)), metrics, download(http, "C")[0])


def row(name: str, local: Run, one: Run, two: Run) -> list[object]:
    """A product's three runs."""
    assert np.array_equal(one.c, local.c)
    assert np.array_equal(two.c, local.c)
    assert (one.metrics["workers"], two.metrics["workers"]) == (1, 2)
    times = (duration(run.seconds) for run in (local, one, two))
    ratios = (f"{run.seconds / two.seconds:.2f}" for run in (one, local))
    return [name, *times, *ratios, f"{two.metrics['bytes_moved'] // MIB} MiB"]


def model_row(n: int, local: float, bytes_moved: int, rate: float) -> list[object]:
    """Workers compute and fetch their tiles, while the service feeds them: the slower of the two decides."""
    compute, feeding = local * (n / N) ** 3, bytes_moved * (n / N) ** 2 / rate
    square = np.broadcast_to(np.uint64(0), (n, n))
    request = Request.checked("matmul", (square,) * 3, {"field": FIELD}, None)

    def busy(workers: int) -> float:
        tiling = request.plan(workers).tiling
        fetched = tiling.count("m", "k", "n") * (tiling.tile_bytes("a") + tiling.tile_bytes("b"))
        return compute + fetched / LINK

    times = (compute, *(max(busy(workers) / workers, feeding) for workers in (16, 256)), feeding)
    return [
        n,
        *(f"{time / 60:.0f} min" if time > 600 else duration(time) for time in times),
        round(busy(16) / feeding),
    ]


def times() -> None:
    """Publish the measured times, and the model that rests on them."""
    with (
        loopback_cluster(1) as cluster,
        served(cluster.address) as http,
        served(cluster.address, False) as relayed,
    ):
        cases = {
            f"matrices, n = {N}": (http, *MATRICES),
            "the same, through the scheduler": (relayed, *MATRICES),
            "polynomials, length 2²²": (http, *POLYNOMIALS),
        }
        local = [measure(http, *MATRICES, "local")] * 2 + [measure(http, *POLYNOMIALS, "local")]
        one = [measure(*case, "dask") for case in cases.values()]
        cluster.grow(2)
        two = [measure(*case, "dask") for case in cases.values()]
        transfer = measure(http, *TRANSFER, "dask").metrics
    header = ["product", "local", "1 worker", "2 workers", "2 against 1", "2 against local", "bytes moved"]
    rows = table(header, map(row, cases, local, one, two))
    publish(PAGE, "measured", f"`python -m benchmarks cluster`, on {processor()}, with two cores.\n\n{rows}")

    rate = min(transfer["bytes_moved"] / transfer["seconds"], LINK)
    header = ["n", "1 thread", "16 workers", "256 workers", "feeding", "workers that the service can feed"]
    sizes = (N, 4 * N, 16 * N)
    rows = table(
        header,
        (model_row(n, local[0].metrics["seconds"], two[0].metrics["bytes_moved"], rate) for n in sizes),
    )
    publish(PAGE, "model", f"The service moved tiles at {rate / 1e9:.2f} GB/s, in a rank-1 update.\n\n{rows}")


def memory() -> None:
    """Publish the service's memory in thin products, each in a server that has just connected once."""
    rows = []
    with loopback_cluster(2) as cluster:
        for height in (N, 8 * N):
            with (
                tempfile.TemporaryDirectory() as folder,
                running(folder, dask_scheduler=cluster.address) as server,
            ):
                measure(server.http, "matmul", [[2, 2]] * 3, "dask")
                stock(server.http, [[height, N], [height, 8], [8, N]])
                with sampling(server.process.pid) as samples:
                    multiply(server.http, backend="dask", verify=True)
            rows.append([f"{height * N * 8 // MIB} MiB", f"{(max(samples) - samples[0]) // MIB} MiB"])
    publish(PAGE, "memory", table(["size of `c`", "peak rise"], rows))


def main() -> None:
    times()
    memory()
