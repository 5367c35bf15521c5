"""Division in the workspace: sparse and dense divisors, kept inverses, high zeros and short calls."""

import gc
import itertools
import shutil
import weakref
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

import mulacc
from mulacc.planner import Method
from tests.core.planner.problems import polymul_plan
from tests.support.oracles import Oracle


def monic(oracle, rng, degree, terms=None):
    """With only those lower terms, if they are given."""
    b = oracle.random(rng, (degree + 1,))
    if terms is not None:
        b[[i for i in range(degree) if i not in terms]] = 0
    b[-1:] = oracle.field.from_ints([1], (1,))
    return b


def check_every_division(oracle, rng, b, length, divisor=None, **options):
    """`divisor` stands for b, which is monic, and its reverse is a series."""
    options, degree = {"field": oracle.field, **options}, len(b) - 1
    quotient, rest = oracle.random(rng, (length,)), oracle.random(rng, (degree,))
    a = oracle.polymul(quotient, b, degree + length)
    a[:degree] = oracle.add(a[:degree], rest)
    a, expected = oracle.field.reduce(a), [oracle.values(x).tolist() for x in (quotient, rest)]
    divisor = b if divisor is None else divisor
    assert [x.tolist() for x in mulacc.polydivmod(a, divisor, **options)] == expected
    c = oracle.field.zeros((degree,))
    mulacc.polyrem_acc(c, a, divisor, **options)
    assert np.array_equal(c, rest)
    t = b[::-1] if divisor is b else mulacc.fixed(b[::-1], field=oracle.field)
    assert mulacc.series_divide(a[::-1], t, length=length, **options).tolist() == expected[0][::-1]


@pytest.mark.parametrize("options", [{}, {"reduce": True}])
@pytest.mark.parametrize("spec", ["2", "65521", "998244353", "Z/2^64", "GF(2^8)", "GF(7^3)", "bn254"])
def test_lengths_around_the_blocks(rng, spec, options):
    oracle = Oracle(spec)
    for degree, length in itertools.product((0, 1, 3, 64, 129), (1, 3, 13, 65, 300)):
        check_every_division(oracle, rng, monic(oracle, rng, degree), length, **options)


