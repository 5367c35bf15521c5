import pytest

from tests.service.checks import JSON, problem, result

GOOD = {"field": 17, "a": [[1, 2], [3, 4]], "b": [[1, 0], [0, 1]]}


@pytest.mark.parametrize(
    ("body", "says"),
    [
        (b"", "not JSON"),
        (b'{"field": 17,\n "a": [1,]}', "line 2, column 10"),
        (b'{"field": "\xff"}', "UTF-8"),
        (b'{"a": [NaN]}', "NaN"),
        (b'{"a": [-Infinity]}', "Infinity"),
        (b'{"a": [1], "a": [2]}', '"a" is given twice'),
        (b"[" * 1000, "deep"),
        pytest.param(b'{"a":' * 100_000, "deep", id="deep and long"),
        (b"{} {}", "Extra data"),
    ],
)
def test_bodies_that_are_not_json(http, body, says):
    problem(http.post("/matmul-acc", content=body, headers=JSON), 400, "malformed_request", says=says)


@pytest.mark.parametrize(
    "headers", [{}, {"Content-Type": "text/plain"}, {**JSON, "Content-Encoding": "gzip"}]
)
def test_bodies_of_another_type(http, headers):
    problem(
        http.post("/matmul-acc", content=b"{}", headers=headers), 400, "malformed_request", says="Content-"
    )


def test_a_charset_and_a_byte_order_mark_are_fine(http):
    body = '\ufeff{"field": 17, "a": [2], "b": [3]}'.encode()
    headers = {"Content-Type": "Application/JSON; charset=utf-8"}
    assert result(http.post("/polymul-acc", content=body, headers=headers))["c"] == [6]


@pytest.mark.parametrize("value", [1.5, 1e19, True, None, "", "1.0", " 1", "1_0", "٣", "0x", "--1", "1-", {}])
def test_values_that_are_not_integers(http, value):
    for a in ([[1, 2], [value, 4]], [["1", "2"], [value, "4"]]):
        problem(http.post("/matmul-acc", json={**GOOD, "a": a}), 422, "invalid_value", "/a/1/0")
    problem(http.post("/matmul-acc", json={**GOOD, "beta": value}), 422, "invalid_value", "/beta")


@pytest.mark.parametrize(
    ("keys", "code", "pointer", "says"),
    [
        ({"treshold": 1}, "invalid_request", "/treshold", '"threshold"'),
        ({"a/b": 1}, "invalid_request", "/a~1b", "unknown key"),
        ({"threshold": 0}, "invalid_request", "/threshold", "got 0"),
        ({"threshold": 1.5}, "invalid_request", "/threshold", "got 1.5"),
        ({"threads": True}, "invalid_request", "/threads", "got true"),
        ({"verify": "yes"}, "invalid_request", "/verify", '"yes"'),
        ({"workspace_bytes": -1}, "invalid_request", "/workspace_bytes", "-1"),
        ({"durability": "some"}, "invalid_request", "/durability", "journal"),
        ({"field": None}, "invalid_field", "/field", "required"),
        ({"field": True}, "invalid_field", "/field", "true"),
        ({"field": [17]}, "invalid_field", "/field", "an array"),
        ({"field": "GF(2^2^99)"}, "invalid_field", "/field", ""),
        ({"field": "GF(2^8)", "b": [[1, 256], [0, 0]]}, "invalid_value", "/b/0/1", "256"),
        ({"a": None}, "invalid_value", "/a", "null"),
        ({"a": 3}, "shape_mismatch", "/a", ""),
        ({"a": [[1, 2], [3]]}, "shape_mismatch", "/a/1", "has 1 entries"),
        ({"a": [[1, 2], 3]}, "shape_mismatch", "/a/1", ""),
        ({"a": [1, [2]]}, "shape_mismatch", "/a/1", ""),
        ({"a": [[1, 2], None]}, "invalid_value", "/a/1", ""),
        ({"c": [[1]]}, "shape_mismatch", "/c", ""),
        ({"c": []}, "shape_mismatch", "/c", ""),
        ({"a": {"bufer": "A"}}, "invalid_request", "/a/bufer", '"buffer"'),
        ({"a": {"buffer": "A", "rows": [0]}}, "invalid_request", "/a/rows", ""),
        ({"a": {"buffer": "../A"}}, "invalid_request", "/a/buffer", ""),
        ({"algorithm": "karatsuba"}, "algorithm_not_applicable", "/algorithm", ""),
    ],
)
def test_refusals_name_the_cause_and_the_place(http, keys, code, pointer, says):
    problem(http.post("/matmul-acc", json={**GOOD, **keys}), 422, code, pointer, says)


@pytest.mark.parametrize(
    "key", ["field", "a", "alpha", "algorithm", "threads", "order", "modulo", "c", "extra"]
)
@pytest.mark.parametrize(
    "text", ['"\\ud800"', "9" * 5000, '{"\\udfff": 1}', '{"buffer": "\\ud800"}', "[[1e99]]"], ids=len
)
def test_what_python_cannot_print_is_never_a_500(http, key, text):
    members = {"field": "17", "a": "[1]", "b": "[1]", key: text}
    body = "{" + ",".join(f'"{name}": {value}' for name, value in members.items()) + "}"
    assert http.post("/polymul-acc", content=body, headers=JSON).status_code in (200, 422)


def test_a_missing_operand_and_a_body_that_is_no_object(http):
    problem(
        http.post("/matmul-acc", json={"field": 17, "a": [[1]]}), 422, "invalid_request", "/b", "required"
    )
    problem(http.post("/matmul-acc", json=[1]), 422, "invalid_request", "", "object")


def test_unknown_paths_and_methods(http):
    for path in ("/matmul", "/buffers/", "/static/nothing", "/buffers/..%2Flock", "/docs/assets/%00"):
        problem(http.get(path), 404, "not_found")
    response = http.post("/buffers/A")
    problem(response, 405, "method_not_allowed")
    assert response.headers["allow"] == "DELETE, GET, HEAD, PUT"
    assert http.get("/matmul-acc").headers["allow"] == "POST"


def test_a_short_body_cannot_stand_for_a_huge_array(http):
    body = b'{"field": "Z", "a": [%s, %s0], "b": [%s0]}' % (b"9" * 300_000, b"1," * 9000, b"1," * 9001)
    problem(http.post("/matmul-acc", content=body, headers=JSON), 413, "too_large", "/a", "MAX_BODY_BYTES")


def test_over_z_the_limit_on_results_counts_the_growth_of_a_remainder(http):
    modulo = [1] * 1999 + [2**400, 1]
    request = {"field": "Z", "a": [1] * 2000, "b": [1] * 2000, "modulo": modulo}
    problem(http.post("/polymul-acc", json=request), 413, "too_large", "/c", "max-result-bytes")


@pytest.mark.parametrize(
    ("key", "guess"), [("p", "field"), ("modulus", "field"), ("alhpa", "alpha"), ("zz", None)]
)
def test_a_key_is_guessed_only_when_close_or_a_synonym(http, key, guess):
    detail = http.post("/matmul-acc", json={**GOOD, key: 7}).json()["detail"]
    assert f'one is "{guess}"' in detail if guess else "nearest" not in detail
