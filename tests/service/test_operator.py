"""Keys, signals, settings, origins and backups, as an operator meets them."""

import json
import signal
import socket
import subprocess
import sys

import httpx
import pytest

from mulacc import machine
from mulacc_service import settings
from mulacc_service.settings import Settings
from tests.service.checks import problem, result, until, values_of
from tests.service.cli.test_products import command  # noqa: F401
from tests.support.serving import running

ORIGIN = "https://app.example.org"
PRODUCT = {"field": 17, "a": [2], "b": [3]}


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    path = tmp_path_factory.mktemp("keys") / "keys"
    path.write_bytes(b"\xef\xbb\xbf# ours\r\nfirst\r\n\r\nwatcher read-only  # Prometheus\r\n")
    return path


@pytest.fixture(scope="module")
def guarded(keys):
    more = {"apikey": "a-secret", "idle_seconds": 0.5, "temporary_seconds": 0.4, "max_body_bytes": "10kB"}
    with running(
        keys.with_name("data"), "--api-key-file", keys, "--cors-origin", f"{ORIGIN}/", **more
    ) as server:
        server.http.headers["Authorization"] = "Bearer first"
        yield server


def bearing(key):
    return {"Authorization": f"Bearer {key}"}


def test_the_first_lines_of_the_log(guarded):
    first, second = (json.loads(line) for line in guarded.log.read_text().splitlines()[:2])
    assert first["message"].endswith(f"; a key is required; {machine.instruction_sets()[-1]} kernels")
    assert second["level"] == "warning" and "MULACC_APIKEY" in second["message"]
    assert "did you mean MULACC_API_KEY?" in second["message"] and "a-secret" not in guarded.log.read_text()


def test_a_read_only_key_changes_nothing(guarded):
    http, watcher, c = guarded.http, bearing("watcher"), {"buffer": "C"}
    http.put("/buffers/C", json={"field": 17, "values": [1]})
    for _ in range(2):
        result(http.post("/polymul-acc", json={**PRODUCT, "c": c, "alpha": 0}))
        assert result(http.post("/polymul-acc", json={**PRODUCT, "a": c}, headers=watcher))["c"] == [3]
    assert [http.get(x, headers=watcher).status_code for x in ("/metrics", "/backup", "/buffers/C/data")] == [
        200
    ] * 3
    for response in (
        http.post("/polymul-acc", json={**PRODUCT, "c": c}, headers=watcher),
        http.post("/polymul-acc", json=PRODUCT, headers=watcher | {"Idempotency-Key": "k"}),
        http.post("/polymul-acc", json=PRODUCT, headers=watcher | {"Prefer": "respond-async"}),
        http.post("/buffers/C/copy", json={"to": "D"}, headers=watcher),
        http.patch("/buffers/C/data", content="2", headers=watcher),
        http.delete("/buffers/C", headers=watcher),
        http.delete("/formulas/f-1", headers=watcher),
    ):
        problem(response, 403, "forbidden", says="read-only")
    assert result(http.get("/buffers/C"))["version"] == 3


def test_a_read_only_key_borrows_no_buffer(guarded):
    for name in "AB":
        guarded.http.put(f"/buffers/{name}", json={"field": 998244353, "shape": [30_000]})
    stored = {"a": {"buffer": "A"}, "b": {"buffer": "B"}, "workspace_bytes": 0}

    def post(key, request):
        return guarded.http.post("/polymul-acc", json=request, headers=bearing(key))

    assert result(post("first", stored))["metrics"]["memory"]["journal_bytes"] == 2 * 4 * 30_000
    assert result(post("watcher", stored))["metrics"]["memory"]["journal_bytes"] == 0
    named = {"algorithm": "karatsuba", "threshold": 1}
    problem(post("watcher", stored | named), 422, "algorithm_not_applicable", says="a read-only key may not")
    assert result(post("watcher", PRODUCT | named))["metrics"]["algorithm"] == "karatsuba"


def test_keys_rotate_on_sighup(guarded, keys):
    def statuses_after(text, logged):
        keys.write_text(text)
        guarded.process.send_signal(signal.SIGHUP)
        until(lambda: logged in guarded.log.read_text())
        return [
            guarded.http.get("/jobs", headers=bearing(key)).status_code
            for key in ("first", "second", "read-only")
        ]

    assert statuses_after("second\n", "now has 1 keys") == [401, 200, 401]
    assert statuses_after("my secret\n", "line 1 of the key file") == [401, 200, 401]
    assert statuses_after("", "now has 0 keys") == [401, 401, 401]
    assert statuses_after("first\nwatcher read-only\n", "now has 2 keys") == [200, 401, 401]
    assert "my secret" not in guarded.log.read_text()


