"""Copies, pieces, ranges, and what lists and deletes jobs and formulas."""

import io
import socket
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.service.checks import problem, result, until, values_of

M = [[1, 2, 3], [4, 5, 6]]


def test_a_copy_is_its_own_buffer(http, store):
    source = store(M)
    path, copy = f"/buffers/{source['buffer']}/copy", {"buffer": "a-copy"}
    made = http.post(path, json={"to": "a-copy"})
    assert (made.status_code, made.json()["version"], made.headers["location"]) == (201, 1, "/buffers/a-copy")
    result(http.post("/matmul-acc", json={"a": [[1], [1]], "b": [[1, 1, 1]], "c": copy}))
    assert values_of(http, source) == M != values_of(http, copy)
    problem(http.post(path, json={"to": "a-copy"}, headers={"If-None-Match": "*"}), 412, "version_conflict")
    problem(http.post(path, json={"to": "a-copy"}, headers={"If-Match": '"7"'}), 412, "version_conflict")
    problem(http.post(path, json={"to": "a-copy", "move": True, "replacing": "1"}), 412, "version_conflict")
    for to in ("../x", source["buffer"]):
        problem(http.post(path, json={"to": to}), 422, "invalid_request", "/to")
    assert result(http.post(path, json={"to": "a-copy", "move": True}))["version"] == 3
    problem(http.post(path, json={"to": "b"}), 404, "not_found")
    assert values_of(http, copy) == M
    http.delete("/buffers/a-copy")


def test_a_piece_is_overwritten_whole_or_not_at_all(http, store):
    c = store(M)
    path = f"/buffers/{c['buffer']}/data"
    assert result(http.patch(path, params={"rows": "1:", "cols": ":2"}, content="-1,20\n"))["version"] == 2
    result(http.patch(path, params={"cols": "2:"}, content="[7, 8]", headers={"If-Match": '"2"'}))
    for content, code in (("1,2\n3,4\n5,6\n", "shape_mismatch"), ("1,2,3\n4,5,x\n", "invalid_value")):
        problem(http.patch(path, content=content), 422, code)
    problem(http.patch(path, content=str(M), headers={"If-Match": '"2"'}), 412, "version_conflict")
    problem(http.patch(path, params={"field": 19}, content=str(M)), 422, "invalid_field")
    problem(http.patch(path, params={"rows": "0:3"}, content=str(M)), 422, "shape_mismatch")
    assert values_of(http, c) == [[1, 2, 7], [16, 3, 8]]


def test_a_piece_over_the_integers_must_fit_the_limbs(http, store):
    c = store([1, 2, 3], "Z")
    path = f"/buffers/{c['buffer']}/data?slice=1:"
    result(http.patch(path, content=f"{-(2**63)}\n{2**63 - 1}\n"))
    problem(http.patch(path, content=f"0\n{2**63}\n"), 422, "invalid_value", says="1 limbs")
    assert values_of(http, c) == ["1", str(-(2**63)), str(2**63 - 1)]


@pytest.mark.parametrize("ending", ["?format=npy", ".npy?transpose=true"])
def test_ranges(http, store, ending):
    path = f"/buffers/{store(field=65521, shape=[600, 500], fill='random')['buffer']}/data{ending}"
    whole, head = http.get(path), http.head(path)
    size, tag = len(whole.content), whole.headers["etag"]
    assert np.load(io.BytesIO(whole.content)).size == 300_000
    assert (head.content, head.headers["content-length"], head.headers["etag"]) == (b"", str(size), tag)
    for text, start, stop in (
        ("0-0", 0, 1),
        ("101-300000", 101, 300_001),
        ("-7", size - 7, size),
        ("500001-9999999", 500_001, size),
    ):
        part = http.get(path, headers={"Range": f"bytes={text}", "If-Range": tag})
        assert (part.status_code, part.headers["content-range"]) == (206, f"bytes {start}-{stop - 1}/{size}")
        assert part.content == whole.content[start:stop]
    for headers in (
        {"Range": "bytes=5-", "If-Range": '"1"'},
        {"Range": "bytes=0-1,5-6"},
        {"Range": "bytes=9-3"},
    ):
        assert http.get(path, headers=headers).content == whole.content
    refused = http.get(path, headers={"Range": f"bytes={size}-"})
    assert (refused.status_code, refused.headers["content-range"]) == (416, f"bytes */{size}")


