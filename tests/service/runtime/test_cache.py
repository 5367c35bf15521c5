"""What the service keeps of stored inputs. Each answer is compared with one from the values as they are."""

import re
from dataclasses import replace

import flint
import numpy as np
import pytest

from mulacc import parse_field
from mulacc.errors import InvalidRequest
from mulacc.store import Buffer, View
from mulacc_service.runtime.cache import Cache, Place
from tests.service.checks import result
from tests.support.server import running
from tests.support.wire import download, upload

P, SIZE = 998244353, 256
SETTINGS = {"modulo": f"x^{SIZE}+1", "threads": 1}


def drawn(rng, *shape):
    return rng.integers(0, P, shape, np.uint32)


def expected(a, key):
    """For a of small entries: Σ a[k]·key[k, j], modulo x^SIZE + 1."""
    columns = key.astype(np.int64).swapaxes(0, 1)
    whole = np.array([np.append(sum(map(np.convolve, a, column)), 0) for column in columns])
    return (whole[:, :SIZE] - whole[:, SIZE:]) % P


def kept_bytes(http):
    return float(re.search(r"^mulacc_cache_bytes (\S+)", http.get("/metrics").text, re.M)[1])


def multiply(http, rng, operand, values, **keys):
    a = rng.integers(0, 4, (len(values), SIZE))
    request = {"a": a.tolist(), "b": operand, **SETTINGS, **keys}
    answer = result(http.post("/polymatmul-acc", json=request))
    assert answer["c"] == expected(a, values).tolist()
    return answer["metrics"]


# A small key takes the way of groups, and a large one that of transactions.
@pytest.mark.parametrize("terms", [4, 40])
def test_a_key_is_transformed_once_for_each_of_its_states(http, store, rng, terms):
    key, other = (store(field=P, shape=[1]) for _ in range(2))
    name, path = key["buffer"], f"/buffers/{key['buffer']}"

    def put(name):
        upload(http, name, P, drawn(rng, terms, 2, SIZE))

    def accumulate():
        request = {"c": key | {"batch": [1, 2]}, "a": [[[1] * 5] * 2], "b": [3], "threads": 1}
        result(http.post("/polymul-acc", json=request))

    def recreate():
        http.delete(path).raise_for_status()
        put(name)

    def replace_by(move):
        put(other["buffer"])
        http.post(f"/buffers/{other['buffer']}/copy", json={"to": name, "move": move}).raise_for_status()

    changes = [recreate, recreate, accumulate, lambda: put(name)]
    for change in [*changes, lambda: replace_by(False), lambda: replace_by(True)]:
        change()
        values = download(http, name)[0]
        first, second = (multiply(http, rng, key, values) for _ in range(2))
        assert "with the spectra of b kept" in second["plan"]
        assert first["operations"]["sca"] > 2 * second["operations"]["sca"]


def test_each_view_has_its_own_spectra(http, store, rng):
    values = drawn(rng, 6, 4, SIZE)
    key = store(values.tolist(), P)
    views = [
        ({}, values),
        ({"batch": [0, 3]}, values[:3]),
        ({"batch": [3, 6]}, values[3:]),
        ({"rows": [1, 3]}, values[:, 1:3]),
        ({"rows": [2, 4]}, values[:, 2:]),
    ]
    for view, part in views * 2:
        assert "kept" in multiply(http, rng, key | view, part)["plan"]
    a = rng.integers(0, 4, (6, SIZE))
    request = {"a": a.tolist(), "b": key, "order": "descending", **SETTINGS}
    answer = result(http.post("/polymatmul-acc", json=request))
    assert answer["c"] == expected(a[:, ::-1], values[..., ::-1])[:, ::-1].tolist()


def test_a_signed_key_and_a_matrix(http, store, rng):
    key, values = store(field=P, shape=[1]), rng.integers(-128, 128, (6, 2, SIZE), np.int8)
    parameters = {"field": P, "dtype": "int8"}
    http.put(f"/buffers/{key['buffer']}", json={**parameters, "values": values.tolist()}).raise_for_status()
    for verify in (False, False, True, False):
        assert "kept" in multiply(http, rng, key, values, verify=verify)["plan"]
    matrix = rng.integers(0, 65521, (96, 96))
    key = store(matrix.tolist(), 65521)
    for transpose in (False, True, False, True):
        a = rng.integers(0, 65521, (32, 96))
        answer = result(http.post("/matmul-acc", json={"a": a.tolist(), "b": key | {"transpose": transpose}}))
        assert "kept" in answer["metrics"]["plan"]
        assert answer["c"] == (a @ (matrix.T if transpose else matrix) % 65521).tolist()


