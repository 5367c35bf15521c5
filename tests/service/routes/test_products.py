import json
import random
from pathlib import Path

import pytest

from tests.service.checks import JSON, integers, matmul, problem, result, values_of

TESTS = Path(__file__).parents[2]
FOLDERS = TESTS.parents[1] / "shared" / "vectors", TESTS / "vectors"
VECTORS = {path.name: path for folder in FOLDERS for path in sorted(folder.glob("*.jsonl"))}
del VECTORS["files.jsonl"]  # It holds files, not requests.
LINES = [
    pytest.param(json.loads(line), id=f"{path.stem}-{number}")
    for path in VECTORS.values()
    for number, line in enumerate(path.read_text().splitlines(), 1)
]
EXAMPLE = {"field": "GF(17)", "a": [1, 2, 3], "b": [4, 5], "c": [1, 1, 1, 1]}


@pytest.mark.parametrize("line", LINES)
def test_known_answers(http, line):
    # The first product in a field runs on a thread, and a small repeat on the event loop.
    for _ in range(2):
        response = http.post(line["route"], json=line["request"])
        if "status" in line:
            problem(response, line["status"], line["code"])
        else:
            assert integers(result(response)["c"]) == integers(line["c"])


def test_the_answer_has_the_field_the_result_and_the_metrics(http):
    answer = result(http.post("/polymul-acc", json={**EXAMPLE, "algorithm": "classical", "verify": True}))
    metrics = answer.pop("metrics")
    assert answer == {"field": "GF(17)", "c": [5, 14, 6, 16]}
    assert (metrics["algorithm"], metrics["verified"], metrics["threads"]) == ("classical", True, 1)
    assert metrics["operations"] == {"mul": 6, "add": 6, "sca": 0, "classical_mul": 6}
    assert set(metrics["memory"]) == {
        "operand_bytes",
        "workspace_bytes",
        "journal_bytes",
        "recursion_depth",
        "scratch_file_bytes",
    }


@pytest.mark.parametrize(
    ("keys", "c"),
    [
        ({"c": [1]}, [5, 13, 5, 15]),
        ({"c": []}, [4, 13, 5, 15]),
        ({"c": [1] * 6, "beta": 2, "alpha": "-1"}, [15, 6, 14, 4, 2, 2]),
        ({"c": [1], "order": "descending"}, [4, 13, 5, 16]),
        ({"c": [1] * 5, "order": "descending"}, [1, 5, 14, 6, 16]),
        ({"a": [1.0, "+2", "0X14"], "threshold": 1.0}, [5, 14, 6, 16]),
        ({"a": [], "c": None}, []),
        ({"threads": 1000}, [5, 14, 6, 16]),
        ({"c": [1], "modulo": "x^2+1"}, [0, 15]),
        ({"c": None, "modulo": [2, 0, 1]}, [11, 0]),
        ({"a": [3, 2, 1], "b": [5, 4], "c": None, "modulo": [1, 0, 2], "order": "descending"}, [0, 11]),
        ({"a": [[1, 2, 3], [0, 0, 1]], "c": [[1], [2]]}, [[5, 13, 5, 15], [2, 0, 4, 5]]),
        ({"a": [[1, 2, 3], [0, 0, 1]], "c": [1], "order": "descending"}, [4, 13, 9, 4]),
    ],
)
def test_polynomial_options(http, keys, c):
    assert result(http.post("/polymul-acc", json={**EXAMPLE, **keys}))["c"] == c


@pytest.mark.parametrize(
    ("a", "b", "c", "expected"),
    [
        ([1, 2], [3, 4], None, 11),
        ([1, 2], [3, 4], 7, 1),
        ([[1, 2], [3, 4]], [1, 1], None, [3, 7]),
        ([1, 1], [[1, 2], [3, 4]], [1, 1], [5, 7]),
        ([], [], None, 0),
        ([], [], [], []),
        ([], [[1, 2]], None, []),
        ([], [[1, 2]], [], []),
        ([[], []], [], None, [0, 0]),
        ([[], []], [], [[1, 2, 3], [4, 5, 6]], [[1, 2, 3], [4, 5, 6]]),
        ([[], []], [], [[], []], [[], []]),
        ([[1], [2]], [[]], None, [[], []]),
        ([[[1]], [[2]]], [[3]], [[1]], [[10]]),
    ],
)
def test_vectors_empty_matrices_and_batches(http, a, b, c, expected):
    assert result(http.post("/matmul-acc", json={"field": 17, "a": a, "b": b, "c": c}))["c"] == expected