def test_sighup_without_a_key_file_is_logged(server):
    server.process.send_signal(signal.SIGHUP)
    until(lambda: "SIGHUP is ignored" in server.log.read_text())
    assert server.http.get("/readyz").status_code == 200


def test_a_stop_during_recovery_is_obeyed(tmp_path):
    stuck = "import os, time; from mulacc.store import space; from mulacc_service.cli import main\n"
    stuck += "space.Space.sweep = lambda _: (os.kill(os.getpid(), 15), time.sleep(500)); main()"
    done = subprocess.run(
        [sys.executable, "-c", stuck, "serve", "--port=0", f"--data-dir={tmp_path}"], capture_output=True
    )
    assert done.returncode == 0 and "SIGTERM" in json.loads(done.stderr)["message"]


def test_only_named_origins_are_let_in(guarded, server):
    asking = {"Access-Control-Request-Method": "PATCH", "Access-Control-Request-Headers": "authorization"}

    def allowed(url, origin):
        answer = httpx.options(f"{url}/buffers/A/data", headers=asking | {"Origin": origin}, trust_env=False)
        return answer.headers.get("access-control-allow-origin")

    assert [
        allowed(guarded.url, ORIGIN),
        allowed(guarded.url, "https://x.example"),
        allowed(server.url, ORIGIN),
    ] == [ORIGIN, None, None]
    refused = guarded.http.get("/jobs", headers={"Origin": ORIGIN, **bearing("wrong")})
    assert (refused.status_code, refused.headers["access-control-allow-origin"]) == (401, ORIGIN)


@pytest.mark.parametrize(
    "start", [b"", b"GET / HTTP/1.1\r\nX: ", b"GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n"]
)
def test_headers_that_never_end_are_given_up(guarded, start):
    with socket.create_connection(("127.0.0.1", guarded.port)) as connection, pytest.raises(ConnectionError):
        connection.sendall(start)
        until(lambda: connection.sendall(b"a" if start.endswith(b" ") else b"\r\n"))


def test_a_killed_clients_buffers_expire(guarded):
    path = f"/buffers/tmp-{'0' * 32}-a"
    assert guarded.http.put(path, json={"field": 17, "shape": [1]}).status_code == 201
    until(lambda: "tmp-" not in guarded.http.get("/buffers").text)


def test_sizes_take_units(guarded):
    sizes = {"10MB": 10**7, "4 GiB": 4 << 30, "96Gi": 96 << 30, "1.5k": 1500, "1_000": 1000}
    assert {text: Settings(max_disk_bytes=text).max_disk_bytes for text in sizes} == sizes
    for text in ("ten", "10 Mbit", "-1", "1e", "10MB5"):
        with pytest.raises(ValueError, match="like 10MB"):
            Settings(max_disk_bytes=text)
    problem(
        guarded.http.post("/polymul-acc", json={**PRODUCT, "a": [1] * 9999}), 413, "too_large", says="10000"
    )


def test_default_limits_fit_a_container(monkeypatch):
    monkeypatch.setattr(settings, "memory_limit", lambda: 4 << 30)
    limits = Settings()
    body, answer = limits.max_body_bytes, limits.max_result_bytes
    in_flight, parsing, of_jobs = 13 * body + answer, 2 * 3 * body, 4 * answer
    assert in_flight + parsing + of_jobs + 2 * limits.max_running * limits.max_workspace_bytes < 3 << 30


def test_a_backup_is_restored_by_serving_it(command, server, http, store):  # noqa: F811
    c, formula = (
        store([1]),
        http.post("/formulas", json={"alpha": [[7]], "beta": [[1]], "mu": [[1]]}).json()["id"],
    )
    keyed = {"json": {**PRODUCT, "c": c}, "headers": {"Idempotency-Key": "before the backup"}}
    tag = http.post("/polymul-acc", **keyed).headers["etag"]
    status, _, said = command(f"backup --url {server.url} copy")
    assert status == 0 and "backed up" in said
    assert "never replaces" in command(f"backup --url {server.url} copy")[2]
    http.post("/polymul-acc", json=keyed["json"])
    with running("copy") as restored:
        repeat = restored.http.post("/polymul-acc", **keyed)
        assert (repeat.headers["idempotent-replayed"], repeat.headers["etag"]) == ("true", tag)
        assert values_of(restored.http, c) == [7]
        assert restored.http.get(f"/formulas/{formula}").status_code == 200
