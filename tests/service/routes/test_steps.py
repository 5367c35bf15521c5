"""/steps: several verbs, repeated, all or nothing."""

import numpy as np
import pytest

from mulacc.verbs import VERBS
from tests.service.checks import integers, matmul, problem, result, until, values_of

P = 65521
JOB = {"Prefer": "respond-async"}


def run(http, *steps, headers=None, **keys):
    return http.post("/steps", json={"steps": steps, **keys}, headers=headers)


def state(http, *operands):
    return [(result(http.get(f"/buffers/{x['buffer']}"))["version"], values_of(http, x)) for x in operands]


def moving(operand, key, start, by=1, length=1):
    return operand | {key: [start, start + length], "advance": {key: by}}


def product(c, a, b, **keys):
    return {"verb": "matmul-acc", "c": c, "a": a, "b": b, **keys}


@pytest.mark.parametrize("verb", VERBS.values(), ids=VERBS)
def test_rounds_of_every_verb_are_so_many_requests(http, store, verb):
    """The first input moves through a buffer of several, where the verb takes a batch."""
    request, first, rounds = {"field": "GF(17)", **verb.example}, verb.inputs[0], 5
    inline = result(http.post(verb.path(), json=request))
    item, step = np.array(request[first]), request | {"verb": verb.path()[1:]}
    assert result(run(http, step, repeat=rounds))["results"][0] | {"metrics": 0} == inline | {"metrics": 0}
    if not (verb.written and item.ndim):
        return
    items = np.random.default_rng(1).integers(17, size=(rounds * len(item), *item.shape[1:]))
    axis, c = {1: "slice", 2: "rows"}.get(item.ndim, "batch"), inline["c"]
    stored = store(c)
    for part in np.split(items, rounds):
        c = result(http.post(verb.path(), json=request | {"c": c, first: part.tolist()}))["c"]
    view = moving(store(items.tolist()), axis, 0, len(item), len(item))
    result(run(http, step | {"c": stored, first: view}, repeat=rounds))
    assert state(http, stored) == [(2, c)]


@pytest.mark.parametrize(("field", "order"), [(P, P), ("Z/2^64", 2**64), (2**127 - 1, 2**127 - 1)])
@pytest.mark.parametrize("keys", [{}, {"verify": True}])
def test_a_krylov_sequence(http, store, field, order, keys):
    a, rows = np.random.default_rng(2).integers(P, size=(4, 4)).tolist(), [[1, 2, 3, order - 1]]
    for _ in range(30):
        rows += matmul(rows[-1:], a, order)
    k, x, matrix = store(rows[:1] + [[0] * 4] * 30, field), store(rows[:1], field), store(a, field)
    steps = [
        product(moving(k, "rows", 1), moving(k, "rows", 0), matrix, **keys),
        {"verb": "matmul-acc", "a": x, "b": matrix, "into": x["buffer"], **keys},
        product([[1]], x, [[1], [0], [0], [0]]),
    ]
    answer = result(run(http, *steps, repeat=30))
    assert [(v, integers(values)) for v, values in state(http, k, x, matrix)] == [
        (2, rows),
        (2, rows[-1:]),
        (1, a),
    ]
    assert answer["results"][0]["buffer"] == {"name": k["buffer"], "version": 2, "shape": [31, 4]}
    assert integers(answer["results"][2]["c"]) == [[(rows[-1][0] + 1) % order]]
    assert answer["metrics"]["operations"]["classical_mul"] == 30 * 36
    assert answer["metrics"]["memory"]["journal_bytes"] == 30 * 4 * {P: 2, 2**64: 8}.get(order, 16)


def test_views_move_backwards_transposed_and_over_many_rounds(http, store):
    n, rng = 5000, np.random.default_rng(3)
    a, b = rng.integers(P, size=(2, n)), rng.integers(P, size=(n, 2))
    c, columns = store(shape=[2, 2], field=P), moving(store(a.tolist(), P), "cols", n - 1, -1)
    rows = moving(store(b.T.tolist(), P), "cols", 0) | {"transpose": True}
    result(run(http, product(c, columns, rows), repeat=n))
    assert values_of(http, c) == (a[:, ::-1] @ b % P).tolist()


