"""The methods that need no roots of unity, and `auto`."""

import math
from functools import partial

import numpy as np
import pytest

import mulacc
from mulacc import parse_field, prepare_polymul
from mulacc._kernels.transforms import MOST_SHARES, PrimeByPrime
from mulacc.planner.costs.isas import NARROW_PRIMES, SHALLOW_PRIMES, WIDE_PRIMES
from mulacc.planner.plan import Plan
from mulacc.planner.polynomial.convolvers import Convolver, largest_recovered, multi_primes
from tests.core.planner.problems import pose
from tests.core.planner.test_candidates import check as check_plans
from tests.kernels.transforms.operands import (
    FFT_PRIMES,
    GOLDILOCKS,
    LAYOUTS,
    check,
    check_at_random,
    operands,
)
from tests.support.oracles import WORD_MODULI, check_polymul, polynomial_product, residues

LIMB_EDGES = [2**bits + step for bits in (26, 28, 30, 60) for step in (-1, 0, 1)] + [2895, 2896, 2897]


def test_classical_leaf_with_the_largest_sums(rng, isa):
    for modulus in WORD_MODULI + LIMB_EDGES:
        check(rng, modulus, 256, 256, largest=True, algorithm="classical", workspace_bytes=0)
        check_at_random(
            rng, modulus, *rng.integers(1, 700, 2).tolist(), algorithm="classical", workspace_bytes=0
        )


def test_multi_prime_with_the_largest_sums(rng, isa):
    for modulus in WORD_MODULI + LIMB_EDGES:
        check(rng, modulus, 512, 513, largest=True, algorithm="multi-prime-fft")
        check_at_random(rng, modulus, *rng.integers(1, 300, 2).tolist(), algorithm="multi-prime-fft")


