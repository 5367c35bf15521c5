import io
import socket
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.service.checks import integers, matmul, problem, result, until, values_of

M = [[1, 2], [3, 4]]


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def path(operand):
    return f"/buffers/{operand['buffer']}"


def test_the_life_of_a_buffer(http):
    created = http.put("/buffers/life", json={"field": 17, "values": [[1, -2], [20, 4]]})
    assert (created.status_code, created.headers["etag"][:3]) == (201, '"1-')
    described = {"name": "life", "field": "GF(17)", "shape": [2, 2], "dtype": "uint8", "bytes": 4}
    assert created.json() == {**described, "limbs": 0, "version": 1, "state": "clean"}
    assert result(http.get("/buffers/life")) == created.json()
    assert result(http.get("/buffers/life/data")) == [[1, 15], [3, 4]]
    assert result(http.put("/buffers/life", json={"field": 7, "shape": [3]}))["version"] == 2
    assert result(http.get("/buffers/life/data")) == [0, 0, 0]
    assert http.delete("/buffers/life").status_code == 204
    for response in (http.get("/buffers/life"), http.get("/buffers/life/data"), http.delete("/buffers/life")):
        problem(response, 404, "not_found")


def test_pages(http, store):
    names = {store([1])["buffer"] for _ in range(5)}
    seen, after = [], ""
    while after is not None:
        page = result(http.get("/buffers", params={"limit": 2, "after": after}))
        seen, after = seen + [buffer["name"] for buffer in page["buffers"]], page["next"]
    assert seen == sorted(set(seen))
    assert names <= set(seen)


def test_a_seed_repeats_a_random_fill(http, store):
    fills = [values_of(http, store(shape=[50], fill="random", seed=seed)) for seed in (1, 1, 2)]
    assert fills[0] == fills[1] != fills[2]


@pytest.mark.parametrize(
    ("content", "pointer"),
    [
        ({}, "/values"),
        ({"values": 3}, "/values"),
        ({"values": [1, 0.5]}, "/values/1"),
        ({"values": [1], "fill": "zeros"}, "/fill"),
        ({"values": [1], "shape": [2]}, "/shape"),
        ({"shape": [2], "seed": 1}, "/seed"),
        ({"shape": [-1]}, "/shape/0"),
        ({"shape": [2], "limbs": 2}, "/limbs"),
        ({"shape": [1], "field": "Z", "limbs": 10**9}, "/limbs"),
        ({"shape": [2], "field": None}, "/field"),
    ],
)
def test_a_refused_replacement_leaves_the_buffer(http, store, content, pointer):
    operand = store(M)
    response = http.put(path(operand), json={"field": 17, **content})
    assert (response.status_code, response.json()["pointer"]) == (422, pointer)
    assert values_of(http, operand) == M


def test_conditional_headers(http, store):
    operand = store(M)
    url, body = path(operand), {"field": 17, "values": M}
    product = {"a": M, "b": M, "c": operand}
    for response in (
        http.put(url, json=body, headers={"If-None-Match": "*"}),
        http.put(url, json=body, headers={"If-Match": '"2"'}),
        http.put(f"{url}/data", content=b"[1]", headers={"If-Match": '"2"'}),
        http.get(f"{url}/data", headers={"If-Match": '"2"'}),
        http.delete(url, headers={"If-Match": '"2"'}),
        http.post("/matmul-acc", json=product, headers={"If-Match": '"2"'}),
    ):
        problem(response, 412, "version_conflict")
    stale = {**product, "c": {**operand, "if_version": 2}}
    problem(http.post("/matmul-acc", json=stale), 409, "version_conflict", "/c/if_version")
    assert [http.get(u, headers={"If-None-Match": '"1"'}).status_code for u in (url, f"{url}/data")] == [
        304
    ] * 2
    assert http.post("/matmul-acc", json=product, headers={"If-Match": '"1"'}).headers["etag"][:3] == '"2-'


def test_files_go_in_and_come_out(http, store):
    operand = store([0], field=65521)
    url = f"{path(operand)}/data"
    array = np.asfortranarray(np.random.default_rng(1).integers(-(2**40), 2**40, (700, 500)).astype(">i8"))
    assert result(http.put(url, content=npy(array)))["dtype"] == "uint16"
    download = http.get(url, headers={"Accept": "application/json;q=0.5, application/x-npy"})
    assert (download.headers["content-type"], download.headers["etag"][:3]) == ("application/x-npy", '"2-')
    assert np.array_equal(np.load(io.BytesIO(download.content)), array % 65521)
    assert values_of(http, operand, rows="698:", cols=":2") == (array[698:, :2] % 65521).tolist()
    result(http.put(url, params={"field": "Z/10", "vector": True}, content=b"11\r\n12\r\n13\r\n"))
    assert values_of(http, operand, slice="1:3", integers="strings") == ["2", "3"]
    assert http.get(url, params={"format": "csv"}).text == "1,2,3\n"


@pytest.mark.parametrize("query", ["rows=1", "rows=0:3", "rows=2:1", "slice=0:1", "row=0:1", "format=xls"])
def test_bad_downloads(http, store, query):
    assert http.get(f"{path(store(M))}/data?{query}").status_code == 422


