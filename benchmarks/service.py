"""What HTTP adds to a product: small requests, large ones, files and steps, and the probe's wait."""

import http.client
import io
import json
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial

import flint
import httpx
import numpy as np

import mulacc
from benchmarks.harness import best_seconds, duration, in_turns, publish, table
from mulacc_service.client import Client, View
from tests.support.serving import running
from tests.support.wire import as_npy

HEADERS = {"Content-Type": "application/json"}
SMALL = b'{"field": "GF(17)", "a": [1, 2, 3], "b": [4, 5], "c": [1, 1, 1, 1]}'
EMPTY_APPLICATION = """
import socket, sys, fastapi, uvicorn
app = fastapi.FastAPI()
@app.post("/polymul-acc")
async def empty():
    return {}
uvicorn.Server(uvicorn.Config(app, log_level="warning")).run([socket.socket(fileno=int(sys.argv[1]))])
"""

Post = Callable[[bytes], bytes]


@contextmanager
def empty_fastapi() -> Iterator[int]:
    """The port of a route that reads nothing, logs nothing and answers `{}`."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        command = [sys.executable, "-c", EMPTY_APPLICATION, str(listener.fileno())]
        with subprocess.Popen(command, pass_fds=[listener.fileno()]) as process:
            try:
                yield listener.getsockname()[1]
            finally:
                process.terminate()


@contextmanager
def with_httpx(port: int) -> Iterator[Post]:
    with httpx.Client(
        base_url=f"http://127.0.0.1:{port}", headers=HEADERS, timeout=60, trust_env=False
    ) as client:
        yield lambda body: client.post("/polymul-acc", content=body).content


@contextmanager
def with_http_client(port: int) -> Iterator[Post]:
    def post(body: bytes) -> bytes:
        connection.request("POST", "/polymul-acc", body, HEADERS)
        return connection.getresponse().read()

    with closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
        yield post


@contextmanager
def with_socket(port: int) -> Iterator[Post]:
    """A client that costs next to nothing, so that the times are the servers' own. For small bodies only."""

    def post(body: bytes) -> bytes:
        head = (
            b"POST /polymul-acc HTTP/1.1\r\nHost: x\r\nContent-Type: application/json\r\nContent-Length: %d"
        )
        connection.sendall(head % len(body) + b"\r\n\r\n" + body)
        answer = connection.recv(4096)
        while not answer.endswith(b"}"):
            answer += connection.recv(4096)
        return answer.partition(b"\r\n\r\n")[2]

    with socket.create_connection(("127.0.0.1", port)) as connection:
        yield post


def small_requests(port: int, empty_port: int) -> Iterator[list[str]]:
    for name, client in (
        ("httpx", with_httpx),
        ("http.client", with_http_client),
        ("a bare socket", with_socket),
    ):
        with client(port) as ours, client(empty_port) as empty:
            assert json.loads(ours(SMALL))["c"] == [5, 14, 6, 16]
            times: dict[Post, list[float]] = {ours: [], empty: []}
            for post in ([ours] * 100 + [empty] * 100) * 6:
                start = time.perf_counter()
                post(SMALL)
                times[post].append(time.perf_counter() - start)
            yield row(
                f"a small product, from {name}",
                "an empty FastAPI route",
                *map(statistics.median, times.values()),
            )


