"""64 clients accumulate into four buffers for a minute. Not one update may be lost, and none may fail."""

import http.client
import json
import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np

from benchmarks.harness import duration, publish
from tests.support.serving import running

CLIENTS, BUFFERS, SIZE, MODULUS, SECONDS = 64, 4, 16, 65521, 60


def client(port: int, number: int, a: np.ndarray, end: float) -> tuple[list[float], np.ndarray]:
    """The time of each of its requests, and all that they added to its buffer."""
    rng, times, added = np.random.default_rng(number), [], np.zeros((SIZE, SIZE), np.int64)
    with closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
        while time.monotonic() < end:
            b = rng.integers(MODULUS, size=(SIZE, SIZE))
            body = json.dumps(
                {"a": {"buffer": "A"}, "b": b.tolist(), "c": {"buffer": f"C{number % BUFFERS}"}}
            )
            start = time.perf_counter()
            connection.request("POST", "/matmul-acc", body.encode(), {"Content-Type": "application/json"})
            response = connection.getresponse()
            answer = response.read()
            times.append(time.perf_counter() - start)
            assert response.status == 200, answer
            added = (added + a @ b) % MODULUS
    return times, added


def main() -> None:
    a = np.random.default_rng(0).integers(MODULUS, size=(SIZE, SIZE))
    with (
        tempfile.TemporaryDirectory() as folder,
        running(folder) as server,
        ThreadPoolExecutor(CLIENTS) as pool,
    ):
        server.http.put("/buffers/A", json={"field": MODULUS, "values": a.tolist()})
        for index in range(BUFFERS):
            server.http.put(f"/buffers/C{index}", json={"field": MODULUS, "shape": [SIZE, SIZE]})
        start = time.monotonic()
        outcomes = list(
            pool.map(lambda number: client(server.port, number, a, start + SECONDS), range(CLIENTS))
        )
        elapsed = time.monotonic() - start
        for index in range(BUFFERS):
            own = outcomes[index::BUFFERS]
            assert server.http.get(f"/buffers/C{index}").json()["version"] == 1 + sum(len(t) for t, _ in own)
            stored = server.http.get(f"/buffers/C{index}/data").json()
            assert np.array_equal(stored, np.sum([added for _, added in own], axis=0) % MODULUS)
    times = [seconds for own_times, _ in outcomes for seconds in own_times]
    text = (
        f"{CLIENTS} clients added {SIZE}×{SIZE} products into {BUFFERS} journalled buffers for {SECONDS} s: "
        f"{len(times):,} requests, or {len(times) / elapsed:.0f} a second, with a median of "
        f"{duration(statistics.median(times))} and a 99th percentile of "
        f"{duration(statistics.quantiles(times, n=100)[98])}. Every answer was 200, and every "
        "update was in the buffers. The clients ran on the server's cores."
    )
    publish("service_load", text)
