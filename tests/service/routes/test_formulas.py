import numpy as np
import pytest

from tests.service.checks import JSON, integers, matmul, problem, result, values_of
from tests.support.serving import running

ROWS = [[1, 0], [1, 1], [0, 1]]
KARATSUBA = {"alpha": ROWS, "beta": ROWS, "mu": [[1, 0, 0], [-1, 1, -1], [0, 0, 1]]}
COMPLEX = {**KARATSUBA, "mu": [[1, 0, -1], [-1, 1, -1]]}


def test_a_formula_is_stored_used_and_outlives_a_restart(tmp_path):
    with running(tmp_path, max_formulas=1) as server:
        created = server.http.post("/formulas", json={**KARATSUBA, "name": "mine"})
        formula = created.json()
        assert (created.status_code, created.headers["location"]) == (201, f"/formulas/{formula['id']}")
        assert (formula["kind"], formula["shape"], formula["counts"]["products"]) == ("polynomial", [2, 2], 3)
        assert result(server.http.post("/formulas", json=KARATSUBA)) == formula
        problem(server.http.post("/formulas", json=COMPLEX), 413, "too_large", says="MULACC_MAX_FORMULAS")
    with running(tmp_path) as server:
        http = server.http
        assert result(http.get(created.headers["location"])) == formula
        listed = {entry["id"] for entry in result(http.get("/formulas"))["formulas"]}
        assert {"strassen-winograd", "karatsuba", "toom-3", formula["id"]} <= listed
        request = {
            "field": 17,
            "a": [1, 2, 3, 4],
            "b": [1, 1, 1, 1],
            "algorithm": formula["id"],
            "threshold": 1,
        }
        answer = result(http.post("/polymul-acc", json=request))
        assert (answer["c"], answer["metrics"]["operations"]["mul"]) == ([1, 3, 6, 10, 9, 7, 4], 9)
        problem(http.post("/matmul-acc", json=request), 422, "algorithm_not_applicable")


def test_a_published_formula_from_its_files(http, shared, rng):
    files = [(shared / "formulas" / "plinopt" / f"2x2x2_7_Strassen_{part}.sms").read_text() for part in "LRP"]
    formula = http.post("/formulas", json={"files": files, "kind": "matrix"}).raise_for_status().json()
    a, b = rng.integers(101, size=(2, 4, 4)).tolist()
    request = {"field": 101, "a": a, "b": b, "algorithm": formula["id"], "threshold": 1}
    answer = result(http.post("/matmul-acc", json=request))
    assert (answer["c"], answer["metrics"]["operations"]["mul"]) == (matmul(a, b, 101), 49)


def test_refused_formulas(http):
    problem(http.post("/formulas", json={**COMPLEX, "kind": "polynomial"}), 422, "invalid_formula")
    problem(http.post("/formulas", json={}), 422, "invalid_formula", "/alpha")
    for constant in ("1e-999999999", "0.1", "true", "null", '"x"', '"\\ud800"', "[]", '"1/0"'):
        body = f'{{"alpha": [[{constant}]], "beta": [[1]], "mu": [[1]]}}'
        problem(http.post("/formulas", content=body, headers=JSON), 422, "invalid_formula", "/alpha/0/0")
    for formula_id in ("nothing", "f-0123", "draft"):
        problem(http.get(f"/formulas/{formula_id}"), 404, "not_found")
    request = {"field": 17, "a": [1], "b": [1], "algorithm": "f-0123"}
    problem(http.post("/polymul-acc", json=request), 404, "not_found", "/algorithm")


def test_bilinear_formulas(http, store):
    request = {"field": 101, "formula": COMPLEX, "a": [3, 2], "b": [4, 1]}
    assert result(http.post("/bilinear-acc", json=request))["c"] == [10, 11]
    assert result(http.post("/bilinear-acc", json={**request, "field": "Z", "b": [0, 1]}))["c"] == ["-2", "3"]
    c = store([[1, 1], [1, 1], [1, 1]], field=101)
    named = {
        "formula": "karatsuba",
        "a": [[1, 0], [2, 1]],
        "b": [[3, 1], [4, 1]],
        "c": c,
        "gamma": [0, "2", -1],
    }
    result(http.post("/bilinear-acc", json=named))
    assert values_of(http, c) == [[3, 0], [12, 3], [7, 0]]
    problem(http.post("/bilinear-acc", json={**request, "alpha": 2}), 422, "invalid_request", "/alpha")
    problem(http.post("/bilinear-acc", json={**request, "gamma": [1, 0.5]}), 422, "invalid_value", "/gamma/1")
    problem(http.post("/bilinear-acc", json={**request, "a": [1]}), 422, "shape_mismatch", "/a")
    problem(http.post("/bilinear-acc", json={**request, "formula": "none"}), 404, "not_found", "/formula")


@pytest.mark.parametrize("algorithm", ["auto", "strassen-winograd"])
def test_syrk_and_square(http, store, rng, algorithm):
    p = 2**61 - 1
    a, c = (np.array(x, object) for x in rng.integers(p, size=(2, 5, 5)).tolist())
    request = {
        "a": store(a.tolist(), field=p),
        "c": c.tolist(),
        "beta": 2,
        "algorithm": algorithm,
        "threshold": 1,
    }
    lower = np.where(np.tri(5, dtype=bool), (2 * c + a @ a.T) % p, c)
    assert (
        integers(result(http.post("/syrk-acc", json={**request, "triangle": "lower"}))["c"]) == lower.tolist()
    )
    assert integers(result(http.post("/square-acc", json=request))["c"]) == ((2 * c + a @ a) % p).tolist()
    assert integers(values_of(http, request["a"])) == a.tolist()


@pytest.mark.parametrize("route", ["/syrk-acc", "/square-acc"])
def test_syrk_and_square_take_one_matrix(http, route):
    assert result(http.post(route, json={"field": 7, "a": [], "c": []}))["c"] == []
    assert result(http.post(route, json={"field": 7, "a": []}))["c"] == []
    problem(http.post(route, json={"field": 7, "a": [1]}), 422, "shape_mismatch", "/a")
    problem(http.post(route, json={"field": 7, "a": [[1]], "b": [[1]]}), 422, "invalid_request", "/b")
    problem(
        http.post(route, json={"field": 7, "a": [[1]], "backend": "dask"}), 422, "invalid_request", "/backend"
    )


def test_a_decimal_constant_is_shown_as_it_was_written(http):
    response = http.post("/formulas", json={**KARATSUBA, "mu": [[1, 0, 0.5]]})
    problem(response, 422, "invalid_formula", "/mu/0/2", "0.5")
