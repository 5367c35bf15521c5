"""Forms with files in, and .npy out."""

import gzip
import io
import json

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from mulacc.verbs import VERBS
from tests.service.checks import integers, matmul, problem, result, values_of
from tests.support.server import running
from tests.support.wire import as_npy

NPY = {"Accept": "application/x-npy"}
A, B = [[1, -2, 30], [4, 5, 6]], [[7, 8], [9, 10], [11, 120]]
AB = matmul(A, B, 17)


def post(http, path, headers=None, **parts):
    """Bytes are files, and the rest are fields. They are sent in this order."""
    files = [
        (key, (key, x) if isinstance(x, bytes) else (None, x if isinstance(x, str) else json.dumps(x)))
        for key, x in parts.items()
    ]
    return http.post(path, files=files, headers=headers)


def npy(values, dtype=None):
    return as_npy(np.array(values, dtype))


def loaded(response):
    assert (response.status_code, response.headers["content-type"]) == (200, NPY["Accept"]), response.text
    assert int(response.headers["content-length"]) == len(response.content)
    return np.load(io.BytesIO(response.content))


def saved(save, *arguments):
    save(file := io.BytesIO(), *arguments)
    return file.getvalue()


@pytest.mark.parametrize("verb", VERBS.values(), ids=VERBS)
def test_every_verb_answers_a_form_as_it_does_json(http, verb):
    request = {"field": "GF(17)", **verb.example}
    expected = result(http.post(verb.path(), json=request))
    files = {key: npy(x) for key, x in request.items() if key in verb.inputs and isinstance(x, list)}
    for parts in (request, request | files):
        answer = result(post(http, verb.path(), **parts))
        assert answer | {"metrics": 0} == expected | {"metrics": 0}
    made = [key for key in verb.makes or "c" if key in expected]
    for path, headers in ((verb.path(), NPY), (f"/npy/{verb.word()}", None)):
        response = post(http, path, headers, **request | files)
        if made[1:]:
            problem(response, 406, "not_acceptable", says="into")
        else:
            assert loaded(response).tolist() == expected[made[0]]
            assert json.loads(response.headers["mulacc-metrics"]).keys() == expected["metrics"].keys()


@pytest.mark.parametrize(
    "file",
    [
        npy(A, ">i2"),
        as_npy(np.asfortranarray(A, float)),
        gzip.compress(npy(A)),
        b"1,-2,30\r\n4,5,6\r\n",
        b"[[1, -2, 30], [4, 5, 6]]",
        saved(np.savez, A),
        saved(scipy.io.mmwrite, scipy.sparse.coo_array(A)),
    ],
    ids=["npy", "fortran", "gzip", "csv", "json", "npz", "market"],
)
def test_any_format_before_the_field_that_says_how_to_read_it(http, file):
    assert result(post(http, "/matmul-acc", a=file, b=B, field=17))["c"] == AB


@pytest.mark.parametrize("order", [2**31 - 1, 2**64 - 59])
def test_large_files_with_what_looks_like_boundaries(http, order):
    rng = np.random.default_rng(1)
    a, b = rng.integers(order, size=(2, 300_000), dtype=np.uint64), np.array([[3, order - 1]], np.uint64)
    a.view(np.uint8)[0, :1_000_000] = np.resize(np.frombuffer(b"\r\n--bound\r\n-", np.uint8), 1_000_000)
    headers = NPY | {"Content-Type": "multipart/form-data; boundary=boundary"}
    c = loaded(post(http, "/matmul-acc", headers, field=order, a=as_npy(b), b=as_npy(a)))
    assert np.array_equal(c[0], (3 * a[0].astype(object) - a[1]) % order)


def test_a_form_may_arrive_a_few_bytes_at_a_time(http):
    request = http.build_request("POST", "/matmul-acc", data={"field": 17}, files={"a": npy(A), "b": npy(B)})
    body, kind = request.read(), {"Content-Type": request.headers["content-type"]}
    pieces = (body[i : i + 7] for i in range(0, len(body), 7))
    assert result(http.post("/matmul-acc", content=pieces, headers=kind))["c"] == AB
    for cut in (body[:-5], body[:300], b"", b"--" + body):
        problem(http.post("/matmul-acc", content=cut, headers=kind), 400, "malformed_request")
    bare = {"Content-Type": "multipart/form-data"}
    problem(http.post("/matmul-acc", content=body, headers=bare), 400, "malformed_request", says="boundary")


