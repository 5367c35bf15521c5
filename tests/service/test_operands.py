"""Operands as users hold them: over HTTP, through the client, and on the command line."""

import gzip
from pathlib import Path

import flint
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from mulacc_service.client import Client
from tests.core.files.test_formats import alist
from tests.service.checks import problem, result
from tests.service.cli.test_products import command, where  # noqa: F401

GOLDILOCKS_2 = "GF((2^64-2^32+1)^2, x^2-7)"


@pytest.fixture
def client(server):
    with Client(server.url) as client:
        yield client


def test_text_in_a_request(http, store):
    request = {"field": 17, "a": "1+2x+3x^2", "b": [4, 5], "reduce": True}
    for _ in range(2):
        assert result(http.post("/polymul-acc", json=request))["c"] == [4, 13, 5, 15]
    request |= {"b": [5, 4], "c": "x", "order": "descending"}
    assert result(http.post("/polymul-acc", json=request))["c"] == [15, 5, 14, 4]
    assert result(http.post("/polymul-acc", json={"a": store("x^2-1"), "b": "2"}))["c"] == [15, 0, 2]
    problem(
        http.post("/polymul-acc", json={"field": 7, "a": "1+y", "b": [1]}), 422, "invalid_value", "/a", "'y'"
    )
    problem(http.post("/polymul-acc", json={"field": 7, "a": "x^4000000000", "b": [1]}), 413, "too_large")


def test_coefficients_in_requests_and_buffers(http, store):
    request = {"field": GOLDILOCKS_2, "a": [[0, 1]], "b": [[0, 1]], "coefficients": True}
    for _ in range(2):
        assert result(http.post("/polymul-acc", json=request))["c"] == [["7", "0"]]
    c = store([[1, 2]], GOLDILOCKS_2, coefficients=True)
    path = f"/buffers/{c['buffer']}/data"
    result(http.post("/polymul-acc", json=request | {"c": c}))
    assert result(http.get(path, params={"coefficients": True})) == [["8", "2"]]
    assert result(http.put(path, params={"coefficients": True}, content="3,1\n-1,0\n"))["shape"] == [2]
    assert result(http.get(path)) == [str(2**64 - 2**32 + 4), str(2**64 - 2**32)]
    problem(http.post("/polymul-acc", json=request | {"a": [1, 2, 3]}), 422, "shape_mismatch", "/a")


@pytest.mark.parametrize("field", [7, "bn254", "Z"])
def test_a_sparse_matrix_in_a_request(http, field):
    a = {"shape": [2, 3], "rows": [1, 0, 1], "cols": [2, 0, 2], "values": [1, 2, 1]}
    request = {"field": field, "a": a, "b": [1, 2, 3], "integers": "numbers"}
    assert result(http.post("/matmul-acc", json=request))["c"] == [2, 6]
    refusal = http.post("/matmul-acc", json=request | {"a": a | {"cols": [2, 3, 0]}})
    problem(refusal, 422, "invalid_value", "/a/cols/1", "3 cols")


def test_hints(http, store):
    request = {"field": 7, "a": "A", "b": [[1]]}
    problem(http.post("/matmul-acc", json=request), 422, "invalid_value", "/a", '{"buffer": "A"}')
    problem(http.post("/matmul-acc/", json=request), 404, "not_found", says="last slash")
    formula = {"alpha": [[3]], "beta": [[1]], "mu": [[1]], "name": "thrice"}
    found = http.post("/formulas", json=formula).json()["id"]
    refusal = http.post("/matmul-acc", json=request | {"a": [[1]], "algorithm": "thrice"})
    problem(refusal, 422, "invalid_request", "/algorithm", found)
    column = store([[1], [2]])
    refusal = http.post("/polymul-acc", json={"a": column, "b": [3]})
    problem(refusal, 422, "ambiguous_input", "/a", '"cols": [0, 1]')
    assert result(http.post("/polymul-acc", json={"a": column | {"cols": [0, 1]}, "b": [3]}))["c"] == [
        [3],
        [6],
    ]


def test_a_compressed_upload(http, store):
    path, body = f"/buffers/{store([1])['buffer']}/data", gzip.compress(b"1,2\n3,4\n")
    assert result(http.put(path, content=body))["shape"] == [2, 2]
    problem(http.put(path, content=body[:-1]), 400, "malformed_request", says="cut off")
    assert result(http.get(path)) == [[1, 2], [3, 4]]


def test_the_client_takes_what_the_library_does(client, server):
    c = np.full(3, 99, np.uint8)
    client.polymul_acc(c, "1+2x", flint.nmod_poly([3, 4], 17), beta=0, reduce=True)
    assert c.tolist() == [3, 10, 8]
    c = np.array([-1, 0], np.int64)
    client.matmul_acc(c, sp.csc_array([[0, -2], [3, 0]]), np.array([1.0, 5.0]), field="Z/2^64")
    assert c.tolist() == [-11, 3]
    c = np.array([[1, 1]], np.uint64)
    client.polymul_acc(c, [[0, 1]], [[0, -1]], field=GOLDILOCKS_2, coefficients=True, alpha=[0, 1])
    assert c.tolist() == [[1, 2**64 - 2**32 + 1 - 6]]
    client.buffers.upload("x", c, field=GOLDILOCKS_2, coefficients=True)
    assert np.array_equal(client.buffers.download("x", coefficients=True), c)
    request = {"field": 7, "a": "x", "b": [1]}
    problem(server.http.post("/polymul-acc", json=request), 422, "ambiguous_input", "/a", '"+x"')
    assert result(server.http.post("/polymul-acc", json=request | {"a": "+x"}))["c"] == [0, 1]
    client.buffers.delete("x")


def test_a_quantum_code_from_its_two_files(command, where, rng):  # noqa: F811
    hx, hz = rng.random((2, 20, 50)) < 0.08
    Path("hx.alist.gz").write_bytes(gzip.compress(alist(hx).encode()))
    scipy.io.mmwrite("hz.mtx", sp.coo_array(hz.astype(int)))
    np.savez("hz.npz", hz)
    for other in ("hz.mtx", "hz.npz"):
        status, out, err = command(f"matmul-acc hx.alist.gz {other} --transpose-b --field 2 --verify {where}")
        assert status == 0 and "sparse entries" in err
        assert np.array_equal(np.loadtxt(out.splitlines(), int, delimiter=","), hx.astype(int) @ hz.T % 2)
    assert command(f"matmul-acc A.csv B.csv --transpose-a --field Z {where}")[1] == "26,30\n38,44\n"


def test_text_and_coefficients_on_the_command_line(command, where):  # noqa: F811
    Path("f.txt").write_text("4 + 5x\n")
    assert command(f"polymul-acc 1+2x+3x^2 f.txt --field 17 {where}")[1] == "4,13,5,15\n"
    assert command(f"polymul-acc 1+2x+3x^2 f.txt --field 17 --order descending {where}")[1] == "15,5,13,4\n"
    Path("x.csv").write_text("0,1\n")
    line = f"polymul-acc x.csv x.csv --coefficients --field GF(11^2,x^2-7) {where}"
    assert command(line)[1] == "7,0\n"
    np.save("c.npy", np.array([[5, 1]], np.uint8))
    assert command(f"{line} --into c.npy")[0] == 0
    assert np.load("c.npy").tolist() == [[1, 1]]
    assert "--transpose-a" in command("matmul-acc -h")[1]
