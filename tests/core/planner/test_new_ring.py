"""A ring is its own file and one row: the planner and `verify` need no change for it."""

from dataclasses import replace

import numpy as np
import pytest

import mulacc
from mulacc import planner
from mulacc.planner import Method, rings
from tests.core.planner.problems import candidates, pose
from tests.core.planner.toy_ring import Dual, DualMethods

P = 251
RING = Dual.over(P)


@pytest.fixture(autouse=True)
def row(monkeypatch):
    monkeypatch.setattr(rings, "RINGS", [*planner.RINGS, DualMethods])


def parts(array):
    return array.astype(np.int64) % P, array.astype(np.int64) // P


def expected(multiply, c, a, b):
    """c − a·b, by the rule (x + y·ε)(u + v·ε) = x·u + (x·v + y·u)·ε."""
    (r, s), (x, y), (u, v) = map(parts, (c, a, b))
    return (r - multiply(x, u)) % P + (s - multiply(x, v) - multiply(y, u)) % P * P


def negacyclic(x, y):
    low, high = np.split(np.append(np.convolve(x, y), 0), 2)
    return low - high


@pytest.mark.parametrize("algorithm", planner.MATRIX_ALGORITHMS)
def test_matrices(rng, algorithm):
    c, a, b = (RING.random(rng, shape) for shape in ((33, 41), (33, 50), (50, 41)))
    right = expected(np.matmul, c, a, b)
    metrics = mulacc.matmul_acc(c, a, b, field=RING, alpha=-1, algorithm=algorithm, threshold=8, verify=True)
    assert metrics.verified and np.array_equal(c, right)


@pytest.mark.parametrize("algorithm", ["auto", "classical", "karatsuba", "block-fft"])
@pytest.mark.parametrize(
    ("modulo", "multiply", "length"), [(None, np.convolve, 1023), ("x^512+1", negacyclic, 512)]
)
def test_polynomials(rng, algorithm, modulo, multiply, length):
    c, a, b = (RING.random(rng, (size,)) for size in (length, 512, 512))
    right = expected(multiply, c, a, b)
    metrics = mulacc.polymul_acc(
        c, a, b, field=RING, alpha=-1, algorithm=algorithm, modulo=modulo, verify=True
    )
    assert metrics.verified and np.array_equal(c, right)


def test_its_costs_decide():
    kinds = [candidates("polymul", pose(RING, (n, n)))[0].kind for n in (32, 64)]
    assert kinds == [(Method.ring_loops,), (Method.recursion, Method.ring_loops)]


@pytest.mark.parametrize("algorithm", ["tft", "multi-prime-fft", "additive-fft"])
def test_a_method_that_it_lacks_is_refused(algorithm):
    with pytest.raises(mulacc.AlgorithmNotApplicable, match="use auto"):
        candidates("polymul", pose(RING, (64, 64), algorithm=algorithm))


def test_verify_refuses_the_product_of_another_ring(rng):
    c, a, b = (RING.random(rng, (40, 40)) for _ in range(3))
    prepared = mulacc.prepare_matmul(c, a, b, field=RING, verify=True)
    plan = candidates("matmul", pose("GF(251^2)", (40, 40, 40)))[0]
    with pytest.raises(mulacc.VerificationFailed):
        replace(prepared, work=prepared.work._replace(plan=plan)).run()