@pytest.mark.parametrize("n", [3, 12289, 998244353, 2**60 - 93])
def test_cyclic_products_and_spectra(isa, rng, n):
    oracle = Oracle(n)
    for degree, length in ((1024, 1024), (1025, 3100), (700, 300), (2500, 2049), (100, 2500)):
        b = monic(oracle, rng, degree)
        b[: degree // 2] = n - 1
        check_every_division(oracle, rng, b, length)
        check_every_division(oracle, rng, b, length, mulacc.fixed(b, field=n))


@pytest.mark.parametrize("spec", ["2", "2^60-93", "Z/1000", "GF(2^8)", "bls12-381"])
def test_a_sparse_divisor_takes_linear_work_and_no_workspace(rng, spec):
    oracle = Oracle(spec)
    for terms in ([], [0], [0, 1], [0, 7, 400]):
        b = monic(oracle, rng, 500, terms)
        check_every_division(oracle, rng, b, 1300, reduce=True)
        a = oracle.random(rng, (2000,))
        _, metrics = mulacc.polydivmod(a, b, field=spec, overwrite=True, workspace_bytes=0, metrics=True)
        assert metrics.operations.add <= 1500 * len(terms) and metrics.memory.workspace_bytes == 0


@pytest.mark.parametrize("spec", ["2", "998244353", "2^60-93", "GF(2^16)", "bn254"])
def test_products_modulo_a_long_polynomial(rng, spec):
    oracle, degree = Oracle(spec), 600 if spec in ("GF(2^16)", "bn254") else 5000
    for terms, method in ((None, Method.inverse), ([0, 1, 9], Method.terms)):
        f = monic(oracle, rng, degree, terms)
        f[1] = f[-1]
        c, a, b = (oracle.random(rng, shape) for shape in ((degree,), (2, degree), (degree + 40,)))
        assert method in polymul_plan(c, a[0], b, field=spec, modulo=f).kind
        expected = oracle.expected("polymul", c, a, b, alpha=-1, modulo=oracle.values(f).tolist())
        for modulo in (f, mulacc.fixed(f, field=spec)):
            oracle.check(mulacc.polymul_acc, c.copy(), a, b, expected, modulo=modulo, alpha=-1)


@pytest.mark.parametrize("degree", [300, 5000])
def test_a_fixed_divisor_keeps_its_inverse_once_and_for_its_own_life(rng, degree):
    oracle = Oracle(998244353)
    b, a = monic(oracle, rng, degree), oracle.random(rng, (2 * degree,))
    divisor = mulacc.fixed(b, field=oracle.field)
    with ThreadPoolExecutor(2) as pool:
        rests = [*pool.map(lambda by: mulacc.polydivmod(a, by)[1], [divisor] * 4)]
    assert all(x.tolist() == oracle.remainder(a, b.tolist()).tolist() for x in rests)
    size = divisor.nbytes
    once, kept = (mulacc.polydivmod(a, x, field=oracle.field, metrics=True)[1] for x in (b, divisor))
    assert size > 3 * b.nbytes and kept.operations.add < 0.8 * once.operations.add
    size = divisor.nbytes
    mulacc.polydivmod(a[:-7], divisor)
    assert divisor.nbytes == size
    mulacc.polymul(a, a, modulo=divisor)
    memo = weakref.ref(divisor.memo())
    del divisor
    gc.collect()
    assert memo() is None


@pytest.mark.parametrize("options", [{}, {"verify": True}, {"workspace_bytes": 0}])
@pytest.mark.parametrize("spec", ["3", "bn254"])
def test_a_remainder_can_be_the_next_divisor(rng, spec, options):
    oracle = Oracle(spec)
    for length, degree, zeros in ((9, 3, 2), (5, 3, 4), (2, 3, 1), (90, 0, 1), (90, 40, 60)):
        a, short = oracle.random(rng, (length,)), monic(oracle, rng, degree)
        b = np.concatenate([short, oracle.field.zeros((zeros,))])
        quotient, rest = mulacc.polydivmod(a, b, field=spec, **options)
        assert rest.tolist() == oracle.remainder(a, oracle.values(short).tolist()).tolist() + [0] * zeros
        assert quotient.tolist() == mulacc.polydivmod(a, short, field=spec)[0].tolist()
        c = oracle.random(rng, (degree + zeros,))
        oracle.check(
            mulacc.polyrem_acc, c, a, b, oracle.accumulate(c, rest, 1, 2).tolist(), beta=2, **options
        )
    with pytest.raises(mulacc.Singular, match="b is zero"):
        mulacc.polydivmod(a, 0 * b, field=spec, **options)
    with pytest.raises(mulacc.Singular, match="only a single divisor may have high zeros"):
        mulacc.polydivmod(a, np.stack([b, b]), field=spec, **options)


@pytest.mark.parametrize("fixed", [False, True])
def test_short_calls_refuse_as_long_ones_do(fixed):
    b = mulacc.fixed([2, 4], field="Z/12") if fixed else [2, 4]
    with pytest.raises(mulacc.Singular, match=r"b\[1\] is 4"):
        mulacc.polydivmod([1, 2, 3], b, field="Z/12")
    with pytest.raises(mulacc.Singular, match=r"b\[0\] is 2"):
        mulacc.series_divide([1, 2, 3], b, field="Z/12")
    for length in (-1, True, 2.0):
        with pytest.raises(mulacc.InvalidRequest, match="length must be an integer"):
            mulacc.series_divide([1], [1], length=length, field=7)


@pytest.mark.parametrize("spec", ["Z/12", "2", "GF(7^3)", "bn254"])
def test_like_remainders_with_any_divisors(rng, spec):
    """They share one shortcut, which must see for itself what each divisor is."""
    oracle = Oracle(spec)
    for degree, terms in ((40, None), (40, [0]), (37, None), (40, None), (0, None)):
        short, c, a = monic(oracle, rng, degree, terms), oracle.random(rng, (40,)), oracle.random(rng, (99,))
        b = np.concatenate([short, oracle.field.zeros((40 - degree,))])
        rest = np.array([*oracle.remainder(a, oracle.values(short).tolist()), *[0] * (40 - degree)], object)
        expected = oracle.accumulate(c, rest, -1, 0).tolist()
        oracle.check(mulacc.polyrem_acc, c, a, b, expected, alpha=-1, beta=0)
    before, b[0], b[-1] = c.copy(), 0, 4 * (spec == "Z/12")
    with pytest.raises(mulacc.Singular):
        mulacc.polyrem_acc(c, a, b, field=oracle.field, alpha=-1, beta=0)
    assert np.array_equal(c, before)


@pytest.mark.parametrize(("spec", "degree"), [("2^60-93", 9000), ("bn254", 2100)])
def test_a_product_too_long_for_the_workspace(rng, monkeypatch, spec, degree):
    oracle = Oracle(spec)
    f, options = monic(oracle, rng, degree), {"field": spec, "workspace_bytes": 256 << 10}
    c, a, b = (oracle.random(rng, shape) for shape in ((degree,), (2, degree), (degree - 40,)))
    expected = oracle.expected("polymul", c, a, b, alpha=3, beta=-1, modulo=oracle.values(f).tolist())

    def scratch_bytes(**more):
        metrics = mulacc.polymul_acc(x := c.copy(), a, b, modulo=f, alpha=3, beta=-1, **options, **more)
        assert oracle.values(x).tolist() == expected and metrics.memory.workspace_bytes <= 256 << 10
        return metrics.memory.scratch_file_bytes

    assert scratch_bytes(verify=True) > a.nbytes + b.nbytes + c.nbytes
    assert not scratch_bytes(borrow=False)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=0))
    assert not scratch_bytes()


