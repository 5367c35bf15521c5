"""Narrow and sparse buffers: how they are made, read, copied and used, and that nothing writes them."""

import io

import numpy as np
import pytest

import mulacc
from mulacc.files.narrowing import bounds
from mulacc.verbs import VERBS
from tests.service.checks import integers, matmul, problem, result, values_of
from tests.support.wire import as_npy

P = 2**31 - 1
M = [[0, 3, 0, -1], [0, 0, 0, 0], [-100, 0, 7, 0]]
MARKET = "%%MatrixMarket matrix coordinate integer general\n"
M_MARKET = f"{MARKET}3 4 4\n3 3 7\n1 4 -1\n3 1 -100\n1 2 3\n"
RINGS = [P, "goldilocks", "Z/2^64", "GF(2^127-1)", f"Z/{2**64 + 13}", "Z/2^128", "Z"]
KINDS = [{"dtype": "int8"}, {"sparse": True}, {"dtype": "int16", "sparse": True}]


@pytest.fixture
def send(http, store):
    """Uploads a file, and gives the operand that names it."""

    def upload(content, field=P, **query):
        operand = store([0])
        content = as_npy(content) if isinstance(content, np.ndarray) else content
        result(
            http.put(f"/buffers/{operand['buffer']}/data", params={"field": field, **query}, content=content)
        )
        return operand

    return upload


def reduced(values, field):
    order, array = mulacc.parse_field(field).order, np.array(integers(values), object)
    return (array % order if order else array).tolist()


def npy_of(http, operand, **query):
    return np.load(io.BytesIO(http.get(f"/buffers/{operand['buffer']}/data.npy", params=query).content))


@pytest.mark.parametrize("dtype", ["uint8", "int8", "uint16", "int32", "int64"])
@pytest.mark.parametrize("field", [3, 251, "Z/256", *RINGS])
def test_a_dtype_holds_the_residues_nearest_to_zero(http, send, field, dtype):
    ring = mulacc.parse_field(field)
    least, most = bounds(ring, np.dtype(dtype))
    values = [least, most, 0, 1, least + 1]
    operand = send(str([x + 3 * (ring.order or 0) for x in values]), field, dtype=dtype)
    stored = npy_of(http, operand)
    assert (stored.dtype, stored.tolist(), integers(values_of(http, operand))) == (dtype, values, values)
    for outside in (least - 1, most + 1, most + 2**64) if (ring.order or 2**70) > 2**66 else ():
        refused = http.put(f"/buffers/{operand['buffer']}/data?dtype={dtype}", content=f"[{outside}]")
        problem(refused, 422, "invalid_value", says=f"does not fit in {dtype}")


@pytest.mark.parametrize("kind", KINDS, ids=str)
@pytest.mark.parametrize("field", RINGS)
def test_views_are_read_and_multiplied(http, send, field, kind):
    whole = np.array(M, object)
    for content in (M_MARKET, np.array(M)):
        operand = send(content, field, **kind)
        assert reduced(values_of(http, operand), field) == reduced(M, field)
    for view, part in [
        ({}, whole),
        ({"rows": [1, 3]}, whole[1:]),
        ({"rows": [0, 1], "cols": [1, 3], "transpose": True}, whole[:1, 1:3].T),
        ({"cols": [2, 4], "transpose": True}, whole[:, 2:].T),
    ]:
        query = {key: x if x is True else "{}:{}".format(*x) for key, x in view.items()}
        assert reduced(values_of(http, operand, **query), field) == reduced(part.tolist(), field)
        a, turned = operand | view, operand | view | {"transpose": not view.get("transpose")}
        for b in (turned, part.T.tolist()):
            answer = result(http.post("/matmul-acc", json={"a": a, "b": b, "verify": b is turned}))
            assert integers(answer["c"]) == reduced((part @ part.T).tolist(), field)


@pytest.mark.parametrize("kind", KINDS, ids=str)
@pytest.mark.parametrize("verb", VERBS.values(), ids=VERBS)
def test_every_verb_takes_them_as_inputs(http, send, verb, kind):
    request = {"field": 17, **verb.example}
    expected = result(http.post(verb.path(), json=request))
    for role in verb.inputs:
        if isinstance(request[role], list) and (np.ndim(request[role]) == 2 or "sparse" not in kind):
            request[role] = send(np.array(request[role]), 17, **kind)
    assert result(http.post(verb.path(), json=request)) | {"metrics": 0} == expected | {"metrics": 0}


