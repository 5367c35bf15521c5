"""Division and elimination over HTTP, through the client, and on the command line."""

import json
import pickle
import tracemalloc
from pathlib import Path

import flint
import galois
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from mulacc import Bits, errors
from mulacc.fields import parse_field
from mulacc_service.client import Client, View, exchange, staging
from tests.service.checks import integers, problem, result, until, values_of
from tests.service.cli.test_products import command, where  # noqa: F401
from tests.support.server import running
from tests.support.wire import download, upload

SQUARE, INVERSE, FLAT = [[1, 2], [3, 4]], [[15, 1], [10, 8]], [[1, 2, 3], [2, 4, 7]]
ANSWERS = [
    ("/toeplitz-acc", {"a": [1, 2, 3, 4], "b": [5, 6], "c": [1, 1, 1]}, {"c": [0, 11, 5]}),
    ("/polyrem-acc", {"a": "x^3+2", "b": [1, 0, 1], "c": [1, 1]}, {"c": [3, 0]}),
    ("/polydivmod", {"a": "x^3+2", "b": [1, 0, 1]}, {"quotient": [0, 1], "remainder": [2, 16]}),
    ("/polydivmod", {"a": [5], "b": [1, 0, 1]}, {"quotient": [], "remainder": [5, 0]}),
    ("/polydivmod", {"a": [1, 0, 0, 2], "b": "x^2+1", "order": "descending"}, {"remainder": [16, 2]}),
    ("/series-divide", {"a": [1, 0, 0, 0, 0], "b": [1, -1, -1]}, {"result": [1, 1, 2, 3, 5]}),
    ("/polydivmod", {"a": "x^3+2", "b": [1, 0, 1, 0]}, {"quotient": [0, 1], "remainder": [2, 16, 0]}),
    ("/polypow", {"a": "x+1", "n": 3}, {"result": [1, 3, 3, 1]}),
    ("/polypow", {"a": "x", "n": str(-(10**30) - 1), "modulo": [1, 0, 1]}, {"result": [0, 16]}),
    ("/polyinv", {"a": [1, 0], "modulo": [1, 0, -2], "order": "descending"}, {"result": [9, 0]}),
    ("/polygcd", {"a": "x^2-1", "b": [2, 4, 2], "extended": True}, {"result": [1, 1], "s": [8], "t": [13]}),
    ("/polygcd", {"a": [0], "b": []}, {"result": []}),
    ("/linalg/rank", {"a": FLAT}, {"result": 2}),
    ("/linalg/rank", {"a": [SQUARE, [[1, 2], [2, 4]]]}, {"result": [2, 1]}),
    ("/linalg/rank", {"a": []}, {"result": 0}),
    ("/linalg/det", {"a": SQUARE, "overwrite": True}, {"result": 15}),
    ("/linalg/det", {"a": []}, {"result": 1}),
    ("/linalg/rref", {"a": FLAT}, {"result": [[1, 2, 0], [0, 0, 1]], "pivots": [0, 2]}),
    ("/linalg/rref", {"a": [SQUARE, [[0, 0], [0, 3]], [[0, 0], [0, 0]]]}, {"pivots": [[0, 1], [1], []]}),
    ("/linalg/rref", {"a": np.eye(90, 92, 2, int).tolist()}, {"pivots": [*range(2, 92)]}),
    ("/linalg/rref", {"a": []}, {"pivots": []}),
    ("/linalg/matrix-power", {"a": SQUARE, "n": -1}, {"result": INVERSE}),
    ("/linalg/inv", {"a": SQUARE, "overwrite": True}, {"result": INVERSE}),
    ("/linalg/solve", {"a": FLAT, "b": [1, 3]}, {"result": [15, 0, 1]}),
    ("/linalg/null-space", {"a": FLAT}, {"result": [[1, 8, 0]]}),
    ("/linalg/null-space", {"a": SQUARE}, {"result": []}),
]


@pytest.fixture
def client(server):
    with Client(server.url) as client:
        yield client
        assert not [buffer for buffer in client.buffers if buffer.name.startswith("tmp-")]