def test_later_steps_use_the_buffers_of_earlier_ones(http, store):
    a, inverse, null = store([[1, 2], [3, 4]]), {"buffer": "steps-inverse"}, {"buffer": "steps-null"}
    c = store([[1, 1]])
    answers = result(
        run(
            http,
            {"verb": "linalg/inv", "a": a, "into": inverse["buffer"]},
            product(inverse, [[1], [0]], [[0, 0]], beta=2),
            {"verb": "matmul-acc", "a": inverse, "b": a},
            {"verb": "linalg/null-space", "field": 17, "a": [[1, 2]], "into": null["buffer"]},
            product(c, null, a),
            {"verb": "linalg/rref", "a": a, "overwrite": True},
        )
    )["results"]
    assert answers[2]["c"] == [[2, 0], [0, 2]]
    expected = [(1, [[13, 2], [3, 16]]), (1, [[1, 8]]), (2, [[9, 1]]), (2, [[1, 0], [0, 1]])]
    assert state(http, inverse, null, c, a) == expected
    for x in (inverse, null):
        http.delete(f"/buffers/{x['buffer']}")


def test_shapes_may_change_for_a_while(http, store):
    x = store([1], "Z")
    grow = {"verb": "polymul-acc", "a": x, "b": [1, 2**40], "into": x["buffer"]}
    result(run(http, grow, repeat=3))
    assert integers(values_of(http, x)) == [1, 3 * 2**40, 3 * 2**80, 2**120]
    x = store([1, 1])
    square = {"verb": "polymul-acc", "a": x, "b": x, "into": x["buffer"]}
    assert result(run(http, square, repeat=2))["results"][0]["buffer"]["shape"] == [5]
    problem(run(http, square, repeat=100), 413, "too_large")
    assert state(http, x) == [(2, [1, 4, 6, 4, 1])]


def test_borrowed_inputs_are_journalled_and_restored(http, store):
    a, b = np.random.default_rng(4).integers(P, size=(2, 16, 16))
    operands = store(shape=[16, 16], field=P), store(a.tolist(), P), store(b.tolist(), P)
    answer = result(run(http, product(*operands, algorithm="strassen-winograd", threshold=4), repeat=4))
    assert answer["metrics"]["memory"]["journal_bytes"] == 3 * 512
    assert state(http, *operands) == [(2, (4 * a @ b % P).tolist()), (1, a.tolist()), (1, b.tolist())]


def test_a_refusal_points_to_its_step_and_changes_nothing(http, store):
    c, k, a = store([[1, 2]]), store(shape=[10, 2], fill="random"), store([[1, 2], [2, 4]])
    good, before = product(c, k | {"rows": [0, 1]}, a), state(http, c, k, a)
    for step, status, pointer, says in (
        (5, 422, "", "object"),
        ({"verb": "/matmul-acc"}, 422, "/verb", "linalg/inv"),
        (good | {"alfa": 1}, 422, "/alfa", "alpha"),
        (good | {"durability": "none"}, 422, "/durability", "all or nothing"),
        (good | {"b": {"buffer": "absent"}}, 404, "/b/buffer", "absent"),
        (good | {"b": a | {"if_version": 2}}, 409, "/b/if_version", "version 1"),
        (good | {"b": store([[1]], 5)}, 422, "/b/buffer", "GF(5)"),
        (good | {"b": [[1]]}, 422, "/b", "rows"),
        (good | {"a": k | {"advance": {"rows": 1}}}, 422, "/a/advance/rows", "give that too"),
        (good | {"a": moving(k, "rows", 3)}, 422, "/a/rows", "round 7"),
        (good | {"a": moving(k, "rows", 6, -1)}, 422, "/a/rows", "round 7"),
        (product(moving(k, "rows", 0), k | {"rows": [5, 6]}, a), 422, "/c", "round 5"),
        ({"verb": "linalg/inv", "a": a, "into": k["buffer"]}, 422, "/a", "rank"),
    ):
        document = run(http, good, step, repeat=8).json()
        assert (document["status"], document["pointer"]) == (status, f"/steps/1{pointer}"), document
        assert document["detail"].startswith("step 1") and says in document["detail"], document
    for keys, status, pointer in (
        ({"repeat": 2**53}, 413, "/repeat"),
        ({"repeat": 0}, 422, "/repeat"),
        ({"steps": []}, 422, "/steps"),
        ({"steps": [{}] * 5000}, 413, "/steps"),
    ):
        document = run(http, good, **keys).json()
        assert (document["status"], document["pointer"]) == (status, pointer), document
    problem(run(http, good, repeat=2**53, headers=JOB), 413, "too_large", "/repeat", "--max-job-seconds")
    alone = product(c, moving(k, "rows", 0), a)
    problem(http.post(f"/{alone.pop('verb')}", json=alone), 422, "invalid_request", "/a/advance")
    assert state(http, c, k, a) == before


