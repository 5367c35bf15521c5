"""The elementwise verbs over HTTP, through the client, and on the command line."""

from pathlib import Path

import numpy as np
import pytest

import mulacc
from mulacc_service.client import Client, exchange, staging
from tests.service.checks import problem, result, values_of
from tests.service.cli.test_products import command, where  # noqa: F401

QUADRATIC = {"field": "GF(17^2, x^2-3)", "coefficients": True}
ANSWERS = [
    ("/mul-acc", {"a": [1, 2, 3], "b": 6}, [6, 12, 1]),
    ("/mul-acc", {"a": 5, "b": 6}, 13),
    ("/mul-acc", {"a": [1, 2, 3], "b": [4, 5, 6], "c": 1}, 16),
    ("/mul-acc", {"a": [[1, 2], [3, 4]], "b": [[10], [1]], "c": [1, 1], "beta": 2}, [15, 9]),
    ("/mul-acc", {"a": [], "b": 3}, []),
    ("/mul-acc", {"a": [2, -3], "b": [7, 7], "field": "Z"}, ["14", "-21"]),
    ("/mul-acc", {"a": [[1, 1]], "b": [0, 1], **QUADRATIC}, [[3, 1]]),
    ("/mul-acc", {"a": [[2], [3]], "b": [1, 5], **QUADRATIC}, [[2, 10], [3, 15]]),
    ("/polymul-acc", {"a": [[2], [3]], "b": [[1, 5]], **QUADRATIC}, [[2, 10], [3, 15]]),
    ("/reciprocal", {"a": [[1, 2], [3, -1]]}, [[1, 9], [6, 16]]),
    ("/reciprocal", {"a": 2}, 9),
    ("/reciprocal", {"a": [0, 1], **QUADRATIC}, [0, 6]),
    ("/powers", {"x": [2, 3], "n": 3}, [[1, 2, 4], [1, 3, 9]]),
    ("/powers", {"x": 2, "n": 0}, []),
    ("/powers", {"x": 2, "n": 2, "field": "bn254"}, ["1", "2"]),
    ("/powers", {"x": [0, 1], "n": 3, **QUADRATIC}, [[1, 0], [0, 1], [3, 0]]),
    ("/polyval", {"a": "1+2x+3x^2", "x": [0, 1, 2]}, [1, 6, 0]),
    ("/polyval", {"a": [[1, 2], [3, 4]], "x": 10}, [4, 9]),
    ("/polyval", {"a": [[1], [2], [3]], "x": [0, 1], **QUADRATIC}, [10, 2]),
]


@pytest.mark.parametrize(("path", "keys", "expected"), ANSWERS)
def test_known_answers(http, path, keys, expected):
    for verify in (False, False, True):  # The second takes the quick way.
        answer = result(http.post(path, json={"field": 17, **keys, "verify": verify}))
        assert answer["c" if path.endswith("-acc") else "result"] == expected
        assert answer["metrics"]["verified"] is verify


@pytest.mark.parametrize(
    ("path", "keys", "status", "code", "says"),
    [
        ("/reciprocal", {"a": [1, 0]}, 422, "singular", "a[1] is 0"),
        ("/reciprocal", {"a": [1], "field": "Z"}, 422, "invalid_field", "finite"),
        ("/mul-acc", {"a": [1, 2], "b": [1, 2, 3]}, 422, "shape_mismatch", "broadcast"),
        ("/powers", {"x": 2}, 422, "invalid_request", "n"),
        ("/powers", {"x": 2, "n": 10**9}, 413, "too_large", ""),
        ("/polyval", {"a": 2, "x": 3}, 422, "shape_mismatch", "list of coefficients"),
    ],
)
def test_refusals(http, path, keys, status, code, says):
    problem(http.post(path, json={"field": 17, **keys}), status, code, says=says)


def test_buffers_are_updated_whole_or_not_at_all(http, store):
    c, a = store([1, 1, 1]), store([[1, 2, 3], [4, 5, 0]])
    result(http.post("/mul-acc", json={"c": c, "a": a, "b": 2}))
    assert values_of(http, c) == [11, 15, 7]
    result(http.post("/reciprocal", json={"a": c, "overwrite": True}))
    assert values_of(http, c) == [14, 8, 5]
    problem(http.post("/reciprocal", json={"a": a, "overwrite": True}), 422, "singular", says="a[1, 2]")
    assert values_of(http, a) == [[1, 2, 3], [4, 5, 0]]


@pytest.mark.parametrize(("inline_words", "form_bytes"), [(0, -1), (0, 1 << 20), (exchange.INLINE_WORDS, 0)])
@pytest.mark.parametrize("spec", ["251", "bn254", "GF(babybear^4, x^4-11)"])
def test_the_client_gives_what_the_library_does(server, monkeypatch, rng, spec, inline_words, form_bytes):
    monkeypatch.setattr(exchange, "FORM_BYTES", form_bytes)
    for module in (exchange, staging):
        monkeypatch.setattr(module, "INLINE_WORDS", inline_words)
    apart = spec.startswith("GF")
    options, last = {"field": spec, "coefficients": apart}, (4,) * apart
    a, b, x = (rng.integers(1, 251, size=(*shape, *last)) for shape in ((3, 5), (5,), ()))
    base = a[..., :1] if apart else a
    wide = mulacc.parse_field(spec).from_ints([2**200], ()) if spec == "bn254" else x
    with Client(server.url) as client:
        calls = ("reciprocal", a), ("polyval", base, x), ("powers", x), ("polyval", a, wide)
        for name, *inputs in calls:
            own = {"n": 6} if name == "powers" else {}
            found, expected = (getattr(each, name)(*inputs, **own, **options) for each in (client, mulacc))
            assert found.tolist() == expected.tolist(), name
        sums = b.astype(object), b.astype(object)
        for each, c in zip((client, mulacc), sums, strict=True):
            each.mul_acc(c, base, b, **options)
            each.mul_acc(c, a, x, alpha=x.tolist(), **options)
        assert np.array_equal(*sums)


def test_the_client_takes_a_modulus_as_coefficients(server):
    x, modulo = [[0, 0], [1, 0]], np.array([[5, 6], [0, 0], [1, 0]], np.uint64)
    c, p = np.zeros((2, 2), np.uint64), 2**64 - 2**32 + 1
    with Client(server.url) as client:
        client.polymul_acc(c, x, x, modulo=modulo, field="GF(goldilocks^2, x^2-7)", coefficients=True)
    assert c.tolist() == [[p - 5, p - 6], [0, 0]]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("mul-acc A.csv row.csv --field 17", "2,6\n6,12\n"),
        ("mul-acc row.csv 6 --field 17", "12,1\n"),
        ("reciprocal A.csv --field 17 --verify", "1,9\n6,13\n"),
        ("powers 3 --n 5 --field 17", "1,3,9,10,13\n"),
        ("polyval 1+2x+3x^2 row.csv --field 17", "0,0\n"),
        ("polyval A.csv 10 --field 17", "4,9\n"),
    ],
)
def test_commands_print_their_results(command, where, line, expected):  # noqa: F811
    Path("row.csv").write_text("2,3\n")
    assert command(f"{line} -q {where}") == (0, expected, "")