@pytest.mark.parametrize(("path", "keys", "expected"), ANSWERS)
def test_known_answers(http, path, keys, expected):
    for verify in (False, False, True):  # The second takes the quick way.
        answer = result(http.post(path, json={"field": 17, **keys, "verify": verify}))
        assert answer.items() >= {"field": "GF(17)", **expected}.items()
        assert answer["metrics"]["verified"] is verify


def test_a_rank_is_a_number_in_any_field(http):
    request = {"field": "bn254", "a": SQUARE}
    assert result(http.post("/linalg/rank", json=request))["result"] == 2
    assert result(http.post("/linalg/det", json=request))["result"] == str(parse_field("bn254").order - 2)
    request = {"field": "GF(7^2)", "a": [[[0, 1]]], "coefficients": True}
    assert result(http.post("/linalg/rank", json=request))["result"] == 1
    inverse = (galois.GF(49)(7) ** -1).vector()[::-1].tolist()
    assert result(http.post("/linalg/inv", json=request))["result"] == [[inverse]]


@pytest.mark.parametrize(
    ("path", "keys", "code", "says"),
    [
        ("/linalg/inv", {"a": [[1, 2], [2, 4]]}, "singular", "rank 1"),
        ("/linalg/solve", {"a": [[1], [1]], "b": [1, 2]}, "singular", "no solution"),
        ("/polydivmod", {"a": [1, 2, 3], "b": [1, 2], "field": "Z/4"}, "singular", "b[1] is 2"),
        ("/polyrem-acc", {"a": [1, 2, 3], "b": [0, 0]}, "singular", "b is zero"),
        ("/polyinv", {"a": "x+1", "modulo": "x^2-1"}, "singular", "a factor of degree 1"),
        ("/polypow", {"a": [1, 1], "n": -1}, "invalid_request", "needs modulo"),
        ("/polygcd", {"a": [1], "b": [1], "field": "Z/4"}, "invalid_field", "Z/4 is none"),
        ("/series-divide", {"a": [1], "b": []}, "singular", "zero"),
        ("/linalg/rank", {"a": SQUARE, "field": "Z/4"}, "invalid_field", "needs a field"),
        ("/linalg/rank", {"a": SQUARE, "field": "Z"}, "invalid_field", "finite"),
        ("/linalg/det", {"a": FLAT}, "shape_mismatch", "square"),
        ("/linalg/inv", {"a": SQUARE, "c": SQUARE}, "invalid_request", "unknown key"),
    ],
)
def test_refusals(http, path, keys, code, says):
    problem(http.post(path, json={"field": 17, **keys}), 422, code, says=says)


@pytest.mark.parametrize("field", [2, 17, "bn254"])
def test_sparse_matrices_are_eliminated(http, store, field):
    a = {"shape": [2, 3], "rows": [0, 1, 1, 1], "cols": [1, 2, 0, 0], "values": [1, 1, 1, -1]}
    request, name = {"field": field, "a": a}, store([1])["buffer"]
    answer = result(http.post("/linalg/rref", json=request))
    assert (integers(answer["result"]), answer["pivots"]) == ([[0, 1, 0], [0, 0, 1]], [1, 2])
    assert result(http.post("/linalg/rref", json=request | {"into": name}))["pivots"] == [1, 2]
    assert result(http.post("/linalg/rref", json={"a": {"buffer": name}, "overwrite": True}))["pivots"] == [
        1,
        2,
    ]
    solution = result(http.post("/linalg/solve", json=request | {"b": a}))["result"]
    assert integers(solution) == [[0, 0, 0], [0, 1, 0], [0, 0, 1]]


def test_sparse_checks_take_a_bit_for_each_entry(client, command):  # noqa: F811
    checks = scipy.sparse.eye_array(200, 64800, dtype=np.uint8, format="csr")
    scipy.io.mmwrite("H.mtx", checks, field="integer")
    rank, metrics = client.linalg.rank(checks, field=2, metrics=True)
    assert rank == 200 and metrics.memory.workspace_bytes < 200 * 64800 / 2
    tracemalloc.start()
    try:
        assert command("linalg rank H.mtx --field 2 -q") == (0, "200\n", "")
        assert tracemalloc.get_traced_memory()[1] < 200 * 64800 / 2
    finally:
        tracemalloc.stop()