def test_head_and_http_1_0(server, http, store):
    path = f"/buffers/{store(M)['buffer']}"
    assert [http.head(each).status_code for each in (path, "/buffers", "/fields", "/buffers/none")] == [
        200
    ] * 3 + [404]
    with socket.create_connection(("127.0.0.1", server.port)) as connection:
        connection.sendall(f"GET {path}/data?format=csv HTTP/1.0\r\n\r\n".encode())
        head, _, body = connection.makefile("rb").read().partition(b"\r\n\r\n")
    assert body == b"1,2,3\n4,5,6\n" and b"chunked" not in head


def test_small_updates_from_many_clients_are_each_applied_once(http, store):
    c = store([[0]], 65521)

    def add(number):
        request = {"a": [[number // 2]], "b": [[1]], "c": c}
        return http.post("/matmul-acc", json=request, headers={"Idempotency-Key": f"{c} {number // 2}"})

    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(add, range(200)))
    assert sorted(result(each)["buffer"]["version"] for each in answers[::2]) == list(range(2, 102))
    assert [each.headers["etag"] for each in answers[::2]] == [each.headers["etag"] for each in answers[1::2]]
    assert sum("idempotent-replayed" in each.headers for each in answers) == 100
    assert values_of(http, c) == [[sum(range(100))]]
    problem(http.post("/matmul-acc", json={"a": c, "b": [[1]], "c": c}), 422, "overlap")
    problem(
        http.post("/matmul-acc", json={"a": [[1]], "b": [[1]], "c": c | {"if_version": 1}}),
        409,
        "version_conflict",
    )


def test_jobs_that_wait_for_one_buffer_leave_their_turns_to_others(http, store):
    a, c = (store(field=17, shape=[n], fill="random") for n in (1 << 18, 1 << 19))
    slow = {"a": a, "b": a, "c": c, "algorithm": "classical", "threads": 1}
    requests = [slow] * 4 + [{"a": [1], "b": [2], "c": store([0])}]
    ids = [
        http.post("/polymul-acc", json=x, headers={"Prefer": "respond-async"}).json()["id"] for x in requests
    ]
    try:
        until(lambda: http.get(f"/jobs/{ids[4]}").json()["state"] == "done")
        first = result(http.get("/jobs", params={"after": ids[0], "limit": 3}))
        assert [(job["id"], job["state"]) for job in first["jobs"]] == [(each, "queued") for each in ids[1:4]]
        last = result(http.get("/jobs", params={"after": first["next"]}))
        assert last == {"jobs": [{"id": ids[4], "state": "done", "progress": 1}], "next": None}
    finally:
        for each in reversed(ids):
            http.delete(f"/jobs/{each}")


def test_a_formula_can_be_deleted(http):
    formula = {"alpha": [[5]], "beta": [[1]], "mu": [[1]]}
    found = http.post("/formulas", json=formula).json()["id"]
    request = {"field": 17, "a": [1], "b": [2], "formula": found}
    assert [result(http.post("/bilinear-acc", json=request))["c"] for _ in range(2)] == [[10]] * 2
    assert http.delete(f"/formulas/{found}").status_code == 204
    for response in (http.post("/bilinear-acc", json=request), http.delete(f"/formulas/{found}")):
        problem(response, 404, "not_found")
    problem(http.delete("/formulas/karatsuba"), 422, "invalid_request", says="built in")
    assert http.post("/formulas", json=formula).status_code == 201
