"""Toeplitz products, remainders and divisions, against the oracle."""

import os
import signal
import threading

import flint
import galois
import numpy as np
import pytest

import mulacc
from mulacc.solving.series import Series
from tests.support.oracles import FAMILIES, Oracle

RINGS = ["2", "3", "998244353", "2^60-93", "Z/1000", *FAMILIES[:-1]]
WORKSPACES = [0, 40_000, None]


def within(metrics, workspace):
    return metrics.memory.workspace_bytes <= (metrics.threads * 8 << 20 if workspace is None else workspace)


def unit(rng, oracle):
    while True:
        x = oracle.random(rng, ())
        value = int(oracle.values(x))
        if value and (oracle.field.is_field or np.gcd(np.array(value, object), oracle.field.order) == 1):
            return x


@pytest.mark.parametrize("workspace", WORKSPACES)
@pytest.mark.parametrize("spec", [*RINGS, "Z"])
def test_toeplitz(rng, spec, workspace):
    oracle = Oracle(spec)
    for m, n in ((1, 1), (0, 3), (3, 0), (1, 90), (90, 2), (33, 32), (300, 257), (700, 1500), (2048, 100)):
        c, a, b = (oracle.random(rng, (k,)) for k in (m, m + n - 1, n))
        window = oracle.polymul(a, b, m + 2 * n)[max(n - 1, 0) :][:m]
        expected = oracle.accumulate(c, window, 2, -1).tolist()
        oracle.check(
            mulacc.toeplitz_acc, c, a, b, expected, alpha=2, beta=-1, workspace_bytes=workspace, verify=m < 99
        )


@pytest.mark.parametrize("workspace", [0, 1 << 17, 1 << 19, None])
@pytest.mark.parametrize("n", [998244353, 2**31 - 1, 2**60 - 93, 2**64 - 2**32 + 1, 2**32])
def test_long_toeplitz_products(isa, rng, n, workspace):
    oracle = Oracle(f"Z/{n}")
    c, a, b = (oracle.random(rng, (k,)) for k in (9001, 17001, 8001))
    a[:9000] = b[:7000] = n - 1
    expected = oracle.accumulate(c, oracle.polymul(a, b, 17001)[8000:]).tolist()
    oracle.check(mulacc.toeplitz_acc, c, a[::-1].copy()[::-1], b, expected, workspace_bytes=workspace)


@pytest.mark.parametrize("algorithm", ["auto", "classical", "karatsuba", "tft"])
def test_toeplitz_batches_and_algorithms(rng, algorithm):
    oracle = Oracle(998244353)
    c, a, b = (oracle.random(rng, shape) for shape in ((2, 1, 70), (2, 3, 169), (3, 100)))
    expected = oracle.accumulate(c, oracle.polymul(a, b, 169)[..., 99:]).tolist()
    oracle.check(mulacc.toeplitz_acc, c, a, b, expected, algorithm=algorithm, verify=True)
    with pytest.raises(mulacc.ShapeMismatch, match="= 70 entries"):
        mulacc.toeplitz_acc(c[..., 1:], a, b, field=998244353)


@pytest.mark.parametrize("workspace", WORKSPACES)
@pytest.mark.parametrize("spec", RINGS)
def test_division(rng, spec, workspace):
    oracle, options = Oracle(spec), {"field": spec, "workspace_bytes": workspace}
    for length, size in (
        (0, 1),
        (5, 1),
        (3, 9),
        (8, 9),
        (9, 9),
        (100, 40),
        (2500, 3),
        (700, 650),
        (2400, 1100),
    ):
        quotient, rest, b = (
            oracle.random(rng, (k,)) for k in (max(length - size + 1, 0), min(size - 1, length), size)
        )
        b[0], b[-1] = unit(rng, oracle), unit(rng, oracle)
        padded = np.concatenate([oracle.values(rest), np.zeros(max(length, size - 1) - len(rest), object)])
        a = oracle.field.reduce(oracle.add(oracle.polymul(quotient, b, length), padded[:length]))

        c = oracle.random(rng, (size - 1,))
        for borrow in (None, False):
            expected = oracle.accumulate(c, padded[: size - 1], 2, -1).tolist()
            oracle.check(
                mulacc.polyrem_acc,
                c,
                a,
                b,
                expected,
                alpha=2,
                beta=-1,
                borrow=borrow,
                verify=length < 200,
                **options,
            )

        (q, r), metrics = mulacc.polydivmod(a, b, overwrite=True, metrics=True, verify=True, **options)
        assert (oracle.values(q).tolist(), oracle.values(r).tolist()) == (
            oracle.values(quotient).tolist(),
            padded[: size - 1].tolist(),
        )
        assert length < size or (np.shares_memory(q, a) and within(metrics, workspace))

        x = oracle.random(rng, (length,))
        a = oracle.field.reduce(oracle.polymul(x, b, length))
        _, metrics = mulacc.series_divide(a, b, overwrite=True, metrics=True, verify=length < 200, **options)
        assert np.array_equal(a, x) and within(metrics, workspace)


