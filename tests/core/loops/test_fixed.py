import gc
import pickle
import threading
import weakref

import numpy as np
import pytest

import mulacc
from mulacc import InvalidField, InvalidRequest, InvalidValue, fixed, parse_field
from mulacc.operands.memo import Memo
from mulacc.running.calls import prepare
from mulacc.verbs import VERBS

FIELDS = ["GF(17)", "Z/2^32", "GF(2^8)", "GF(5^3)", "GF(2^127-1)", "Z"]


def drawn(field, shape, seed=0):
    rng, ring = np.random.default_rng(seed), parse_field(field)
    return ring.to_ints(ring.random(rng, shape)) if ring.order else rng.integers(-99, 99, shape).tolist()


def listed(result):
    return [*map(listed, result)] if isinstance(result, tuple) else np.asarray(result).tolist()


@pytest.mark.parametrize("field", FIELDS)
def test_it_stands_for_its_values_and_brings_its_field(field):
    x, y, u, v = drawn(field, (3, 3)), drawn(field, (3, 3), 1), drawn(field, (9,)), [*drawn(field, (4,)), 1]
    calls = [(mulacc.matmul, x, y), (mulacc.polymul, u, v), (mulacc.polymul, x, v)]
    if parse_field(field).is_field:
        calls += [(mulacc.polydivmod, u, v), (mulacc.linalg.solve, [[1, 1], [0, 1]], [[1, 0], [1, 1]])]
    for call, a, b in calls:
        expected, fixed_a, fixed_b = listed(call(a, b, field=field)), *(fixed(z, field=field) for z in (a, b))
        for pair in [(fixed_a, b), (a, fixed_b), (fixed_a, fixed_b), (fixed_a, fixed_b)]:
            assert listed(call(*pair)) == expected
    modulo = fixed(v, field=field)
    assert listed(mulacc.polymul(u, u, modulo=modulo)) == listed(mulacc.polymul(u, u, modulo=v, field=field))


def test_it_is_a_copy_that_nothing_writes():
    given = np.array([[1, 2], [3, 4]], np.uint8)
    key = fixed(given, field=17)
    given[...] = 0
    with pytest.raises(ValueError, match="WRITEABLE"):
        key.values.flags.writeable = True
    with pytest.raises(InvalidRequest, match="c must be a NumPy array, not Fixed"):
        mulacc.matmul_acc(key, given, given.copy())
    with pytest.raises(InvalidRequest, match="overwrite"):
        mulacc.linalg.inv(key, overwrite=True)
    assert mulacc.linalg.det(key) == 15
    assert pickle.loads(pickle.dumps(key)).values.tolist() == [[1, 2], [3, 4]]


def test_its_values_and_its_field_are_checked():
    with pytest.raises(InvalidValue, match=r"values\[1\] is 17.*reduce=True"):
        fixed([1, 17], field=17)
    assert mulacc.polymul(fixed([-1, 18], field=17, reduce=True), [1]).tolist() == [16, 1]
    with pytest.raises(InvalidField, match=r"b is over GF\(17\)"):
        mulacc.polymul([1], fixed([1], field=17), field=19)
    with pytest.raises(InvalidField, match=r"modulo is over GF\(17\)"):
        mulacc.polymul([1], [1], modulo=fixed([1, 1], field=17), field=19)


@pytest.mark.parametrize("coefficients", [False, True])
def test_either_form_of_an_extension_serves_both(coefficients):
    key = fixed(
        [[2, 1, 0], [0, 0, 1]] if coefficients else [7, 25], field="GF(5^3)", coefficients=coefficients
    )
    assert key.shape == (2,)
    for _ in range(2):
        assert mulacc.polymul(np.ones(1, np.uint8), key).tolist() == [7, 25]
        assert mulacc.polymul([[1, 0, 0]], key, coefficients=True).tolist() == [[2, 1, 0], [0, 0, 1]]


def test_a_shortcut_serves_only_its_own_and_ends_with_it():
    a = np.array([1, 2, 3], np.uint8)
    for value in range(1, 6):
        key, modulo, c = fixed([value], field=17), fixed([value, 0, 1], field=17), np.zeros(2, np.uint8)
        for _ in range(3):
            mulacc.polymul_acc(c, a, key, modulo=modulo, beta=0)
            assert c.tolist() == [value * (1 - 3 * value) % 17, 2 * value]
        held = weakref.ref(key.memo())
        del key
        gc.collect(0)
        assert held() is None
    with pytest.raises(InvalidValue, match=r"a\[0\] is 20"):
        mulacc.polymul_acc(c, a + 19, fixed([1], field=17), modulo=modulo)


def test_threads_make_each_thing_once():
    memo, made, gate = Memo(np.zeros(1)), [], threading.Barrier(4)

    def keep():
        gate.wait()
        memo.keep("key", lambda: made.append(1) or (np.zeros(3, np.uint8), np.zeros(4, np.uint8), 5))

    threads = [threading.Thread(target=keep) for _ in range(4)]
    [thread.start() for thread in threads], [thread.join() for thread in threads]
    assert (made, memo.nbytes) == ([1], 7)


@pytest.mark.parametrize("verb", VERBS.values(), ids=VERBS)
def test_every_verb_takes_one(verb):
    def results(wrap):
        arguments = {**verb.example, **{name: wrap(verb.example[name]) for name in verb.inputs}, "field": 17}
        arguments = verb.settled(arguments)
        if not verb.written:
            prepared = prepare(verb, arguments)
            prepared.run()
            return [*map(listed, prepared.results)]
        own = verb(
            parse_field(17), **{x.name: arguments[x.name] for x in verb.options if x.name in arguments}
        )
        c = np.zeros(own.result_shape(*(arguments[name].shape for name in verb.inputs)), np.uint8)
        prepare(verb, arguments | {"c": c}).run()
        return c.tolist()

    assert results(lambda x: fixed(x, field=17, reduce=True)) == results(lambda x: np.array(x) % 17)