def test_a_null_space_too_large_to_answer_is_refused(http):
    problem(http.post("/linalg/null-space", json={"field": 17, "a": [[1] * 200_000]}), 413, "too_large")


@pytest.mark.parametrize(
    ("path", "values", "role", "expected"),
    [
        ("/linalg/inv", [SQUARE], "a", INVERSE),
        ("/linalg/rref", [FLAT], "a", [[1, 2, 0], [0, 0, 1]]),
        ("/linalg/solve", [SQUARE, [1, 0]], "b", [15, 10]),
        ("/linalg/solve", [FLAT, [1, 3]], "b", [15, 0, 1]),
        ("/linalg/null-space", [FLAT], "a", [[1, 8, 0]]),
        ("/polydivmod", [[2, 0, 0, 1], [1, 0, 1]], "a", [2, 16, 0, 1]),
        ("/polydivmod", [[2], [1, 0, 1]], "a", [2, 0]),
        ("/series-divide", [[1, 0, 0, 0], [1, 16, 16]], "a", [1, 1, 2, 3]),
    ],
)
def test_a_stored_operand_becomes_the_result(http, store, path, values, role, expected):
    for attempt in range(2):  # The second may join a group.
        given = dict(zip("ab", values, strict=False))
        request = {name: store(x) for name, x in given.items()}
        assert "buffer" not in result(http.post(path, json=request))
        assert {name: values_of(http, x) for name, x in request.items()} == given
        headers = {"Idempotency-Key": f"{path}{values}{attempt}", "If-Match": '"1"'}
        for _ in range(2):
            answer = result(http.post(path, json={**request, "overwrite": True}, headers=headers))
            assert (answer["buffer"]["version"], answer["buffer"]["shape"]) == (2, [*np.shape(expected)])
        assert {name: values_of(http, x) for name, x in request.items()} == given | {role: expected}


def test_views_are_overwritten_only_by_their_own_shape(http, store):
    a = store([[9, 1, 2], [9, 3, 4]])
    request = {"a": {**a, "cols": [1, 3]}, "overwrite": True}
    problem(http.post("/linalg/null-space", json=request), 422, "shape_mismatch", "/a", "no view")
    problem(http.post("/linalg/solve", json={**request, "b": {**a, "cols": [2, 3]}}), 422, "overlap")
    assert result(http.post("/linalg/rank", json=request))["result"] == 2
    result(http.post("/linalg/inv", json=request))
    assert values_of(http, a) == [[9, 15, 1], [9, 10, 8]]
    problem(http.post("/linalg/inv", json={"a": a}, headers={"If-Match": '"2"'}), 422, "invalid_request")


@pytest.mark.parametrize("n", [3, 300])
def test_a_singular_buffer_is_left_as_it_was(http, store, rng, n):
    values = rng.integers(65521, size=(n, n))
    values[-1] = values[0]
    a = store(values.tolist(), 65521)
    for _ in range(2):
        result(http.post("/linalg/inv", json={"a": store([[1]]), "overwrite": True}))
        problem(
            http.post("/linalg/inv", json={"a": a, "overwrite": True}), 422, "singular", says=f"rank {n - 1}"
        )
    found, version = download(http, a["buffer"])
    assert version == 1 and np.array_equal(found, values)


def test_an_inversion_survives_cancellation_and_a_kill(tmp_path, rng):
    values, request = rng.integers(2**61 - 1, size=(900, 900)), {"a": {"buffer": "A"}, "overwrite": True}

    def midway(http):
        slow = {**request, "workspace_bytes": 0, "threads": 1}
        place = http.post("/linalg/inv", json=slow, headers={"Prefer": "respond-async"}).headers["location"]
        assert until(lambda: (done := http.get(place).json()["progress"]) > 0.02 and done) < 1
        return place

    with running(tmp_path) as server:
        upload(server.http, "A", 2**61 - 1, values)
        assert server.http.delete(midway(server.http)).json()["state"] == "cancelled"
        assert np.array_equal(download(server.http, "A")[0], values)
        midway(server.http)
        server.process.kill()
    with running(tmp_path) as server:
        found, version = download(server.http, "A")
        assert version == 1 and np.array_equal(found, values)
        answer = result(server.http.post("/linalg/inv", json=request))
        assert answer["metrics"]["memory"]["journal_bytes"] == values.nbytes
        x = rng.integers(2**61 - 1, size=900).astype(object)
        assert np.array_equal(download(server.http, "A")[0].astype(object) @ (values @ x) % (2**61 - 1), x)