def test_a_divisor_keeps_its_inverse(http, store, rng):
    key = store(field=P, shape=[1])
    for _ in range(2):
        upload(http, key["buffer"], P, b := drawn(rng, 600))
        for _ in range(3):
            a = drawn(rng, 1500).tolist()
            answer = result(http.post("/polydivmod", json={"a": a, "b": key}))
            right = divmod(flint.nmod_poly(a, P), flint.nmod_poly(b.tolist(), P))
            assert (*(flint.nmod_poly(answer[x], P) for x in ("quotient", "remainder")),) == right
        assert "kept inverse" in answer["metrics"]["plan"]


@pytest.mark.parametrize("how", ["still", "advancing", "written", "replaced"])
def test_steps_keep_only_what_stays(http, store, rng, how):
    values, a, rounds = drawn(rng, 8, 2, SIZE), rng.integers(0, 4, (2, SIZE)), 4
    key, c = store(values.tolist(), P), store(field=P, shape=[2, SIZE])
    view = key | {"batch": [0, 2]}
    multiply(http, rng, view, values[:2])
    b = view | ({"advance": {"batch": 2}} if how == "advancing" else {})
    steps = [{"verb": "polymatmul-acc", "c": c, "a": a.tolist(), "b": b, **SETTINGS}]
    if how == "written":
        steps.insert(0, {"verb": "polymul-acc", "c": key, "a": [[[0]] * 2] * 8, "b": [0], "beta": 2})
    if how == "replaced":
        steps.insert(0, {"verb": "polymul-acc", "a": key, "b": [2], "into": key["buffer"]})
    answer = result(http.post("/steps", json={"steps": steps, "repeat": rounds}))
    assert ("spectra of b kept" in answer["results"][-1]["metrics"]["plan"]) == (how == "still")
    if how == "advancing":
        right = sum(expected(a, part) for part in np.split(values, rounds))
    else:
        right = expected(a, values[:2]) * (rounds if how == "still" else 2 + 4 + 8 + 16)
    assert np.array_equal(download(http, c["buffer"])[0], right % P)
    multiply(http, rng, view, download(http, key["buffer"])[0][:2])


def test_the_setting_bounds_it(tmp_path, rng):
    each = 8 * 2 * (4 * SIZE + 64)
    with running(tmp_path, "--cache-bytes", str(2 * each)) as server:
        http, keys = server.http, drawn(rng, 3, 8, 2, SIZE)
        for i, values in enumerate(keys):
            upload(http, f"key{i}", P, values)
        counts = [
            multiply(http, rng, {"buffer": f"key{i}"}, keys[i])["operations"]["sca"]
            for i in (0, 1, 0, 2, 0, 1)
        ]
        assert [count < counts[0] for count in counts] == [False, False, True, False, True, False]
        assert kept_bytes(http) == 2 * each
        upload(http, "large", P, values := drawn(rng, 24, 2, SIZE))
        assert "kept" not in multiply(http, rng, {"buffer": "large"}, values)["plan"]
        assert "kept" not in multiply(http, rng, {"buffer": "key0"}, keys[0], workspace_bytes=0)["plan"]


def test_what_is_new_uncommitted_in_use_or_gone():
    buffer = Buffer("key", parse_field(17), (1,), 0, 1, "clean", "buffers/key.npy")
    committed, size = {"key": buffer}, 5 << 20

    def describe(name):
        if name not in committed:
            raise InvalidRequest("there is no such buffer")
        return committed[name]

    cache, place, values = Cache(2 * size - 1, describe), Place(buffer, View("key"), False), np.zeros(1)

    def memo(reader, place=place):
        return cache.memo(place, values, reader, at_once=False)

    assert [memo(i, place._replace(buffer=replace(buffer, version=2))) for i in range(2)] == [None, None]
    assert memo(1) is memo(1) is None
    second = memo(2)
    assert second.admits("spectra", size)
    second.keep("spectra", lambda: np.zeros(size, np.uint8))
    assert not memo(3).admits("planes", size)
    del second
    assert memo(4).admits("planes", size)
    cache.sweep()
    assert cache.nbytes == size
    committed.clear()
    cache.sweep()
    assert cache.nbytes == 0
