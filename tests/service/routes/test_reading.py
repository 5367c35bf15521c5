"""POST /read."""

import random

import pytest

from tests.service.checks import JSON, integers, problem, result
from tests.support.serving import running


def read(http, text, field=17, **switches):
    return http.post("/read", json={"field": field, "text": text, **switches})


@pytest.mark.parametrize("modulus", [2, 65521, 2**53, 2**64, 2**255 - 19, None])
def test_values_are_reduced_and_exact(http, modulus):
    draw = random.Random(1).randrange
    rows = [[draw(-(2**bits), 2**bits) for bits in (9, 54, 65, 300)] for _ in range(3)]
    text = "\n".join("\t".join(map(str, row)) for row in rows)
    answer = result(read(http, text, f"Z/{modulus}" if modulus else "Z"))
    assert answer["shape"] == [3, 4]
    assert integers(answer["values"]) == [[x % modulus if modulus else x for x in row] for row in rows]
    assert all(type(x) is str or x < 2**53 for row in answer["values"] for x in row)


def test_the_switches_of_an_upload(http):
    answer = result(read(http, "1 + 2x^2", vector=True))
    assert answer == {"field": "GF(17)", "shape": [3], "variable": "x", "values": [1, 0, 2]}
    assert result(read(http, "5\n7", vector=True))["values"] == [5, 7]
    assert result(read(http, "5 7\n9 4", header=True))["values"] == [[9, 4]]
    assert result(read(http, "1 7\n2 4", index=True))["values"] == [[7], [4]]
    assert result(read(http, "57\n94", bits=True))["values"] == [[5, 7], [9, 4]]


def test_refusals(http):
    problem(read(http, "1,2\n,4"), 422, "invalid_value", says="line 2, column 1")
    problem(read(http, "1,000\n2,000"), 422, "ambiguous_input", says="bits=false")
    problem(read(http, "1 + 2x"), 422, "invalid_value", says="is a polynomial")
    problem(read(http, "1", "GF(6)"), 422, "invalid_field", "/field")
    problem(read(http, [1]), 422, "invalid_request", "/text")
    half_a_pair = rb'{"field": 17, "text": "1 2\n3 \ud800"}'
    assert http.post("/read", content=half_a_pair, headers=JSON).status_code == 422


def test_keys_and_limits(tmp_path):
    (keys := tmp_path / "keys").write_text("watcher read-only")
    with running(
        tmp_path / "data", api_key_file=keys, max_body_bytes=10**5, max_result_bytes=10**6
    ) as server:
        http, files = server.http, set(server.data_dir.rglob("*"))
        problem(read(http, "1"), 401, "unauthorized")
        http.headers["Authorization"] = "Bearer watcher"
        assert result(read(http, "3 " * 40_000, vector=True))["values"] == [3] * 40_000
        problem(read(http, "3 " * 50_000), 413, "too_large", says="max-body-bytes")
        problem(read(http, "900 900 M\n0 0 0"), 413, "too_large", says="max-result-bytes")
        problem(read(http, "x^50000 + 2^2000", "Z", vector=True), 413, "too_large")
        for field in (17, "bn254", "Z"):
            problem(read(http, "1000000 1000000 M\n0 0 0", field), 413, "too_large")
        assert set(server.data_dir.rglob("*")) == files