@pytest.mark.parametrize(
    ("field", "style", "c"),
    [
        ("Z/2^53", None, [2**53 - 1]),
        ("Z/2^53+1", None, [str(2**53)]),
        ("Z/2^64", "numbers", [2**64 - 1]),
        (17, "strings", ["16"]),
        ("Z/2^200", None, [str(2**200 - 1)]),
        ("Z/2^200", "numbers", [2**200 - 1]),
        ("Z", None, ["-1"]),
        ("Z", "numbers", [-1]),
    ],
)
def test_numbers_that_javascript_would_round_are_strings(http, field, style, c):
    assert (
        result(http.post("/polymul-acc", json={"field": field, "a": [-1], "b": [1], "integers": style}))["c"]
        == c
    )


def test_thousands_of_digits(http):
    digits = "1" + "0" * 5000
    body = f'{{"field": "%s", "a": [{digits}, "-{digits}"], "b": [1], "alpha": {digits}}}'
    square = pow(10, 10000, 65537)
    assert result(http.post("/polymul-acc", content=body % 65537, headers=JSON))["c"] == [
        square,
        65537 - square,
    ]
    assert result(http.post("/polymul-acc", content=body % "Z", headers=JSON))["c"][1] == "-1" + "0" * 10000


@pytest.mark.parametrize("modulus", [251, 2**64 - 59, 2**127 - 1])
def test_bodies_of_many_windows_and_pieces(http, modulus):
    rng = random.Random(modulus)
    a = [[rng.randrange(-modulus, modulus) for _ in range(2)] for _ in range(20_000)]
    b = [[rng.randrange(modulus) for _ in range(2)] for _ in range(2)]
    sent = [[str(x) for x in row] for row in a[:17_000]] + a[17_000:]
    request = {"field": modulus, "a": sent, "b": b}
    assert integers(result(http.post("/matmul-acc", json=request))["c"]) == matmul(a, b, modulus)
    sent[19_998] = [1, 0.5]
    problem(http.post("/matmul-acc", json=request), 422, "invalid_value", "/a/19998/1")


def test_fields_are_listed_and_described(http):
    assert "goldilocks" in result(http.get("/fields"))["names"]
    goldilocks = result(http.get("/fields/Goldilocks"))
    assert (goldilocks["order"], goldilocks["two_adicity"]) == (str(2**64 - 2**32 + 1), 32)
    assert {"classical", "karatsuba", "fft", "tft", "strassen-winograd"} <= set(goldilocks["algorithms"])
    ring = result(http.get("/fields/Z/1000"))
    assert (ring["name"], ring["order"], ring["dtype"], ring["degree"]) == ("Z/1000", 1000, "uint16", 1)
    assert not {"fft", "toom-3"} & set(ring["algorithms"])
    assert result(http.get("/fields/aes"))["irreducible_poly"] == "x^8 + x^4 + x^3 + x + 1"
    assert result(http.get("/fields/Z"))["order"] is None
    problem(http.get("/fields/256"), 422, "invalid_field", says="GF(2^8)")


@pytest.mark.parametrize("shape", [(1,), (40_000,), (1, 1), (3, 2), (20_000, 2), (2, 40_000), (2, 1, 2)])
@pytest.mark.parametrize(("style", "kind"), [("numbers", int), ("strings", str)])
def test_results_of_every_layout(http, rng, shape, style, kind):
    a = rng.integers(2**62, size=shape)
    request = {"field": "Z/2^64", "a": a.tolist(), "b": [1], "integers": style}
    assert result(http.post("/polymul-acc", json=request))["c"] == a.astype(kind).tolist()


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"field": "GF(2 3)"}, "space"),
        ({"modulo": "1101"}, "constant term"),
        ({"a": ["110", "011"]}, "bits"),
    ],
)
def test_a_request_with_two_meanings_is_refused_on_every_path(http, store, keys, says):
    c, clear = store([0, 0, 0], 2), {"field": 2, "a": [1, 1], "b": [1, 1]}
    for headers in ({}, {"Idempotency-Key": f"ambiguous {says}"}, {"Prefer": "respond-async"}):
        for target in ({}, {"c": c}):
            result(http.post("/polymul-acc", json=clear))  # which makes its kind familiar
            refusal = http.post("/polymul-acc", json=clear | keys | target, headers=headers)
            problem(refusal, 422, "ambiguous_input", f"/{min(keys)}", says)
    assert values_of(http, c) == [0, 0, 0]