def test_a_late_failure_undoes_every_round(http, store):
    x = store([[5]])
    steps = product(x, [[1]], [[-1]]), {"verb": "linalg/inv", "a": x, "into": "steps-never"}
    problem(run(http, *steps, repeat=9), 422, "singular", "/steps/1/a", "round 4")
    assert state(http, x) == [(1, [[5]])] and http.get("/buffers/steps-never").status_code == 404


def test_one_key_and_one_condition(http, store):
    c, d = store([[0]]), store([[0]])
    steps, key = [product(x, [[1]], [[1]]) for x in (c, d, c)], {"Idempotency-Key": "steps"}
    first, again = (run(http, *steps, repeat=3, headers=key) for _ in range(2))
    assert (again.content, again.headers["idempotent-replayed"]) == (first.content, "true")
    problem(run(http, *steps, repeat=4, headers=key), 422, "invalid_request")
    problem(run(http, *steps, headers={"If-Match": "2"}), 422, "invalid_request", says="if_version")
    problem(run(http, steps[0], headers={"If-Match": "1"}), 412, "version_conflict")
    assert run(http, steps[0], headers={"If-Match": "2"}).headers["etag"].startswith('"3-')
    assert state(http, c, d) == [(3, [[7]]), (2, [[3]])]


def test_a_job_shows_its_progress_and_can_be_cancelled(http, store):
    c, d = store([[0]]), store([[1]])
    steps = product(c, [[1]], [[1]]), {"verb": "matmul-acc", "a": d, "b": [[3]], "into": d["buffer"]}
    job = run(http, *steps, repeat=10**8, headers=JOB).headers["location"]
    assert until(lambda: result(http.get(job))["progress"]) < 0.5
    assert result(http.delete(job))["state"] == "cancelled"
    assert state(http, c, d) == [(1, [[0]]), (1, [[1]])]
    job = run(http, *steps, repeat=4, headers=JOB).headers["location"]
    assert len(until(lambda: result(http.get(job)).get("result"))["results"]) == 2
    assert state(http, c, d) == [(2, [[4]]), (2, [[13]])]


def test_a_step_that_could_not_be_foreseen_is_priced_before_it_runs(http):
    """The values decide the shape of a null space."""
    basis = {"buffer": "steps-basis"}
    steps = [
        {"verb": "linalg/null-space", "field": 17, "a": [[0]]},
        {"verb": "polymul-acc", "a": basis, "b": "x^10000000"},
        {"verb": "polymul-acc", "a": basis, "b": basis, "algorithm": "classical"},
    ]
    answer = run(http, *(step | {"into": basis["buffer"]} for step in steps))
    problem(answer, 413, "too_large", "/steps/2", "--max-sync-seconds")
    assert http.get("/buffers/steps-basis").status_code == 404