def test_fields_need_no_quotes(http, store):
    parts = {"a": b"1\n2\n3\n", "b": "4+5x", "modulo": "x^2+1", "alpha": "-0x1", "verify": "True", "c": ""}
    answer = result(post(http, "/polymul-acc", field="GF(17)", **parts))
    assert (answer["c"], answer["metrics"]["verified"]) == ([1, 2], True)
    answer = result(post(http, "/polymul-acc", field=17, a=b"x^2+2", b=b"1,0", order="descending"))
    assert answer["c"] == [1, 0, 2, 0]
    c = store([[1, 1], [1, 1]])
    assert result(post(http, "/matmul-acc", NPY, a=npy(A), b=npy(B), c=c, beta=0))["buffer"]["version"] == 2
    assert values_of(http, c) == AB
    assert result(post(http, "/matmul-acc", a=c, b=c, into="123"))["buffer"]["name"] == "123"
    http.delete("/buffers/123")


def test_wide_elements_integers_and_coefficients(http):
    big = 2**200 + 1
    c = loaded(
        post(http, "/matmul-acc", NPY, field="Z", a=b"[[%d]]" % big, b=npy([[-3]]), c=npy([[1]], "i1"))
    )
    assert int.from_bytes(c.tobytes(), "little", signed=True) == 1 - 3 * big
    limbs = {"field": "Z", "a": as_npy(c), "b": [[1]]}
    problem(post(http, "/matmul-acc", **limbs), 422, "ambiguous_input", "/a", "limbs=true or limbs=false")
    assert integers(result(post(http, "/matmul-acc", **limbs, limbs=True))["c"]) == [[1 - 3 * big]]
    c = loaded(post(http, "/matmul-acc", NPY, field=2**127 - 1, a=npy([[-1]]), b=npy([[[2, 0]]], "u8")))
    assert c.tolist() == [[[2**64 - 3, 2**63 - 1]]]
    parts = {"field": "GF(3^2, x^2+1)", "a": npy([[0, 1]]), "b": npy([[0, 1], [1, 0]]), "coefficients": True}
    assert loaded(post(http, "/polymul-acc", NPY, **parts)).tolist() == [[2, 0], [0, 1]]


def test_a_sparse_file_stays_sparse(http):
    a = b"%%MatrixMarket matrix coordinate integer general\n100000 100000 1\n2 3 5\n"
    c = loaded(post(http, "/matmul-acc", NPY, field=17, a=a, b=as_npy(np.arange(100_000))))
    assert (c[1], np.count_nonzero(c)) == (10, 1)


def test_a_switch_for_one_file(http):
    parts = {"field": 17, "a": b"0,1\n1,2\n3,4\n", "b": b"1,0\n0,1\n"}
    assert result(post(http, "/matmul-acc", **parts, header_a=True, header=False))["c"] == [[1, 2], [3, 4]]
    problem(post(http, "/matmul-acc", **parts, header="yes"), 422, "invalid_request", "/header")
    problem(post(http, "/matmul-acc", field=2, a=b"0101\n0011\n", b=[1] * 3), 422, "shape_mismatch")


@pytest.mark.parametrize(
    ("parts", "status", "code", "pointer"),
    [
        ({"a": npy(A)[:-1]}, 400, "malformed_request", "/a"),
        ({"a": b""}, 400, "malformed_request", "/a"),
        ({"a": "[[1, 2"}, 400, "malformed_request", "/a"),
        ({"b": npy([[1, 2.5]])}, 422, "invalid_value", "/b/0/1"),
        ({"b": npy(A)}, 422, "shape_mismatch", None),
        ({"a": "A.npy"}, 422, "invalid_value", "/a"),
        ({"threads": "many"}, 422, "invalid_request", "/threads"),
        ({"fild": 17}, 422, "invalid_request", "/fild"),
        ({"alpha": npy([1])}, 400, "malformed_request", "/alpha"),
    ],
)
def test_refusals_point_to_their_part(http, parts, status, code, pointer):
    problem(
        post(http, "/matmul-acc", **{"field": 17, "a": npy(A), "b": npy(B)} | parts), status, code, pointer
    )


def test_a_key_given_twice(http):
    files = [("field", (None, "17")), ("a", npy(A)), ("a", npy(A))]
    problem(http.post("/matmul-acc", files=files), 400, "malformed_request", says="twice")


