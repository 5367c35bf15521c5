"""Products on one and two Dask workers beside the local engine, and a model of larger clusters."""

import hashlib
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import httpx
import numpy as np

from benchmarks.buffers import OPERANDS, multiply
from benchmarks.harness import MIB, duration, publish, sampling, table
from mulacc.cluster.planning import Request
from mulacc.fields import parse_field
from mulacc.verbs import VERBS
from tests.support.loopback import loopback_cluster
from tests.support.serving import Server, running
from tests.support.wire import download

FIELD = parse_field("2^60-93")
N = 4096
LENGTH = 1 << 22
RUNS = 3

LINK = 1.25e9
"""Bytes a second on 10 Gbit/s Ethernet, for the model."""

MATRICES = ("matmul", [[N, N]] * 3)
POLYNOMIALS = ("polymul", [[2 * LENGTH - 1], [LENGTH], [LENGTH]])
TRANSFER = ("matmul", [[N, N], [N, 1], [1, N]])


@dataclass
class Run:
    """The time of a request, its metrics, and a digest of the c that it left."""

    seconds: float
    metrics: dict[str, Any]
    digest: bytes


@contextmanager
def served(workers: int) -> Iterator[Server]:
    """A new server, which has connected once to a new cluster."""
    with (
        tempfile.TemporaryDirectory() as folder,
        loopback_cluster(workers) as cluster,
        running(folder, dask_scheduler=cluster.address) as server,
    ):
        stock(server.http, [[2, 2]] * 3)
        multiply(server.http, backend="dask")
        yield server


def stock(http: httpx.Client, shapes: list[list[int]]) -> None:
    """Make the buffers C, A and B."""
    for seed, (name, shape) in enumerate(zip("CAB", shapes, strict=True)):
        body = {"field": FIELD.name, "shape": shape, "fill": "random", "seed": seed}
        http.put(f"/buffers/{name}", json=body).raise_for_status()


def measure(http: httpx.Client, verb: str, shapes: list[list[int]], backend: str) -> Run:
    """The same seeded buffers each time, so that every backend must leave the same c."""
    stock(http, shapes)
    start = time.perf_counter()
    answer = http.post(f"/{verb}-acc", json={**OPERANDS, "backend": backend, "threads": 1})
    seconds = time.perf_counter() - start
    c = download(http, "C")[0]
    return Run(seconds, answer.raise_for_status().json()["metrics"], hashlib.sha256(c.data).digest())


def compare(one: Server, two: Server, verb: str, shapes: list[list[int]]) -> list[Run]:
    """The best runs of the local engine, one worker and two. They take turns, to share the noise."""
    ways = ((one.http, "local"), (one.http, "dask"), (two.http, "dask"))
    turns = [[measure(http, verb, shapes, backend) for http, backend in ways] for _ in range(RUNS)]
    assert len({run.digest for turn in turns for run in turn}) == 1
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*turns, strict=True)]


def row(name: str, local: Run, one: Run, two: Run) -> list[object]:
    """A product's three runs."""
    assert (one.metrics["workers"], two.metrics["workers"]) == (1, 2)
    times = (duration(run.seconds) for run in (local, one, two))
    ratios = (f"{run.seconds / two.seconds:.2f}" for run in (one, local))
    return [name, *times, *ratios, f"{two.metrics['bytes_moved'] // MIB} MiB"]


def model_row(n: int, local: float, bytes_moved: int, rate: float) -> list[object]:
    """Workers compute and fetch their tiles, while the service feeds them: the slower of the two decides."""
    compute, feeding = local * (n / N) ** 3, bytes_moved * (n / N) ** 2 / rate
    square = np.broadcast_to(np.uint64(0), (n, n))
    request = Request.checked(VERBS["matmul"], {**dict.fromkeys("cab", square), "field": FIELD})

    def busy(workers: int) -> float:
        tiling = request.plan(workers).tiling
        fetched = tiling.count("m", "k", "n") * (tiling.tile_bytes("a") + tiling.tile_bytes("b"))
        return compute + fetched / LINK

    times = (compute, *(max(busy(workers) / workers, feeding) for workers in (16, 256)), feeding)
    return [
        n,
        *(f"{each / 60:.0f} min" if each > 600 else duration(each) for each in times),
        round(busy(16) / feeding),
    ]


def times() -> None:
    """Publish the measured times, and the model that rests on them."""
    with served(1) as one, served(2) as two:
        matrices, polynomials = compare(one, two, *MATRICES), compare(one, two, *POLYNOMIALS)
        transfer = measure(two.http, *TRANSFER, "dask").metrics
    header = ["product", "local", "1 worker", "2 workers", "2 against 1", "2 against local", "bytes moved"]
    rows = table(header, [row(f"matrices, n = {N}", *matrices), row("polynomials, length 2²²", *polynomials)])
    publish("cluster", rows)

    rate = min(transfer["bytes_moved"] / transfer["seconds"], LINK)
    header = ["n", "1 thread", "16 workers", "256 workers", "feeding", "workers that the service can feed"]
    sizes = (N, 4 * N, 16 * N)
    rows = table(
        header,
        (
            model_row(n, matrices[0].metrics["seconds"], matrices[2].metrics["bytes_moved"], rate)
            for n in sizes
        ),
    )
    publish(
        "cluster-model", f"The service moved tiles at {rate / 1e9:.2f} GB/s, in a rank-1 update.\n\n{rows}"
    )


def memory() -> None:
    """Publish the service's memory in thin products."""
    rows = []
    for height in (N, 8 * N):
        with served(2) as server:
            stock(server.http, [[height, N], [height, 8], [8, N]])
            with sampling(server.process.pid) as samples:
                multiply(server.http, backend="dask", verify=True)
        rows.append([f"{height * N * 8 // MIB} MiB", f"{(max(samples) - samples[0]) // MIB} MiB"])
    publish("cluster-memory", table(["size of `c`", "peak rise"], rows))


def main() -> None:
    times()
    memory()
