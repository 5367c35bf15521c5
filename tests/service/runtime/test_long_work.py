"""Jobs, hang-ups and stops, on a product that would run for many seconds."""

import json
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.service.checks import problem, result, until, values_of
from tests.support.server import running

ASYNC = {"Prefer": "respond-async"}
N = 1 << 16
SLOW = {"algorithm": "karatsuba", "threshold": 1, "workspace_bytes": 0, "threads": 1}


class Slow:
    """Three buffers, and a product that borrows two of them."""

    def __init__(self, http, prefix):
        self.http, self.request = http, dict(SLOW)
        for seed, (role, length) in enumerate({"a": 4 * N, "b": 4 * N, "c": 8 * N}.items()):
            content = {"field": 251, "shape": [length], "fill": "random", "seed": seed}
            http.put(f"/buffers/{prefix}-{role}", json=content).raise_for_status()
            self.request[role] = {"buffer": f"{prefix}-{role}"}
        self.before = self.contents(http)

    def contents(self, http, roles="abc"):
        paths = [f"/buffers/{self.request[role]['buffer']}/data?format=npy" for role in roles]
        return [http.get(path).raise_for_status().content for path in paths]

    def start_job(self, headers=ASYNC, **keys):
        response = self.http.post("/polymul-acc", json={**self.request, **keys}, headers=headers)
        assert response.status_code == 202, response.text
        return response.headers["location"]

    def wait_for_progress(self, job):
        until(lambda: result(self.http.get(job))["progress"] > 0)


def wait_until_active(http, count):
    until(lambda: f"mulacc_active_requests {count}.0" in http.get("/metrics").text)


def ended(http, job):
    return until(lambda: (state := result(http.get(job)))["state"] not in ("queued", "running") and state)


@pytest.fixture
def slow(http):
    return Slow(http, "slow")


def test_a_job_gives_the_answer_of_the_request(http, store):
    response = http.post("/polymul-acc", json={"field": 17, "a": [1, 2], "b": [3]}, headers=ASYNC)
    assert (response.status_code, response.headers["location"]) == (202, f"/jobs/{response.json()['id']}")
    job = ended(http, response.headers["location"])
    assert (job["state"], job["progress"], job["result"]["c"]) == ("done", 1, [3, 6])
    assert result(http.delete(response.headers["location"])) == job
    problem(http.get("/jobs/0123"), 404, "not_found")


def test_a_job_is_refused_at_once_where_that_can_be_known(http, store):
    c = store([[0]])
    request = {"a": [[1, 2]], "b": [[1]], "c": c}
    problem(http.post("/matmul-acc", json=request, headers=ASYNC), 422, "shape_mismatch")
    request = {"a": [[1]], "b": [[1]], "c": {**c, "if_version": 9}}
    job = ended(http, http.post("/matmul-acc", json=request, headers=ASYNC).headers["location"])
    assert (job["state"], job["error"]["status"], job["error"]["code"]) == ("failed", 409, "version_conflict")


def test_a_key_covers_jobs_and_plain_requests_alike(http, store):
    c = store([0])
    request, key = {"a": [1], "b": [1], "c": c}, {"Idempotency-Key": c["buffer"]}
    jobs = {
        http.post("/polymul-acc", json=request, headers=ASYNC | key).headers["location"] for _ in range(3)
    }
    assert len(jobs) == 1
    assert ended(http, *jobs)["result"] == result(http.post("/polymul-acc", json=request, headers=key))
    problem(
        http.post("/polymul-acc", json={**request, "a": [2]}, headers=ASYNC | key), 422, "invalid_request"
    )
    assert values_of(http, c) == [1]


def test_cancelling_rolls_back_and_the_server_answers_meanwhile(http, slow):
    first = slow.start_job()
    slow.wait_for_progress(first)
    second = slow.start_job()
    assert result(http.get("/healthz")) == {"status": "ok"}
    assert result(http.post("/polymul-acc", json={"field": 7, "a": [2], "b": [3]}))["c"] == [6]
    assert [result(http.get(job))["state"] for job in (first, second)] == ["running", "queued"]
    assert [result(http.delete(job))["state"] for job in (second, first)] == ["cancelled"] * 2
    assert slow.contents(http) == slow.before


def test_cancelling_without_a_journal_leaves_c_dirty(http, slow):
    job = slow.start_job(durability="none")
    slow.wait_for_progress(job)
    assert result(http.delete(job))["state"] == "cancelled"
    assert result(http.get("/buffers/slow-c"))["state"] == "dirty"
    problem(http.get("/buffers/slow-c/data"), 409, "dirty_buffer")
    problem(http.post("/polymul-acc", json=slow.request), 409, "dirty_buffer")
    assert slow.contents(http, "ab") == slow.before[:2]


def test_a_client_that_hangs_up_cancels_its_product(server, http, slow):
    body = json.dumps(slow.request)
    with socket.create_connection(("127.0.0.1", server.port)) as connection:
        head = f"Host: x\r\nContent-Type: application/json\r\nContent-Length: {len(body)}"
        connection.sendall(f"POST /polymul-acc HTTP/1.1\r\n{head}\r\n\r\n{body}".encode())
        until(lambda: any((server.data_dir / "journals").iterdir()))
    wait_until_active(http, 0)
    assert slow.contents(http) == slow.before


def test_full_queues_refuse_and_sigterm_rolls_back(tmp_path):
    with running(tmp_path, max_queue=1, shutdown_seconds=0.1) as server, ThreadPoolExecutor() as pool:
        http = server.http
        waited, background = Slow(http, "waited"), Slow(http, "background")
        kept = {"json": {"field": 7, "a": [2], "b": [3]}, "headers": {"Idempotency-Key": "kept"}}
        answer = result(http.post("/polymul-acc", **kept))
        job = background.start_job()
        problem(http.post("/polymul-acc", json=waited.request, headers=ASYNC), 429, "busy", says="MAX_QUEUE")
        waiting = pool.submit(http.post, "/polymul-acc", json=waited.request)
        wait_until_active(http, 1)
        refused = http.post("/polymul-acc", json=waited.request)
        problem(refused, 429, "busy", says="MAX_QUEUE")
        assert refused.headers["retry-after"] == "1"
        server.process.terminate()
        problem(waiting.result(), 503, "busy")
        assert server.process.wait() == 0
        assert not any((tmp_path / "journals").iterdir())
    with running(tmp_path) as server:
        assert waited.contents(server.http) == waited.before
        assert background.contents(server.http) == background.before
        assert result(server.http.post("/polymul-acc", **kept)) == answer
        problem(server.http.get(job), 404, "not_found")


def test_products_that_borrow_one_buffer_share_one_slot_without_deadlock(tmp_path):
    with running(tmp_path, max_running=1, lock_wait_seconds=60) as server, ThreadPoolExecutor(4) as pool:
        server.http.put("/buffers/A", json={"field": 251, "shape": [5000], "fill": "random"})
        request = {**SLOW, "a": {"buffer": "A"}, "b": [1] * 5000}
        answers = list(pool.map(lambda _: result(server.http.post("/polymul-acc", json=request)), range(4)))
    assert answers[0]["metrics"]["memory"]["journal_bytes"] > 0
    assert all(answer["c"] == answers[0]["c"] for answer in answers)