def test_an_idempotency_key_outlasts_the_boundary(http, store):
    c, key = store([[0, 0], [0, 0]]), {"Idempotency-Key": "a form"}
    first, again = (post(http, "/matmul-acc", key, a=npy(A), b=npy(B), c=c) for _ in range(2))
    assert (again.content, again.headers["idempotent-replayed"]) == (first.content, "true")
    assert values_of(http, c) == AB
    problem(post(http, "/matmul-acc", key, a=npy(A), b=npy(B, "i1"), c=c), 422, "invalid_request")
    key = NPY | {"Idempotency-Key": "a file"}
    first, again = (post(http, "/matmul-acc", key, field=17, a=npy(A), b=npy(B)) for _ in range(2))
    assert loaded(again).tolist() == AB
    assert again.headers["mulacc-metrics"] == first.headers["mulacc-metrics"]


@pytest.mark.parametrize(
    ("accept", "product", "download"),
    [
        ("text/html", "json", "json"),
        ("*/*", "json", "json"),
        ("application/x-npy, */*", "x-npy", "x-npy"),
        ("application/json;q=0.5, application/x-npy;q=0.6", "x-npy", "x-npy"),
        ("application/x-npy;q=0.1, application/*", "json", "json"),
        ("application/json;q=0, */*", "x-npy", "x-npy"),
        ("application/*; q=0, */*", None, "csv"),
        ("application/json;q=0", None, None),
        ("*/*;q=0.0", None, None),
    ],
)
def test_accept_chooses_the_format(http, store, accept, product, download):
    headers, request = {"Accept": accept}, {"field": 17, "a": A, "b": B}
    result(http.post("/matmul-acc", json=request))  # From now on it is a small product of a familiar kind.
    for response, format in ((http.post("/matmul-acc", json=request, headers=headers), product),):
        if format:
            assert response.headers["content-type"].partition(";")[0].endswith(f"/{format}")
        else:
            problem(response, 406, "not_acceptable")


def test_limits_and_read_only_keys(tmp_path):
    (tmp_path / "keys").write_text("reader read-only")
    limits = {"max_body_bytes": 1 << 18, "max_result_bytes": 1 << 16, "api_key_file": tmp_path / "keys"}
    with running(tmp_path / "data", api_key="writer", **limits) as server:
        http, reader = server.http, {"Authorization": "Bearer reader"}

        def outer(n, headers=None, path="/matmul-acc", **parts):
            ones = np.ones((n, 1), np.uint8)
            return post(http, path, headers, **{"field": 17, "a": as_npy(ones), "b": as_npy(ones.T)} | parts)

        assert loaded(outer(256, NPY | reader)).all() and loaded(outer(2, reader, "/npy/matmul-acc")).all()
        problem(outer(256), 413, "too_large", says="as JSON")
        problem(outer(257, NPY), 413, "too_large", says="as .npy")
        assert result(outer(1000, into="C"))["buffer"]["shape"] == [1000, 1000]
        problem(outer(1 << 18), 413, "too_large", says="--max-body-bytes")
        declared = npy(np.zeros((1, 1)))[:128].replace(b"(1, 1), }" + b" " * 10, b"(999999, 999999), }")
        for bomb in (declared, gzip.compress(as_npy(np.zeros((2000, 2000), np.uint8)))):
            problem(outer(1, a=bomb), 413, "too_large", "/a")
        problem(outer(2, reader, into="D"), 403, "forbidden")
        step = {"verb": "linalg/rank", "a": {"buffer": "C", "rows": [0, 2]}}
        assert (
            result(http.post("/steps", json={"steps": [step]}, headers=reader))["results"][0]["result"] == 1
        )
        writing = {"steps": [step, step | {"into": "D"}]}
        problem(http.post("/steps", json=writing, headers=reader), 403, "forbidden")
        wide = {"verb": "matmul-acc", "field": 17, "a": [[1]] * 150, "b": [[1] * 100]}
        problem(http.post("/steps", json={"steps": [wide] * 2}), 413, "too_large", "/steps")
        assert [x["name"] for x in result(http.get("/buffers"))["buffers"]] == ["C"]


@pytest.mark.parametrize("field", [17, "bn254", "Z"])
@pytest.mark.parametrize("order", ["ascending", "descending"])
def test_modulo_may_be_a_file(http, field, order):
    way = -1 if order == "descending" else 1
    request, modulo = {"field": field, "order": order, "a": "x^2", "b": "x"}, [-3, -2, 1][::way]
    for file in (npy(modulo), "\n".join(map(str, modulo)).encode(), b"x^2-2*x-3"):
        answer = result(post(http, "/polymul-acc", **request, modulo=file))
        assert [*map(int, answer["c"])] == [6, 7][::way]
    refused = post(http, "/polymul-acc", **request, modulo=npy([modulo] * 2))
    problem(refused, 422, "shape_mismatch", "/modulo")