@pytest.mark.parametrize(
    "kind", [{"dtype": "uint8"}, {"dtype": "int8"}, {"dtype": "uint64"}, {"sparse": True}], ids=str
)
def test_they_are_neither_copied_nor_borrowed(http, send, store, rng, kind):
    values = rng.integers(-100 * (kind.get("dtype") == "int8"), 100, (300, 300))
    a, x, c = send(values, **kind), rng.integers(P, size=300).tolist(), store(shape=[300], field=P)
    metrics = result(http.post("/matmul-acc", json={"a": a, "b": x, "c": c}))["metrics"]
    assert values_of(http, c) == matmul(values, x, P)
    assert "converted" not in metrics["plan"] and not metrics["memory"]["scratch_file_bytes"]
    assert metrics["memory"]["journal_bytes"] == 4 * 300
    named = {"a": a, "b": a, "algorithm": "strassen-winograd", "threshold": 32, "workspace_bytes": 0}
    problem(http.post("/matmul-acc", json=named), 422, "algorithm_not_applicable")


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_nothing_writes_them(http, send, kind):
    operand = send("1 0\n0 1\n", **kind)
    product, inverse = {"a": [[1], [2]], "b": [[3, 4]], "c": operand}, {"a": operand, "overwrite": True}
    for _ in range(2):  # The second time, a small product tries to join a group.
        result(http.post("/matmul-acc", json={"a": operand, "b": operand}))
        problem(http.post("/matmul-acc", json=product), 422, "invalid_request", "/c", "an input only")
    problem(http.post("/linalg/inv", json=inverse), 422, "invalid_request", "/a", "an input only")
    assert values_of(http, operand) == [[1, 0], [0, 1]]


@pytest.mark.parametrize("move", [False, True])
@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_a_copy_is_of_the_same_kind(http, send, store, kind, move):
    source, target = send(M_MARKET, **kind), store([0])
    before = result(http.get(f"/buffers/{source['buffer']}"))
    after = result(
        http.post(f"/buffers/{source['buffer']}/copy", json={"to": target["buffer"], "move": move})
    )
    assert after == before | {"name": target["buffer"]}
    assert reduced(values_of(http, target), P) == reduced(M, P)


@pytest.mark.parametrize("field", [P, "GF(2^127-1)", "Z"])
def test_a_new_narrow_buffer(http, store, field):
    assert npy_of(http, store(M, field, dtype="int8")).tolist() == M
    random = npy_of(http, store(field=field, shape=[5000], dtype="int8", fill="random", seed=1))
    assert (random.dtype, random.min(), random.max()) == (np.int8, -128, 127)
    zeros = store(field=field, shape=[3, 4], dtype="int8")
    path = f"/buffers/{zeros['buffer']}/data?rows=2:"
    assert result(http.patch(path, content=as_npy(np.array(M[2:]))))["bytes"] == 12
    problem(http.patch(path, content="[1, 2, 3, 128]"), 422, "invalid_value", says="128 does not fit")
    assert npy_of(http, zeros).tolist() == [[0] * 4, [0] * 4, M[2]]
    refused = http.put("/buffers/none", json={"field": field, "values": [300], "dtype": "uint8"})
    problem(refused, 422, "invalid_value", "/values", "300 does not fit")


def test_the_fields_own_dtype_makes_an_ordinary_buffer(http, store):
    c = store([[1]], 251, dtype="uint8")
    result(http.post("/matmul-acc", json={"a": [[2]], "b": [[3]], "c": c}))
    assert values_of(http, c) == [[7]]


def test_limbs_and_coefficients_are_narrowed(http, send):
    field = mulacc.parse_field("GF(2^127-1)")
    assert npy_of(http, send(field.reduce(np.array(M)), field.name, dtype="int8")).tolist() == M
    coefficients = [[[1, 2, 0], [0, 0, 0]], [[0, 0, 0], [6, 6, 1]]]
    for kind in ({"dtype": "uint8"}, {"sparse": True}):
        operand = send(np.array(coefficients), "GF(7^3)", coefficients=True, **kind)
        assert values_of(http, operand) == [[15, 0], [0, 97]]
        assert values_of(http, operand, coefficients=True) == coefficients
        assert npy_of(http, operand, coefficients=True).tolist() == coefficients