@pytest.mark.parametrize("workspace", [1 << 18, None, "auto"])
@pytest.mark.parametrize("p", [998244353, 2**60 - 93])
def test_a_long_division_against_flint(isa, rng, p, workspace):
    a, b = (rng.integers(1, p, size=n) for n in (1 << 15, 1 << 14))
    q, r = mulacc.polydivmod(a, b, field=p, workspace_bytes=workspace)
    assert (flint.nmod_poly(q.tolist(), p), flint.nmod_poly(r.tolist(), p)) == divmod(
        flint.nmod_poly(a.tolist(), p), flint.nmod_poly(b.tolist(), p)
    )


@pytest.mark.parametrize("workspace", WORKSPACES)
@pytest.mark.parametrize("spec", ["65521", "bn254"])
def test_batches(rng, spec, workspace):
    oracle = Oracle(spec)
    a, b, c = (oracle.random(rng, shape) for shape in ((3, 1, 200), (2, 50), (2, 49)))
    q, r = mulacc.polydivmod(a, b, field=spec, workspace_bytes=workspace, verify=True)
    for i in range(2):
        assert r[:, i].tolist() == oracle.remainder(a[:, 0], oracle.values(b[i])).tolist()
    expected = oracle.accumulate(c, r.astype(object)).tolist()
    oracle.check(mulacc.polyrem_acc, c, a, b, expected, workspace_bytes=workspace, verify=True)
    assert oracle.field.shape_of(q) == (3, 2, 151)
    whole = oracle.polymul(q, b, 200)
    whole[..., :49] = oracle.add(whole[..., :49], r)
    assert (whole == oracle.values(a)).all()
    series = mulacc.series_divide(q, b, field=spec, workspace_bytes=workspace)
    assert oracle.polymul(series, b, 151).tolist() == oracle.values(q).tolist()


def test_galois_polynomials():
    field = galois.GF(7**3, compile="python-calculate")
    f, g = (galois.Poly.Random(n, seed=n, field=field) for n in (9, 4))
    assert mulacc.polydivmod(f, g) == divmod(f, g)


def test_a_divisor_that_is_no_unit_changes_nothing():
    a, c = np.array([1, 2, 3]), np.ones(1, int)
    with pytest.raises(
        mulacc.Singular, match=r"last coefficient must be a unit of Z/12, but b\[1, 1\] is 4"
    ) as refusal:
        mulacc.polyrem_acc(c, a, [[1, 5], [1, 4]], field="Z/12", beta=2)
    assert refusal.value.pointer == "/b/1/1"
    with pytest.raises(mulacc.Singular, match="high zeros"):
        mulacc.polydivmod(a, [1, 0], field=7, overwrite=True)
    with pytest.raises(mulacc.Singular, match=r"first coefficient .* b\[0\] is 0"):
        mulacc.series_divide(a, [0, 1], field=7, overwrite=True)
    with pytest.raises(mulacc.Singular, match="it is zero"):
        mulacc.polydivmod(a, [], field=7)
    with pytest.raises(mulacc.InvalidField, match="finite ring"):
        mulacc.polyrem_acc(c, a, [1, 1], field="Z")
    assert (a.tolist(), c.tolist()) == ([1, 2, 3], [1])


def test_a_signal_as_the_thread_starts_borrows_nothing(rng, monkeypatch):
    a, b, c = rng.integers(1, 17, 9000), rng.integers(1, 17, 4000), np.zeros(3999, int)
    start, started, divided = threading.Thread.start, [], []
    monkeypatch.setattr(Series, "divide", lambda *given: divided.append(given))

    def interrupted(thread):
        start(thread)
        started.append(thread)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(threading.Thread, "start", interrupted)
        mulacc.polyrem_acc(c, a, b, field=17, workspace_bytes=0, borrow=True)
    started[0].join(30)
    assert not started[0].is_alive() and not divided


@pytest.mark.parametrize("stop", ["cancel", "signal"])
def test_a_borrowed_dividend_is_restored_when_stopped(rng, monkeypatch, stop):
    a, b, c = rng.integers(1, 17, 9000), rng.integers(1, 17, 4000), np.zeros(3999, int)
    prepared, control = (
        mulacc.prepare_polyrem(c, a, b, field=17, workspace_bytes=0, borrow=True),
        mulacc.Control(),
    )
    before, take_out, stopped = a.copy(), Series._take_out, threading.Event()

    def midway(self, x, solved, sign):
        take_out(self, x, solved, sign)
        if solved == 37 and not stopped.is_set():
            assert not np.array_equal(a, before)
            stopped.set()
            control.cancel() if stop == "cancel" else os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr(Series, "_take_out", midway)
    with pytest.raises(mulacc.Cancelled if stop == "cancel" else KeyboardInterrupt):
        prepared.run(control)
    assert prepared.writes_inputs and np.array_equal(a, before) and not c.any()


def test_verify_sees_a_fault(monkeypatch):
    right = Series.divide

    def wrong(self, x, *more):
        right(self, x, *more)
        x[..., 0] ^= 1

    monkeypatch.setattr(Series, "divide", wrong)
    # With no workspace, a dense divisor takes that way.
    a, b, options = [*range(300)], [1] * 100, {"field": "Z/2^32", "verify": True, "workspace_bytes": 0}
    for call in (
        mulacc.polydivmod,
        mulacc.series_divide,
        lambda *x, **y: mulacc.polyrem_acc(np.zeros(99, np.uint32), *x, **y),
    ):
        with pytest.raises(mulacc.VerificationFailed):
            call(a, b, **options)
