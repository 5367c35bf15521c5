"""Clients accumulate into four buffers, and in turns the same inline. Not one update may be lost."""

import http.client
import json
import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial

import numpy as np

from benchmarks.harness import MIB, duration, publish, status_bytes, table
from tests.support.serving import Server, running

BUFFERS, SIZE, MODULUS = 4, 16, 65521
CLIENTS, TURNS, SECONDS = (1, 16, 64), 3, 2
JSON = {"Content-Type": "application/json"}
A, B = np.random.default_rng(0).integers(MODULUS, size=(2, SIZE, SIZE))


def client(port: int, end: float, stored: bool, number: int) -> list[float]:
    """The time of each of its requests."""
    c = {"buffer": f"C{number % BUFFERS}"} if stored else A.tolist()
    body, times = json.dumps({"field": MODULUS, "a": A.tolist(), "b": B.tolist(), "c": c}).encode(), []
    with closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
        while time.monotonic() < end:
            start = time.perf_counter()
            connection.request("POST", "/matmul-acc", body, JSON)
            response = connection.getresponse()
            answer = response.read()
            times.append(time.perf_counter() - start)
            assert response.status == 200, answer
    return times


def rates(server: Server, clients: int) -> list[object]:
    for index in range(BUFFERS):
        server.http.put(f"/buffers/C{index}", json={"field": MODULUS, "shape": [SIZE, SIZE]})
    times: dict[bool, list[float]] = {False: [], True: []}
    updates = [0] * BUFFERS
    with ThreadPoolExecutor(clients) as pool:
        for stored in [False, True] * TURNS:
            run = partial(client, server.port, time.monotonic() + SECONDS, stored)
            for number, own in enumerate(pool.map(run, range(clients))):
                times[stored] += own
                updates[number % BUFFERS] += stored * len(own)
    for index, count in enumerate(updates):
        assert np.array_equal(
            server.http.get(f"/buffers/C{index}/data").json(), A @ B % MODULUS * count % MODULUS
        )
    inline, journalled = (len(times[stored]) / (TURNS * SECONDS) for stored in (False, True))
    slowest = statistics.quantiles(times[True], n=100)[98]
    return [clients, f"{inline:,.0f}", f"{journalled:,.0f}", f"{journalled / inline:.2f}", duration(slowest)]


def memory(field: str, bound: int, count: int) -> list[object]:
    """A fresh server's peak for the product of a long vector and another, all inline."""
    x = json.dumps(np.random.default_rng(0).integers(bound, size=count // 2).tolist(), separators=(",", ":"))
    body = f'{{"field":"{field}","a":{x},"b":{x}}}'
    with tempfile.TemporaryDirectory() as folder, running(folder) as server:
        server.http.post("/matmul-acc", json={"field": field, "a": [1] * 9999, "b": [1] * 9999})
        before = status_bytes("VmRSS", server.process.pid)
        server.http.post("/matmul-acc", content=body, headers=JSON).raise_for_status()
        rise = status_bytes("VmHWM", server.process.pid) - before
    return [
        field,
        f"{count:,}",
        f"{len(body) / MIB:.0f} MiB",
        f"{rise / MIB:.0f} MiB",
        f"{rise / len(body):.1f}",
    ]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, running(folder) as server:
        rows = [rates(server, clients) for clients in CLIENTS]
    header = ["clients", "inline, a second", "journalled, a second", "ratio", "its 99th percentile"]
    publish("service_load", table(header, rows))
    cases = (
        ("2", 2, 10**7),
        ("251", 251, 10**7),
        ("2^31-1", 2**31 - 1, 10**7),
        ("2^61-1", 2**61 - 1, 5 * 10**6),
    )
    publish(
        "inline-memory", table(["field", "values", "body", "peak rise", "ratio"], [memory(*x) for x in cases])
    )
