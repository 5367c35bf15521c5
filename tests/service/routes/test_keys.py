"""`Idempotency-Key` on the calls that change a buffer without a verb."""

import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.service.checks import problem, result, values_of

# The method, the path after the buffer's, a request, and another.
CHANGES = {
    "create": ("PUT", "", {"json": {"field": 17, "values": [3, 4]}}, {"json": {"field": 17, "values": [3]}}),
    "upload": ("PUT", "/data", {"content": "[3, 4]"}, {"content": "[3, 4]", "params": {"dtype": "int8"}}),
    "overwrite": ("PATCH", "/data", {"content": "[3, 4]"}, {"content": "[3, 5]"}),
    "delete": ("DELETE", "", {}, None),
}


def keyed():
    return {"Idempotency-Key": uuid.uuid4().hex}


def assert_replayed(again, first):
    assert (again.status_code, again.text) == (first.status_code, first.text)
    assert all(again.headers.get(name) == first.headers.get(name) for name in ("etag", "location"))
    assert (again.headers["idempotent-replayed"], first.headers.get("idempotent-replayed")) == ("true", None)


@pytest.mark.parametrize(("method", "rest", "request_", "other"), CHANGES.values(), ids=CHANGES)
def test_a_repeat_changes_nothing(http, store, method, rest, request_, other):
    operand, headers = store([1, 2]), keyed() | {"If-Match": '"1"'}
    path = f"/buffers/{operand['buffer']}"
    first = http.request(method, path + rest, headers=headers, **request_).raise_for_status()
    version = http.put(path, json={"field": 17, "values": [5, 6]}).json()["version"]
    assert_replayed(http.request(method, path + rest, headers=headers, **request_), first)
    elsewhere = f"/buffers/{store([1, 2])['buffer']}{rest}"
    for place, sent in ((path + rest, other), (elsewhere, request_))[other is None :]:
        problem(
            http.request(method, place, headers=headers, **sent), 422, "invalid_request", says="different"
        )
    assert (values_of(http, operand), result(http.get(path))["version"]) == ([5, 6], version)


@pytest.mark.parametrize("move", [False, True])
def test_a_copy_is_made_once(http, store, move):
    source, target, headers = store([1, 2]), store([0]), keyed() | {"If-None-Match": "*"}
    http.delete(f"/buffers/{target['buffer']}")
    path, request = f"/buffers/{source['buffer']}/copy", {"to": target["buffer"], "move": move}
    first = http.post(path, json=request, headers=headers)
    assert first.status_code == 201
    result(http.post("/polymul-acc", json={"a": [1], "b": [1], "c": target}))
    assert_replayed(http.post(path, json=request, headers=headers), first)
    assert values_of(http, target) == [2, 2]
    problem(http.post(path, json={"to": "other"}, headers=headers), 422, "invalid_request", says="different")


@pytest.mark.parametrize("change", ["upload", "overwrite", "copy"])
def test_requests_that_overlap_count_once(http, store, change):
    path, headers = f"/buffers/{store(shape=[20_000])['buffer']}", keyed()
    if change == "copy":
        copy = {"to": path.rpartition("/")[2], "replacing": "1"}
        sent = "POST", f"/buffers/{store(shape=[20_000])['buffer']}/copy", {"json": copy}
    else:
        sent, headers["If-Match"] = (
            (CHANGES[change][0], f"{path}/data", {"content": str([1] * 20_000)}),
            '"1"',
        )
    with ThreadPoolExecutor(4) as pool:
        answers = [*pool.map(lambda _: http.request(*sent[:2], headers=headers, **sent[2]), range(4))]
    assert [result(answer)["version"] for answer in answers] == [2] * 4
    assert sum("idempotent-replayed" in answer.headers for answer in answers) == 3


def test_a_refusal_does_not_use_the_key(http, store):
    path, headers = f"/buffers/{store([1, 2])['buffer']}/data", keyed()
    problem(http.patch(path, content="[1, 2, 3]", headers=headers), 422, "shape_mismatch")
    assert result(http.patch(path, content="[3, 4]", headers=headers))["version"] == 2
    problem(
        http.patch(path, content="[3, 4]", headers={"Idempotency-Key": "k" * 256}), 422, "invalid_request"
    )