def test_a_huge_sparse_matrix_stays_small(http, send):
    n = 10**6
    operand = send(f"{MARKET}{n} {n} 2\n{n} 1 5\n2 {n} 6\n", sparse=True)
    path = f"/buffers/{operand['buffer']}"
    described = result(http.get(path))
    assert (described["sparse"], described["entries"], described["bytes"] // n) == (True, 2, 4)
    assert http.get(f"{path}/data?format=mtx").text == f"{MARKET}{n} {n} 2\n2 {n} 6\n{n} 1 5\n"
    problem(http.get(f"{path}/data"), 413, "too_large", says="format=mtx")
    row = npy_of(http, operand, rows="1:2")
    assert (row.shape, np.flatnonzero(row).tolist()) == ((1, n), [n - 1])
    column = npy_of(http, operand, cols="0:1", transpose=True)
    assert (column.shape, np.flatnonzero(column).tolist()) == ((1, n), [n - 1])
    problem(http.post("/linalg/rank", json={"a": operand}), 413, "too_large")
    problem(
        http.patch(f"{path}/data?rows=0:1&cols=0:1", content="[1]"), 422, "invalid_request", says="sparse"
    )


@pytest.mark.parametrize("shape", [(0, 3), (3, 0), (2, 3)])
def test_a_sparse_matrix_without_entries(http, send, shape):
    operand = send(np.zeros(shape, int), sparse=True)
    assert np.array_equal(npy_of(http, operand), np.zeros(shape))
    assert result(http.post("/matmul-acc", json={"a": operand, "b": [1] * shape[1]}))["c"] == [0] * shape[0]


@pytest.mark.parametrize(
    ("query", "content", "status", "says"),
    [
        ("field=aes&dtype=int8", "[1]", 422, "no sign"),
        ("field=7&dtype=float32", "[1]", 422, "dtype"),
        ("field=65537&dtype=uint8", "[-1]", 422, "65536 does not fit"),
        ("field=7&sparse=true", "[1, 2]", 422, "one matrix"),
        ("field=7&sparse=true&vector=true", "1 2\n", 422, "vector"),
        ("field=7&sparse=true", f"{MARKET}2 2 2\n1 1 1\n1 1 1\n", 422, "twice"),
        ("field=7&sparse=true", f"{MARKET}{2**30} 1 0\n", 413, "rows"),
        ("field=7&sparse=true", f"{MARKET}{2**27} {2**40} 1\n{2**27} 1 1\n", 422, "columns"),
    ],
)
def test_refusals_leave_no_buffer(http, query, content, status, says):
    answer = http.put(f"/buffers/refused/data?{query}", content=content)
    assert (answer.status_code, says in answer.json()["detail"]) == (status, True), answer.text
    assert http.get("/buffers/refused").status_code == 404


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_steps_read_them_and_never_write_them(http, send, store, kind):
    a, c = send(np.array(M), **kind), store(shape=[3, 3], field=P)
    row = {"rows": [0, 1], "advance": {"rows": 1}}
    for view, product in (({}, 3), (row, 4)):
        step = {"verb": "matmul-acc", "a": a | view, "b": a | {"transpose": True}, "c": c | view}
        answer = result(http.post("/steps", json={"steps": [step], "repeat": 3}))
        assert values_of(http, c) == (product * np.array(M) @ np.array(M).T % P).tolist()
        assert answer["metrics"]["memory"]["journal_bytes"] == 36
    unforeseen = {"verb": "linalg/null-space", "field": P, "a": [[0]], "into": "never"}
    writing = {"verb": "matmul-acc", "a": {"buffer": "never"}, "b": [[1] * 4], "c": a | {"rows": [0, 1]}}
    for steps in ([writing | {"a": [[1]]}], [unforeseen, writing]):
        problem(http.post("/steps", json={"steps": steps}), 422, "invalid_request", says="an input only")


def test_steps_do_not_borrow_them(http, send, store):
    a, c = send(np.ones((64, 64), int), dtype="uint64"), store(shape=[64, 64], field=P)
    step = {"verb": "matmul-acc", "a": a, "b": a, "c": c, "algorithm": "strassen-winograd", "threshold": 8}
    answer = http.post("/steps", json={"steps": [step | {"workspace_bytes": 0}]})
    problem(answer, 422, "algorithm_not_applicable")
