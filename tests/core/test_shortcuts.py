"""A repeated call skips the checks and the planner, and nobody can tell but by the clock."""

import dataclasses
import threading

import galois
import numpy as np
import pytest

from mulacc import (
    errors,
    machine,
    matmul_acc,
    parse_field,
    polymul_acc,
    prepare_matmul,
    prepare_polymul,
    square_acc,
    syrk_acc,
)
from mulacc._kernels.engine import Control
from mulacc.running import shortcuts
from mulacc.verification.trials import Checker
from tests.support.oracles import Oracle

P = 2**31 - 1


@pytest.fixture(autouse=True)
def long_ways(monkeypatch):
    """The calls that were checked and planned."""
    calls = []
    shortcuts._shortcuts.clear()
    real = shortcuts.prepare_checked
    monkeypatch.setattr(shortcuts, "prepare_checked", lambda *args: calls.append(1) or real(*args))
    return calls


def operands(oracle, rng, *shapes):
    return [oracle.random(rng, shape) for shape in shapes]


def timeless(metrics):
    return dataclasses.replace(metrics, seconds=0)


@pytest.mark.parametrize("field", [2, 251, P, "Z/2^64", "GF(2^8)", "GF(7^3)", "bn254"])
@pytest.mark.parametrize(
    ("function", "shapes", "options"),
    [
        (matmul_acc, [(4, 5), (4, 3), (3, 5)], {}),
        (matmul_acc, [(6, 2, 2), (2, 3), (6, 3, 2)], {"alpha": -1, "beta": 0}),
        (matmul_acc, [(8, 8)] * 3, {"algorithm": "strassen-winograd", "threshold": 2}),
        (matmul_acc, [(4,), (4, 3), (3,)], {}),
        (matmul_acc, [(4, 5), (4, 3), (3, 5)], {"verify": True, "beta": -1}),
        (polymul_acc, [(8,), (8,), (8,)], {"verify": True, "modulo": [1, 1, *[0] * 6, 1]}),
        (polymul_acc, [(31,), (15,), (15,)], {"beta": -1}),
        (polymul_acc, [(3, 8), (3, 8), (8,)], {"modulo": [1, *[0] * 7, 1]}),
    ],
)
def test_a_repeated_call_is_planned_once_and_right_on_other_arrays(
    rng, long_ways, field, function, shapes, options
):
    oracle = Oracle(field)
    reports = [oracle.check(function, *operands(oracle, rng, *shapes), **options) for _ in range(3)]
    assert len(long_ways) == 1
    assert timeless(reports[0]) == timeless(reports[2])
    assert reports[0].operations is not reports[2].operations


@pytest.mark.parametrize("options", [{}, {"algorithm": "strassen-winograd", "threshold": 2, "alpha": 5}])
def test_its_metrics_are_those_of_the_long_way(rng, options):
    c, a, b = operands(Oracle(P), rng, *[(12, 12)] * 3)
    matmul_acc(c, a, b, field=P, **options)
    short = matmul_acc(c, a, b, field=P, **options)
    assert timeless(short) == timeless(prepare_matmul(c, a, b, field=P, **options).run(Control()))
    assert short.seconds > 0


@pytest.mark.parametrize("function", [syrk_acc, square_acc])
def test_verbs_of_one_input(rng, long_ways, function):
    oracle = Oracle(P)
    for _ in range(3):
        c, a = oracle.random(rng, (5, 5)), oracle.random(rng, (5, 5))
        expected = oracle.expected("matmul", c, a, a.T if function is syrk_acc else a)
        function(c, a, field=P)
        assert c.tolist() == expected
    assert len(long_ways) == 1


