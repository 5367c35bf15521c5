"""`into`: a result becomes a buffer."""

import itertools

import pytest

from mulacc.verbs import VERBS
from tests.service.checks import integers, problem, result, until, values_of

_numbers = itertools.count()


@pytest.fixture
def names(http):
    made = [f"into-{next(_numbers)}" for _ in range(3)]
    yield made
    for name in made:
        http.delete(f"/buffers/{name}")


def stored(http, name):
    return values_of(http, {"buffer": name})


@pytest.mark.parametrize("verb", VERBS.values(), ids=VERBS)
def test_every_verb_stores_what_it_would_answer(http, names, verb):
    request = {"field": "GF(17)", **verb.example}
    inline = result(http.post(verb.path(), json=request))
    expected = [inline[key] for key in verb.makes or "c" if key in inline]
    into = names[: len(expected)]
    for version in (1, 2):
        answer = result(http.post(verb.path(), json=request | {"into": into if into[1:] else into[0]}))
        buffers = answer.get("buffers") or [answer["buffer"]]
        assert [(x["name"], x["version"]) for x in buffers] == [(name, version) for name in into]
    assert [stored(http, name) for name in into] == [x if isinstance(x, list) else [x] for x in expected]


def test_it_may_replace_an_input_or_a_buffer_of_another_field(http, store):
    a, other = store([1, 1]), store([[1]], 5)
    response = http.post("/polymul-acc", json={"a": a, "b": a, "into": a["buffer"]})
    assert result(response)["buffer"] == {"name": a["buffer"], "version": 2, "shape": [3]}
    assert response.headers["etag"] == http.get(f"/buffers/{a['buffer']}").headers["etag"]
    assert values_of(http, a) == [1, 2, 1]
    result(http.post("/polydivmod", json={"a": a, "b": [2, 1], "into": other["buffer"]}))
    assert values_of(http, other) == [1, 0, 1]  # the remainder, and then the quotient
    request = {"field": "Z", "a": [2**100, 1], "b": [-(2**100)], "order": "descending", "into": a["buffer"]}
    result(http.post("/polymul-acc", json=request))
    assert integers(values_of(http, a)) == [-(2**200), -(2**100)]


def test_conditions_keys_and_jobs(http, names):
    request = {"field": 17, "a": [[2]], "into": names[0]}

    def post(**headers):
        return http.post(
            "/linalg/inv", json=request, headers={k.replace("_", "-"): x for k, x in headers.items()}
        )

    problem(post(if_match="*"), 412, "version_conflict")
    tag = post(if_none_match="*").headers["etag"]
    problem(post(if_none_match="*"), 412, "version_conflict")
    assert [result(post(if_match=tag, idempotency_key=names[0]))["buffer"]["version"] for _ in "12"] == [2, 2]
    job = post(prefer="respond-async").headers["location"]
    assert until(lambda: result(http.get(job)).get("result"))["buffer"]["version"] == 3
    assert stored(http, names[0]) == [[9]]


def test_refusals_change_nothing(http, store):
    a = store([[1, 2], [2, 4]])
    for path, keys, code, pointer in (
        ("/linalg/inv", {}, "singular", None),
        ("/linalg/rref", {"overwrite": True}, "invalid_request", "/into"),
        ("/linalg/rref", {"into": "../x"}, "invalid_request", "/into"),
        ("/linalg/rref", {"into": 5}, "invalid_request", "/into"),
        ("/linalg/rref", {"into": []}, "invalid_request", "/into"),
        ("/polydivmod", {"b": [1], "into": ["Q", "Q"]}, "invalid_request", "/into"),
        ("/matmul-acc", {"b": a, "c": store(shape=[2, 2])}, "invalid_request", "/into"),
    ):
        problem(http.post(path, json={"a": a, "into": a["buffer"], **keys}), 422, code, pointer)
    assert (result(http.get(f"/buffers/{a['buffer']}"))["version"], values_of(http, a)) == (
        1,
        [[1, 2], [2, 4]],
    )