@pytest.mark.parametrize(("inline_words", "form_bytes"), [(0, -1), (0, 1 << 20), (exchange.INLINE_WORDS, 0)])
@pytest.mark.parametrize("p", [251, 2**64 - 59, 2**127 - 1])
def test_the_client_gives_what_flint_does(client, monkeypatch, rng, p, inline_words, form_bytes):
    monkeypatch.setattr(exchange, "FORM_BYTES", form_bytes)
    for module in (exchange, staging):
        monkeypatch.setattr(module, "INLINE_WORDS", inline_words)
    a, ring = rng.integers(1, 251, size=(5, 5)).astype(object), flint.fmpz_mod_ctx(p)
    kept, matrix = a.copy(), flint.fmpz_mod_mat(a.tolist(), ring)
    assert client.linalg.inv(a, field=p, overwrite=True).tolist() == integers(matrix.inv().tolist())
    assert (client.linalg.rank(a, field=p), client.linalg.det(a, field=p)) == (5, int(matrix.det()))
    assert client.linalg.rref(a, field=p).tolist() == np.eye(5).tolist()
    assert client.linalg.null_space(a, field=p).shape == (0, 5)
    basis, metrics = client.linalg.null_space(a[:2], field=p, metrics=True)
    assert basis.shape == (3, 5) and not (a[:2] @ basis.T % p).any() and metrics.operations.mul
    assert np.array_equal(a[:2] @ client.linalg.solve(a[:2], a[:2, 0], field=p) % p, a[:2, 0])
    polynomial, x, y = flint.fmpz_mod_poly_ctx(ring), a.ravel().tolist(), [3, 1, 4, 1]
    expected = [integers(each.coeffs()) for each in divmod(polynomial(x), polynomial(y))]
    assert [each.tolist() for each in client.polydivmod(x, y, field=p)] == expected
    turned = client.polydivmod(x[::-1], y[::-1], field=p, order="descending")
    assert [each.tolist()[::-1] for each in turned] == expected
    assert client.series_divide([1, 0, 0, 0], "1-x-x^2", field=p).tolist() == [1, 1, 2, 3]
    assert client.polypow([0, 1], -(10**30) - 1, modulo="x^2+1", field=p).tolist() == [0, p - 1]
    assert client.polyinv([0, 1], modulo=[-1, 0, 1], field=p).tolist() == [0, 1]
    g, s, t = client.polygcd("x^2-1", "x+1", extended=True, field=p)
    assert (g.tolist(), s.tolist(), t.tolist()) == ([1, 1], [], [1])
    c = np.zeros(3, object)
    client.polyrem_acc(c, x, y, field=p)
    client.toeplitz_acc(c, [1, 0, 0, 0], [0, 5], field=p)
    assert ((c - [5, 0, 0]) % p).tolist() == expected[1] and np.array_equal(a, kept)