@pytest.mark.parametrize("field", [17, P, "Z/2^64"])
@pytest.mark.parametrize("dtype", [np.uint64, np.dtype(">u8")])
def test_sizes_that_round_alike_are_planned_once(rng, long_ways, field, dtype):
    oracle, calls = Oracle(field), []
    for m, k, n in rng.integers(33, 41, (12, 3)).tolist():
        calls.append((matmul_acc, prepare_matmul, [(m, n), (m, k), (k, n)]))
        calls.append((polymul_acc, prepare_polymul, [(k + 128,), (m + 96,), (3,)]))
    calls += [(polymul_acc, prepare_polymul, [(2 * n - 1,), (n,), (n,)]) for n in (250, 230, 256)]
    for function, prepare, shapes in calls:
        arrays = [x.astype(dtype) for x in operands(oracle, rng, *shapes)]
        short = oracle.check(function, *arrays, alpha=-1, beta=3)
        long = prepare(*arrays, field=field, alpha=-1, beta=3).run(Control())
        assert timeless(short) == timeless(long)
    assert len(long_ways) == 3


@pytest.mark.parametrize(
    ("function", "good", "bad"),
    [
        (
            matmul_acc,
            [(6, 6)] * 3,
            [[(6, 6), (6, 7), (6, 6)], [(7, 6), (6, 6), (6, 6)], [(6, 6), (6, 6), (6, 7)]],
        ),
        (polymul_acc, [(12,), (6,), (7,)], [[(12,), (7,), (7,)]]),
    ],
)
def test_shapes_that_round_alike_but_do_not_fit_are_refused(rng, function, good, bad):
    function(*operands(Oracle(17), rng, *good), field=17)
    for shapes in bad:
        with pytest.raises(errors.ShapeMismatch):
            function(*operands(Oracle(17), rng, *shapes), field=17)


def test_a_negative_value_is_refused_at_a_size_that_rounds_alike():
    polymul_acc(np.zeros(9, np.uint8), np.ones(5, np.int8), np.ones(5, np.int8), field=251)
    with pytest.raises(errors.InvalidValue, match="is -99"):
        polymul_acc(np.zeros(10, np.uint8), np.full(6, -99, np.int8), np.ones(5, np.int8), field=251)


def test_other_products_do_not_share_by_round_sizes(rng):
    oracle, divisor = Oracle(17), [1, *[0] * 11, 1]
    for n in 5, 6, 7, 8:
        oracle.check(polymul_acc, *operands(oracle, rng, 12, 5, n), modulo=divisor)
        oracle.check(polymul_acc, *operands(oracle, rng, (1, 1), (1, 1), (1, 1)))
        oracle.check(matmul_acc, *[x.T for x in operands(oracle, rng, (n, 5), (6, 5), (n, 6))])


def test_calls_that_differ_in_one_thing_are_kept_apart(rng):
    layouts = [np.copy, np.asfortranarray, lambda x: x[::-1].copy()[::-1], lambda x: x.astype(">u4")]
    layouts += [
        lambda x: x.astype(np.int64),
        lambda x: np.repeat(x, 2, 1)[:, ::2],
        lambda x: x.astype(object),
    ]
    for _ in range(300):
        oracle = Oracle(rng.choice([17, 19]).item())
        arrays = [
            layouts[rng.choice([0, 0, 0, rng.integers(7)])](x) for x in operands(oracle, rng, *[(3, 3)] * 3)
        ]
        oracle.check(matmul_acc, *arrays, alpha=int(rng.integers(1, 3)), beta=int(rng.integers(2)))


def test_wide_integers_are_keyed_by_value(rng):
    for modulus in (2**64 - 59, 2**64 - 83, 2**127 - 1, 2**127 - 25) * 2:
        oracle = Oracle(modulus)
        for alpha in (modulus - 1, modulus - 2, 2 - modulus):
            oracle.check(matmul_acc, *operands(oracle, rng, *[(2, 2)] * 3), field=modulus, alpha=alpha)


@pytest.mark.parametrize("kind", [list, np.array])
def test_a_divisor_that_is_changed_in_place_is_read_again(rng, kind):
    oracle, modulo = Oracle(17), kind([1, 0, 0, 0, 1])
    for constant in (1, 1, 16, 3):
        modulo[0] = constant
        c, a, b = operands(oracle, rng, 4, 4, 4)
        expected = oracle.expected("polymul", c, a, b, modulo=[constant, 0, 0, 0, 1])
        oracle.check(polymul_acc, c, a, b, expected, modulo=modulo)


