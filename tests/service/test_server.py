"""Limits, the key, logs, metrics and start-up, on one server with tight settings."""

import json
import re
import socket
import subprocess

import httpx
import pytest

from mulacc_service.settings import Settings
from tests.service.checks import JSON, problem, result, until
from tests.support.serving import running, start

KEY = "the-key-of-these-tests"
SMALL = {"field": 17, "a": [1], "b": [1]}


@pytest.fixture(scope="module")
def tight(tmp_path_factory):
    with running(
        tmp_path_factory.mktemp("tight"),
        api_key=KEY,
        max_body_bytes=10_000,
        max_result_bytes=10_000,
        max_buffer_bytes=1 << 20,
        max_disk_bytes=3 << 19,
        max_workspace_bytes=1000,
        max_sync_seconds=0.5,
        max_job_seconds=1,
        job_seconds=0.05,
        idle_seconds=1,
    ) as server:
        yield server


def raw_status(server, request):
    with socket.create_connection(("127.0.0.1", server.port)) as connection:
        line, _, rest = request.partition("\n")
        head = (
            f"{line} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {KEY}\r\nContent-Type: application/json\r\n"
        )
        connection.sendall((head + rest).encode())
        return int(connection.makefile().readline().split()[1])


def test_all_but_probes_and_static_pages_need_the_key(tight):
    with httpx.Client(base_url=tight.url, trust_env=False) as stranger:
        for path in ("/", "/healthz", "/readyz", "/openapi.json", "/docs"):
            assert stranger.get(path).status_code == 200
        for path in ("/metrics", "/fields", "/buffers", "/jobs/1", "/nothing"):
            problem(stranger.get(path), 401, "unauthorized")
        for value in (KEY, f"Basic {KEY}", f"Bearer {KEY}x", "Bearer", b"Bearer \xff"):
            response = stranger.post("/polymul-acc", json=SMALL, headers={"Authorization": value})
            problem(response, 401, "unauthorized")
            assert response.headers["www-authenticate"] == "Bearer"
        result(stranger.post("/polymul-acc", json=SMALL, headers={"Authorization": f"bearer {KEY}"}))


def test_a_large_body_is_refused_before_it_is_sent(tight):
    assert raw_status(tight, "POST /matmul-acc\nContent-Length: 10001\r\n\r\n") == 413
    assert raw_status(tight, f"PUT /buffers/A/data?field=17\nContent-Length: {10**13}\r\n\r\n") == 413
    chunked = tight.http.post("/matmul-acc", content=iter([b" " * 6000] * 2), headers=JSON)
    problem(chunked, 413, "too_large", says="MULACC_MAX_BODY_BYTES")


def test_a_stalled_body_is_given_up(tight):
    assert raw_status(tight, "POST /matmul-acc\nContent-Length: 10\r\n\r\n{") == 400


def test_auto_and_advice_keep_to_the_limit_on_workspace(tight):
    tight.http.put("/buffers/P", json={"field": "Z/2^32", "shape": [10_000], "fill": "random"})
    tight.http.put("/buffers/Q", json={"field": "Z/2^32", "shape": [20_000]})
    operands = {"a": {"buffer": "P"}, "b": {"buffer": "P"}, "c": {"buffer": "Q"}}
    for cap in ("auto", 1000):
        metrics = result(tight.http.post("/polymul-acc", json={**operands, "workspace_bytes": cap}))[
            "metrics"
        ]
        assert metrics["memory"]["workspace_bytes"] <= 1000 and metrics["advice"] is None
    for name in "PQ":
        tight.http.delete(f"/buffers/{name}")


def test_each_limit_names_its_setting(tight):
    http = tight.http
    outer = {"field": 17, "a": [[1]] * 100, "b": [[1] * 100]}
    problem(http.post("/matmul-acc", json=outer), 413, "too_large", says="MULACC_MAX_RESULT_BYTES")
    problem(http.post("/polymul-acc", json={**SMALL, "modulo": "x^4000000000"}), 413, "too_large")
    greedy = {**SMALL, "workspace_bytes": 1001}
    problem(http.post("/polymul-acc", json=greedy), 413, "too_large", says="MULACC_MAX_WORKSPACE_BYTES")
    huge = {"field": 17, "shape": [10**12, 10**12]}
    problem(http.put("/buffers/A", json=huge), 413, "too_large", says="MULACC_MAX_BUFFER_BYTES")
    for name, length in (("A", 400_000), ("C", 800_000)):
        assert http.put(f"/buffers/{name}", json={"field": 17, "shape": [length]}).status_code == 201
    full = http.put("/buffers/D", json={"field": 17, "shape": [800_000]})
    problem(full, 507, "no_space", says="MULACC_MAX_DISK_BYTES")
    slow = {"a": {"buffer": "A"}, "b": {"buffer": "A"}, "c": {"buffer": "C"}, "algorithm": "classical"}
    problem(http.post("/polymul-acc", json=slow), 413, "too_large", says="MULACC_MAX_SYNC_SECONDS")
    as_job = http.post("/polymul-acc", json=slow, headers={"Prefer": "respond-async"})
    problem(as_job, 413, "too_large", says="MULACC_MAX_JOB_SECONDS")


def test_a_finished_job_is_forgotten(tight):
    job = tight.http.post("/polymul-acc", json=SMALL, headers={"Prefer": "respond-async"}).headers["location"]
    until(lambda: tight.http.get(job).status_code == 404)


def test_logs_are_json_with_ids_and_without_secrets(tight):
    secret = {"field": "goldilocks", "a": [987654321987], "b": [1]}
    tight.http.post("/polymul-acc", json=secret)
    tight.http.get(f"/buffers/{KEY}?key={KEY}")
    refused = tight.http.post(
        "/polymul-acc", json={**secret, "b": ["987654321987x"]}, headers={"X-Request-ID": "mine"}
    )
    assert refused.headers["x-request-id"] == "mine"
    text = until(lambda: '"mine"' in (log := tight.log.read_text()) and log)
    line = next(line for line in map(json.loads, text.splitlines()) if line.get("request_id") == "mine")
    assert (line["method"], line["route"], line["status"]) == ("POST", "/polymul-acc", 422)
    assert KEY not in text and "987654321987" not in text


def test_metrics_count_requests_and_products(tight):
    def figures():
        text = tight.http.get("/metrics").text
        names = (
            'products_total{verb="matmul"}',
            'requests_total{method="POST",route="/matmul-acc",status="200"}',
        )
        return [float(re.search(rf"mulacc_{re.escape(name)} (\S+)", text)[1]) for name in names]

    result(tight.http.post("/matmul-acc", json=SMALL))
    before = figures()
    result(tight.http.post("/matmul-acc", json=SMALL))
    assert figures() == [figure + 1 for figure in before]


def test_a_key_is_trimmed_but_never_to_nothing():
    assert Settings(api_key=f"{KEY}\n").api_key.get_secret_value() == KEY
    with pytest.raises(ValueError, match="blank"):
        Settings(api_key=" \n")


def refusal(data_dir, **settings):
    process = start(data_dir, subprocess.PIPE, **settings)
    try:
        message = process.communicate(timeout=200)[1].decode()
    finally:
        process.kill()
    assert process.returncode != 0 and "Traceback" not in message
    return message


def test_refusals_to_start(tight, tmp_path):
    assert "--no-auth" in refusal(tmp_path, host="0.0.0.0")
    assert str(tight.data_dir) in refusal(tight.data_dir)
    assert "cannot listen" in refusal(tmp_path, port=tight.port)