def test_the_client_takes_buffers_and_galois(client, store):
    name, gf = store(SQUARE)["buffer"], galois.GF(2**8)
    assert client.linalg.det(View(name, rows=(0, 1), cols=(1, 2))) == 2
    assert client.linalg.inv(name, overwrite=True).version == 2
    assert client.buffers.download(name).tolist() == INVERSE
    inverse = client.linalg.inv(gf(SQUARE))
    assert type(inverse) is gf and np.array_equal(inverse, np.linalg.inv(gf(SQUARE)))
    with pytest.raises(errors.Singular, match="rank 1") as refusal:
        client.linalg.inv([[0, 1], [0, 0]], field=7)
    assert refusal.value.rank == pickle.loads(pickle.dumps(refusal.value)).rank == 1
    bits = Bits(np.array([[0b11], [0b10]], np.uint8), 2, bitorder="little")
    assert client.linalg.inv(bits).packed.tolist() == [[0b11], [0b10]]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("linalg rank A.csv --field bn254", "2\n"),
        ("det A.csv --field 17", "15\n"),
        ("linalg inv A.csv --field 17 --transpose-a --verify", "15,10\n1,8\n"),
        ("linalg solve A.csv row.csv --field 17", "15,10\n"),
        ("linalg solve A.csv A.csv --field 2^127-1 --format json", '[["1","0"],["0","1"]]\n'),
        ("linalg null-space row.csv --field 17", "0,1\n"),
        ("polydivmod x^3+2 x^2+1 --field 17", "0,1\n2,16\n"),
        ("polydivmod x^3+2 x^2+1 --field 17 --order descending", "1,0\n16,2\n"),
        ("series-divide row.csv 1-x --field 17", "1,1\n"),
        ("polypow x --n 10 --modulo x^2-x-1 --field 101", "34,55\n"),
        ("polyinv x --modulo x^2-2 --field 17", "0,9\n"),
        ("polygcd x^2-1 x^2+2x+1 --field 7 --extended", "1,1\n3\n4\n"),
        ("polyrem-acc x^3+2 x^2+1 --field 17", "2,16\n"),
        ("toeplitz-acc 1+2x+3x^2 row.csv --field 17", "2,3\n"),
    ],
)
def test_commands_print_their_results(command, where, line, expected):  # noqa: F811
    Path("row.csv").write_text("1,0\n")
    assert command(f"{line} -q {where}") == (0, expected, "")


def test_commands_write_and_overwrite_files(command, where):  # noqa: F811
    assert command(f"polydivmod x^3+2 x^2+1 --field 17 -o q.npy --remainder r.json {where}")[:2] == (0, "")
    assert (np.load("q.npy").tolist(), json.loads(Path("r.json").read_text())) == ([0, 1], [2, 16])
    for values, line, expected in [
        (SQUARE, "inv", INVERSE),
        ([[18, 2], [3, -13]], "inv", INVERSE),
        (FLAT, "null-space", [[1, 8, 0]]),
        ([1, 0], "solve A.csv", [15, 10]),
    ]:
        np.save("M", values)
        assert command(f"linalg {line} M.npy --field 17 --overwrite {where}")[:2] == (0, "")
        assert np.load("M.npy").tolist() == expected
    np.save("M", [[1, 2], [2, 4]])
    before = sorted(Path().iterdir()), Path("M.npy").read_bytes()
    for line, says in [("M.npy", "rank 1"), ("A.csv", "takes a .npy"), ("M.npy -o x.csv", "any other file")]:
        status, _, err = command(f"linalg inv {line} --field 17 --overwrite {where}")
        assert status == 1 and says in err
    assert (sorted(Path().iterdir()), Path("M.npy").read_bytes()) == before


@pytest.mark.parametrize(("length", "terms"), [(2, [1, 1]), (3, [1, 1, 2]), (6, [1, 1, 2, 3, 5, 8])])
def test_the_length_of_a_quotient(http, store, length, terms):
    request = {"field": 17, "a": [1, 0, 0], "b": [1, -1, -1], "length": length}
    assert result(http.post("/series-divide", json=request))["result"] == terms
    turned = request | {"a": [0, 0, 1], "b": [-1, -1, 1], "order": "descending"}
    assert result(http.post("/series-divide", json=turned))["result"] == terms[::-1]
    a = store([1, 0, 0])
    result(http.post("/series-divide", json=request | {"a": a, "overwrite": True}))
    assert values_of(http, a) == terms
    problem(http.post("/series-divide", json=request | {"length": -1}), 422, "invalid_request", "/length")
    problem(http.post("/series-divide", json=request | {"length": 2**32}), 413, "too_large")


def test_any_verb_runs_as_a_job(client):
    assert client.submit("inv", [[1, 2], [3, 4]], field=7).wait().tolist() == [[5, 1], [5, 3]]
    job = client.submit("series_divide", [1], b=[1, -1, -1], field=101, length=5, metrics=True)
    (quotient, metrics), (again, _) = job.wait(), job.wait()
    assert quotient.tolist() == again.tolist() == [1, 1, 2, 3, 5] and metrics.operations.mul
    client.buffers.upload("job-inverse", [[1, 2], [3, 4]], field=7)
    assert client.submit("inv", "job-inverse", overwrite=True).wait().version == 2
    assert client.buffers.download("job-inverse").tolist() == [[5, 1], [5, 3]]