def test_galois_arrays_keep_their_own_fields(rng):
    for order in (17, 19, 17, 19):
        a, b = galois.GF(order, compile="python-calculate").Random((2, 3, 3), seed=rng)
        c = type(a).Zeros((3, 3))
        matmul_acc(c, a, b)
        assert c.tolist() == (np.array(a, int) @ np.array(b, int) % order).tolist()


def test_a_repeated_call_is_still_verified(long_ways, monkeypatch):
    """The check is that of another field, so it passes only while nothing is reduced."""
    real = Checker.check
    monkeypatch.setattr(Checker, "check", lambda self, _, *arrays: real(self, parse_field(19), *arrays))
    c, a = np.zeros((3, 3), np.uint8), np.ones((3, 3), np.uint8)
    for _ in range(5):
        assert matmul_acc(c, a, a, field=17, verify=True).verified
    with pytest.raises(errors.VerificationFailed, match="c fails"):
        matmul_acc(c, a, a, field=17, verify=True)
    assert len(long_ways) == 1


@pytest.mark.parametrize("verify", [False, True])
@pytest.mark.parametrize("which", range(3))
def test_a_bad_value_is_refused_and_nothing_changes(rng, which, verify):
    arrays = operands(Oracle(17), rng, *[(3, 3)] * 3)
    matmul_acc(*arrays, field=17, beta=2, verify=verify)
    arrays[which][2, 1] = 17
    before = [x.tolist() for x in arrays]
    with pytest.raises(errors.InvalidValue, match=rf"{'cab'[which]}\[2, 1\] is 17"):
        matmul_acc(*arrays, field=17, beta=2, verify=verify)
    assert [x.tolist() for x in arrays] == before


def test_overlap_and_read_only_arrays_are_still_noticed(rng):
    oracle, named = Oracle(17), {"field": 17, "algorithm": "strassen-winograd", "threshold": 1}
    c, a, b = operands(oracle, rng, *[(4, 4)] * 3)
    matmul_acc(c, a, b, field=17), matmul_acc(c, a, b, **named)
    with pytest.raises(errors.Overlap):
        matmul_acc(a, a, b, field=17)
    with pytest.raises(errors.AlgorithmNotApplicable, match="share memory"):
        matmul_acc(c, a, a, **named)
    oracle.check(matmul_acc, c, a, a)
    c.flags.writeable = False
    with pytest.raises(errors.InvalidRequest, match="read-only"):
        matmul_acc(c, a, b, field=17)


def test_a_file_is_not_taken_for_private_memory(rng, tmp_path, long_ways):
    oracle = Oracle(17)
    c, a, b = operands(oracle, rng, *[(4, 4)] * 3)
    oracle.check(matmul_acc, c, a, b)
    a.tofile(tmp_path / "a")
    oracle.check(matmul_acc, c, np.asarray(np.memmap(tmp_path / "a", a.dtype, shape=a.shape)), b)
    assert len(long_ways) == 2


def test_each_instruction_set_gets_its_own_plan(rng):
    oracle = Oracle(P)
    arrays = operands(oracle, rng, *[(40, 40)] * 3)
    for name in machine.testable_sets() * 2:
        with machine.using_isa(name):
            short = oracle.check(matmul_acc, *arrays)
            assert short.plan == prepare_matmul(*arrays, field=P).run(Control()).plan


@pytest.mark.parametrize("size", [8, 48])
def test_threads_share_a_shortcut_its_inputs_and_its_result(rng, size):
    oracle = Oracle(P)
    c, a, b = operands(oracle, rng, *[(size, size)] * 3)
    expected = oracle.expected("matmul", c, a, b, alpha=4 * 25)

    def work():
        for _ in range(25):
            matmul_acc(c, a, b, field=P, algorithm="strassen-winograd", threshold=size // 4)

    threads = [threading.Thread(target=work) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert c.tolist() == expected


def test_more_shapes_than_are_remembered(rng):
    oracle = Oracle(251)
    for length in [*range(1, 600), 1, 2]:
        a = oracle.random(rng, length)
        c = np.zeros_like(a)
        polymul_acc(c, a, np.array([2], np.uint8), field=251)
        assert np.array_equal(c, 2 * a.astype(int) % 251)