@pytest.mark.parametrize("modulus", [256, 2**32, 2**40, 10**18, 2**64])
@pytest.mark.parametrize(("size", "pieces"), [(2**14, 2), (2**10, 3), (2**9, 5), (2**8, 8)])
def test_one_prime_at_a_time(rng, isa, modulus, size, pieces):
    ring, half = parse_field(f"Z/{modulus}"), size * pieces // 2
    families = multi_primes(pose(f"Z/{modulus}", ()).costs, 8 * half, may_centre=False)
    ways = [(x, held) for x in families for held in (pieces, -(-pieces // (MOST_SHARES // x.count)))]
    builds = (partial(PrimeByPrime, x.native, size, pieces, held) for x, held in ways)
    plans = [Plan("", "", 0, size * (9 * pieces + 8), build, threads=2) for build in builds]
    for m, n, largest in ((half, half + 1, True), (half // 2 + 9, 2 * half + 77, False), (17, 300, False)):
        c, a, b = operands(rng, modulus, m, n, largest=largest, layouts=rng.choice(list(LAYOUTS), 3))
        expected = ((c - 3 * polynomial_product(a, b, len(c))) % modulus).astype(np.uint64)
        check_plans(plans, prepare_polymul, c, (a, b), expected, field=ring, alpha=-3)


@pytest.mark.parametrize(("count", "pieces", "held"), [(3, 5, 1), (2, 4, 1), (3, 8, 3), (4, 2, 2)])
def test_shares_at_the_limit_of_their_fractions(rng, isa, count, pieces, held):
    size, primes = 256, NARROW_PRIMES[:count]
    half, shares = size * pieces // 2, count * -(-pieces // held)
    modulus = math.isqrt(math.prod(primes) * (16 - shares) // 16 // half)
    ring = parse_field(f"Z/{modulus}")
    plan = Plan(
        "",
        "",
        0,
        1 << 16,
        partial(PrimeByPrime, Convolver(pose(ring, ()).costs, primes).native, size, pieces, held),
    )
    for largest in True, False:
        c, a, b = operands(rng, modulus, half, half, largest=largest)
        expected = ((c + polynomial_product(a, b, len(c))) % modulus).astype(np.uint64)
        check_plans([plan], prepare_polymul, c, (a, b), expected, field=ring)


@pytest.mark.parametrize("primes", [NARROW_PRIMES, SHALLOW_PRIMES, WIDE_PRIMES])
def test_sums_at_the_limit_of_each_number_of_primes(isa, primes):
    """Divisor x^n + 1, the square of −(1 + x + …) has the coefficients 2k + 2 − n, of both signs."""
    n = 256
    limits = (largest_recovered(primes[: i + 1]) for i in range(len(primes)))
    for modulus in (math.isqrt(limit // n) + step for limit in limits for step in (1, 2, 3)):
        if modulus <= 2**64:
            c, a = np.zeros(n, np.uint64), np.full(n, modulus - 1, np.uint64)
            mulacc.polymul_acc(c, a, a, field=f"Z/{modulus}", modulo=f"x^{n}+1", algorithm="multi-prime-fft")
            assert c.tolist() == [(2 * k + 2 - n) % modulus for k in range(n)]


@pytest.mark.parametrize(
    "primes", [NARROW_PRIMES[:1], NARROW_PRIMES[:2], SHALLOW_PRIMES[:1], WIDE_PRIMES[:1]]
)
def test_centred_sums_at_those_limits(isa, primes):
    n = 256
    largest = 2 * math.isqrt(largest_recovered(primes) // n)
    for modulus in range(largest - 1, largest + 4):
        for x, y in ((modulus // 2, modulus // 2), (modulus // 2, modulus // 2 + 1)):
            c, a, b = (np.full(n, value, np.uint64) for value in (0, x, y))
            mulacc.polymul_acc(c, a, b, field=f"Z/{modulus}", modulo=f"x^{n}+1", algorithm="multi-prime-fft")
            assert c.tolist() == [(2 * k + 2 - n) * x * y % modulus for k in range(n)]


@pytest.mark.parametrize(
    "modulus", [2, 17, 1001, 3329, 998244353, 2**31 - 1, 2**32, 2**60 - 93, GOLDILOCKS, 2**64]
)
def test_auto_in_any_workspace(rng, isa, modulus):
    for workspace in (0, 700, 5000, 30_000, 200_000, None):
        for borrow in (True, False):
            m, n = (int(2 ** rng.uniform(low, 12.5)) for low in (4, 9))
            check_at_random(rng, modulus, m, n, workspace_bytes=workspace, borrow=borrow)


@pytest.mark.parametrize("modulus", [FFT_PRIMES[1], 2**61 - 1, 2**64])
def test_a_length_past_a_power_of_two_is_peeled(rng, modulus):
    exact, past = (check(rng, modulus, n, n, borrow=False).operations.mul for n in (2**14, 2**14 + 1))
    assert exact < past < 1.25 * exact


def test_a_strip_that_karatsuba_would_leave_over_is_peeled():
    def products(n):
        c, a, b = np.zeros(2 * n - 1, np.uint64), np.ones(n, np.uint64), np.ones(n, np.uint64)
        return mulacc.polymul_acc(c, a, b, field="Z/2^64", threads=1).operations.mul

    assert products(2**20 + 1) < 1.1 * products(2**20)


def test_classical_on_several_threads(rng, isa):
    assert check_at_random(rng, 2**61 - 1, 3000, 5000, algorithm="classical", threads=3).threads > 1


@pytest.mark.parametrize("modulus", [FFT_PRIMES[1], 2**61 - 1, 2**64])
@pytest.mark.parametrize("workspace", [0, 20_000, None])
def test_squares_and_overlapping_inputs_are_only_read(rng, modulus, workspace):
    a = residues(rng, modulus, 3000)
    a.flags.writeable = False
    for b in (a, a[:-1], a[::-1]):
        check_polymul(residues(rng, modulus, 5999), a, b, modulus, workspace_bytes=workspace)


@pytest.mark.parametrize("modulus", [3329, FFT_PRIMES[1], 2**64])
def test_batches_are_summed_before_one_inverse(rng, isa, modulus):
    a, b = residues(rng, modulus, (3, 20, 500), largest=True), residues(rng, modulus, (20, 400))
    c = np.zeros((3, 1, 899), a.dtype)
    mulacc.polymul_acc(c, a, b, field=f"Z/{modulus}", threads=2)
    expected = sum(polynomial_product(a[0, 0], x, 899) for x in b) % modulus
    assert (c.astype(object) == expected).all()
    metrics = mulacc.polymul_acc(c, a, b, field=f"Z/{modulus}", threads=1)
    single = mulacc.polymul_acc(c[0, 0], a[0, 0], b[0], field=f"Z/{modulus}")
    assert metrics.operations.sca < 0.7 * 60 * single.operations.sca


def test_a_square_takes_less_workspace(rng):
    a, b = residues(rng, 2**61 - 1, (2, 1000))
    square, product = (
        mulacc.polymul_acc(np.zeros(1999, np.uint64), a, x, field=2**61 - 1).memory.workspace_bytes
        for x in (a, b)
    )
    assert 0 < square < product