@pytest.mark.parametrize("n", [2, 1000, 2**32, 2**60 - 93, 2**64 - 59, 2**64])
def test_low_degrees_in_one_scalar_loop(rng, n):
    oracle = Oracle(f"Z/{n}")
    for degree, length in itertools.product((1, 2, 5, 16, 17), (2, 7, 256, 2400)):
        b = monic(oracle, rng, degree)
        b[1:-1] = n - 1
        check_every_division(oracle, rng, b, length)
        a, unit = oracle.random(rng, (length,)), n - 1
        scaled = [x * unit % n for x in b.tolist()]
        quotient, rest = mulacc.polydivmod(a, scaled, field=oracle.field)
        assert rest.tolist() == oracle.remainder(a, b.tolist()).tolist()
        assert [x * unit % n for x in quotient.tolist()] == mulacc.polydivmod(a, b, field=oracle.field)[
            0
        ].tolist()


@pytest.mark.parametrize("spec", ["2", "65521", "GF(2^8)", "bn254"])
def test_many_short_remainders(rng, spec):
    oracle = Oracle(spec)
    b, a, c = monic(oracle, rng, 4), oracle.random(rng, (2, 40, 15)), oracle.random(rng, (2, 40, 4))
    expected = oracle.accumulate(c, oracle.remainder(a, oracle.values(b).tolist()), -1, 0).tolist()
    oracle.check(mulacc.polyrem_acc, c, a, b, expected, alpha=-1, beta=0, verify=True)


@pytest.mark.parametrize("spec", ["2", "Z/1000", "2^64-59", "GF(2^8)", "GF(7^3)", "bn254"])
def test_a_long_remainder_by_a_linear_divisor(rng, spec):
    oracle = Oracle(spec)
    b, a, c = monic(oracle, rng, 1), oracle.random(rng, (1500,)), oracle.random(rng, (1,))
    expected = oracle.accumulate(c, oracle.remainder(a, oracle.values(b).tolist()), -1, 1).tolist()
    negative = mulacc.polymul(b, [oracle.field.negative(1)], field=spec)
    metrics = mulacc.polyrem_acc(c, a, negative.tolist(), field=spec, alpha=-1, verify=True)
    assert oracle.values(c).tolist() == expected and "Horner" in metrics.plan