def large_body(modulus: int, count: int, strings: bool = False) -> tuple[bytes, list[int]]:
    """A request with `count` coefficients, half in a and half in b, and its result."""
    a, b = np.random.default_rng(1).integers(modulus, size=(2, count // 2)).tolist()
    c = list(map(int, (flint.nmod_poly(a, modulus) * flint.nmod_poly(b, modulus)).coeffs()))
    if strings:
        a, b = list(map(str, a)), list(map(str, b))
    return json.dumps({"field": modulus, "a": a, "b": b}).encode(), c


def million_coefficients(port: int, name: str, modulus: int, strings: bool = False) -> list[str]:
    body, c = large_body(modulus, 10**6, strings)
    with with_http_client(port) as post:
        answer = json.loads(post(body))
        assert list(map(int, answer["c"])) == c
        ours = best_seconds(lambda: post(body))
    what = f"10^6 coefficients modulo {name}, with {duration(answer['metrics']['seconds'])} in the engine"
    return row(what, "`json.loads` and `dumps`", ours, best_seconds(lambda: json.dumps(json.loads(body))))


def binary_requests(port: int) -> Iterator[list[str]]:
    """On one thread, so that the server and the library have the same means."""
    p = 2**31 - 1
    a, b, c = np.random.default_rng(1).integers(p, size=(3, 1024, 1024), dtype=np.uint32)
    files = {"a": as_npy(a), "b": as_npy(b)}
    form = httpx.Request("POST", "http://127.0.0.1", data={"field": p, "threads": 1}, files=files)
    body, headers = form.read(), {"Content-Type": form.headers["content-type"], "Accept": "application/x-npy"}

    def post() -> bytes:
        connection.request("POST", "/matmul-acc", body, headers)
        return connection.getresponse().read()

    what = "1024×1024 matrices modulo 2^31 − 1"
    with closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
        assert np.array_equal(np.load(io.BytesIO(post())), mulacc.matmul(a, b, field=p))
        times = in_turns([post, lambda: mulacc.matmul(a, b, field=p, threads=1)], budget=2)
        yield row(f"{what}, as a form and .npy", "`matmul`", *times)
    with Client(f"http://127.0.0.1:{port}", trust_env=False) as client:
        calls = [partial(x.matmul_acc, c, a, b, field=p, threads=1) for x in (client, mulacc)]
        times = in_turns(calls, budget=2)
        yield row(f"{what} added into a third, from the Python client", "`matmul_acc`", *times)


def thousand_steps(port: int) -> list[str]:
    """Row i + 1 is row i times the matrix. The time includes the journal and the commit."""
    p, rng = 2**31 - 1, np.random.default_rng(1)
    a, rows = (rng.integers(p, size=(length, 256), dtype=np.uint32) for length in (256, 1001))

    def loop() -> None:
        for i in range(1000):
            mulacc.matmul_acc(rows[i + 1 : i + 2], rows[i : i + 1], a, field=p, beta=0)

    with Client(f"http://127.0.0.1:{port}", trust_env=False) as client:
        client.buffers.upload("A", a, field=p)
        client.buffers.upload("K", rows, field=p)
        last, following = (View("K", rows=(i, i + 1), advance={"rows": 1}) for i in (0, 1))
        step = {"verb": "matmul-acc", "c": following, "a": last, "b": "A", "beta": 0}
        ours, library = in_turns([lambda: client.steps([step], repeat=1000, field=p), loop], budget=2)
        assert np.array_equal(client.buffers.download("K"), rows)
    return row(
        "1,000 products of a row by a stored 256×256 matrix, as steps", "the library's loop", ours, library
    )


def probe_meanwhile(port: int, client: httpx.Client) -> str:
    numbers = json.dumps(list(range(10**9, 10**9 + 10**6)))[1:-1].encode()
    body = b'{"field": "goldilocks", "b": [1], "a": [%s]}' % b",".join([numbers] * 8)
    waits = []
    with with_http_client(port) as post, ThreadPoolExecutor() as pool:
        answer = pool.submit(post, body)
        while not answer.done():
            waits.append(client.get("/healthz").raise_for_status().elapsed.total_seconds())
            time.sleep(0.005)
    assert answer.result().count(b'"1000999999"') == 8
    return (
        f"During a request of {len(body) >> 20} MiB, `/healthz` answered in "
        f"{duration(statistics.median(waits))}, and in {duration(max(waits))} at worst."
    )


def row(what: str, yardstick: str, ours: float, theirs: float) -> list[str]:
    return [what, duration(ours), yardstick, duration(theirs), f"{ours / theirs:.2f}"]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, running(folder) as server, empty_fastapi() as empty_port:
        rows = [
            *small_requests(server.port, empty_port),
            million_coefficients(server.port, "998244353", 998244353),
            million_coefficients(server.port, "2^60 − 93, as numbers", 2**60 - 93),
            million_coefficients(server.port, "2^60 − 93, as strings", 2**60 - 93, strings=True),
            *binary_requests(server.port),
            thousand_steps(server.port),
        ]
        probe = probe_meanwhile(server.port, server.http)
    figures = table(["request", "time", "yardstick", "its time", "ratio"], rows)
    publish("service", f"{figures}\n\n{probe}")