def test_a_broken_upload_leaves_the_old_buffer(server, http, store):
    operand = store(M)
    url, whole = f"{path(operand)}/data", npy(np.ones((2000, 1000), np.uint8))
    problem(http.put(url, content=whole[:-1]), 400, "malformed_request")
    assert http.put(url, content=npy(np.array([{}], object))).status_code == 422
    with socket.create_connection(("127.0.0.1", server.port)) as connection:
        head = f"PUT {url} HTTP/1.1\r\nHost: x\r\nContent-Length: {len(whole)}\r\n\r\n"
        connection.sendall(head.encode() + whole[:-1])
    until(lambda: "mulacc_active_requests 0.0" in http.get("/metrics").text)
    assert (values_of(http, operand), result(http.get(path(operand)))["version"]) == (M, 1)
    problem(http.put("/buffers/new/data", content=whole), 422, "invalid_field", says="?field=")


def test_a_schur_complement_within_one_buffer(http, store):
    m = np.random.default_rng(2).integers(17, size=(5, 5))
    operand = store(m.tolist())
    top, rest = [0, 2], [2, 5]
    request = {
        "a": {**operand, "rows": rest, "cols": top},
        "b": {**operand, "rows": top, "cols": rest},
        "c": {**operand, "rows": rest, "cols": rest},
        "alpha": -1,
    }
    answer = result(http.post("/matmul-acc", json=request))
    assert "c" not in answer and answer["metrics"]["memory"]["journal_bytes"] > 0
    assert answer["buffer"] == {"name": operand["buffer"], "version": 2, "shape": [5, 5]}
    m[2:, 2:] -= m[2:, :2] @ m[:2, 2:]
    assert values_of(http, operand) == (m % 17).tolist()
    problem(http.post("/matmul-acc", json={"a": operand, "b": operand, "c": operand}), 422, "overlap")


@pytest.mark.parametrize(
    ("field", "modulus"), [(17, 17), ("Z/2^64", 2**64), ("Z/2^130", 2**130), ("Z", 2**130)]
)
def test_buffers_and_inline_values_mix_in_every_family(http, store, field, modulus):
    big = [[2**61, 2], [3, 2**62]]
    a, c = store(big, field), store(None, field, shape=[2, 2], limbs=3 if field == "Z" else None)
    expected = matmul(np.array(big, object).T, big, modulus)
    request = {"a": {**a, "transpose": True}, "b": big}
    assert integers(result(http.post("/matmul-acc", json=request))["c"]) == expected
    result(http.post("/matmul-acc", json={**request, "c": c, "durability": "none"}))
    assert integers(values_of(http, c)) == expected


def test_stored_polynomials(http, store):
    a, c = store([9, 1, 2, 3]), store([1, 1, 1, 1, 1])
    request = {"a": {**a, "slice": [1, 4]}, "b": [4, 5], "c": c}
    result(http.post("/polymul-acc", json=request))
    result(http.post("/polymul-acc", json={**request, "order": "descending"}))
    assert values_of(http, c) == [5, 1, 2, 4, 16]
    problem(http.post("/polymul-acc", json={**request, "b": [1] * 4}), 422, "shape_mismatch", "/c")
    problem(http.post("/polymul-acc", json={**request, "field": 19}), 422, "invalid_field")
    problem(
        http.post("/polymul-acc", json={**request, "b": {"buffer": "none"}}), 404, "not_found", "/b/buffer"
    )


def test_a_key_applies_a_product_once(http, store):
    c = store([0])
    request, key = {"a": [1], "b": [1], "c": c}, {"Idempotency-Key": c["buffer"]}
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: http.post("/polymul-acc", json=request, headers=key), range(8)))
    assert all(result(answer) == result(answers[0]) for answer in answers)
    assert sum("idempotent-replayed" in answer.headers for answer in answers) == 7
    assert values_of(http, c) == [1]
    problem(http.post("/polymul-acc", json={**request, "a": [2]}, headers=key), 422, "invalid_request")
    problem(http.post("/matmul-acc", json=request, headers=key), 422, "invalid_request")
    http.delete(path(c))
    assert result(http.post("/polymul-acc", json=request, headers=key)) == result(answers[0])


def test_concurrent_updates_are_all_kept(http, store):
    c = store([0], field=65521)
    with ThreadPoolExecutor(16) as pool:
        answers = pool.map(lambda i: http.post("/polymul-acc", json={"a": [i], "b": [1], "c": c}), range(48))
        assert sorted(result(answer)["buffer"]["version"] for answer in answers) == list(range(2, 50))
    assert values_of(http, c) == [sum(range(48))]


def test_an_empty_list_is_a_matrix_without_rows_where_c_is_one(http, store):
    request = {"a": [], "b": store(shape=[0, 3]), "c": store(shape=[0, 3])}
    assert result(http.post("/matmul-acc", json=request))["buffer"]["shape"] == [0, 3]


def test_values_too_wide_for_the_stated_limbs_are_pointed_at(http):
    content = {"field": "Z", "values": [1, 2**70], "limbs": 1}
    problem(http.put("/buffers/narrow", json=content), 422, "invalid_value", "/values", "needs 2 limbs")