@pytest.mark.parametrize("keys", [{"field": "GF(2 3)", "shape": [1]}, {"field": 2, "values": ["110", "011"]}])
def test_ambiguous_json_replaces_no_buffer(http, store, keys):
    kept = store([5])
    problem(http.put(f"/buffers/{kept['buffer']}", json=keys), 422, "ambiguous_input")
    assert values_of(http, kept) == [5]


def test_an_ambiguous_field_is_refused_by_other_routes(http):
    problem(http.get("/fields/GF(2 3)"), 422, "ambiguous_input")
    request = {"alpha": [[1]], "beta": [[1]], "mu": [[1]], "field": "GF(2 3)"}
    problem(http.post("/formulas", json=request), 422, "ambiguous_input")


@pytest.mark.parametrize("limbs", [None, True, False])
def test_buffers_over_z_are_never_reread_as_values(http, store, limbs):
    a, c = store([-2], "Z"), store([0], "Z")  # As arrays of one limb, these would fit as values too.
    result(http.post("/polymul-acc", json={"a": a, "b": a, "c": c, "limbs": limbs}))
    assert integers(values_of(http, c)) == [4]
    a = store([1, 2], "Z", limbs=2)
    request = {"a": a, "b": a, "c": [[0, 0], [0, 0]], "limbs": limbs}
    problem(http.post("/matmul-acc", json=request), 422, "shape_mismatch")


def test_options_that_do_not_apply_are_refused(http):
    problem(http.post("/polymul-acc", json={**EXAMPLE, "limbs": True}), 422, "invalid_request", "/limbs")
    request = {"field": 17, "a": [1, 2], "b": [3, 4], "formula": "karatsuba", "algorithm": "classical"}
    problem(http.post("/bilinear-acc", json=request), 422, "invalid_request", "/algorithm")


def test_a_null_borrow_takes_a_copy_where_the_default_borrows_the_buffer(http, store):
    a, b = (store(field=2**61 - 1, shape=[5000], fill="random", seed=seed) for seed in (1, 2))
    request = {"a": a, "b": b, "modulo": "x^3000+x+1", "workspace_bytes": 0}  # only by borrowing
    default, null = (
        result(http.post("/polymul-acc", json=request | keys)) for keys in ({}, {"borrow": None})
    )
    assert default["c"] == null["c"]
    sizes = [
        [x["metrics"]["memory"][f"{kind}_bytes"] for kind in ("journal", "scratch_file")]
        for x in (default, null)
    ]
    assert sizes == [[80_000, 0], [0, 80_000]]


def test_advice_goes_once_it_is_taken(http, store):
    a, b = (store(field="Z/2^32", shape=[20_000], fill="random", seed=seed) for seed in (1, 2))
    strict, auto = (
        result(http.post("/polymul-acc", json={"a": a, "b": b, "workspace_bytes": cap}))
        for cap in (0, "auto")
    )
    assert strict["c"] == auto["c"]
    assert 'workspace_bytes="auto"' in strict["metrics"]["advice"] and auto["metrics"]["advice"] is None
    assert auto["metrics"]["memory"]["workspace_bytes"] > 0


@pytest.mark.parametrize("cap", ["max", "AUTO", "8", -1, 1.5, True, [], {}])
def test_a_workspace_is_bytes_or_auto(http, cap):
    answer = http.post("/polymul-acc", json={**EXAMPLE, "workspace_bytes": cap})
    problem(answer, 422, "invalid_request", "/workspace_bytes", says='or "auto"')
