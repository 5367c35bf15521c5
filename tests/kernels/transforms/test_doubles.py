"""The transforms that compute in doubles, at the edges of their bounds."""

import math

import numpy as np
import pytest
from flint import fmpz

import mulacc
from mulacc import parse_field, prepare_polymul
from mulacc._kernels import domains
from mulacc.planner import Method
from mulacc.planner.polynomial import evaluated, folding
from mulacc.planner.polynomial.convolvers import ComplexConvolver, convolvers
from tests.core.planner.problems import candidates, pose
from tests.core.planner.test_candidates import check as check_plans
from tests.kernels.transforms.operands import LAYOUTS, check, operands
from tests.support.oracles import polynomial_product


def largest_modulus(size, summands):
    return 2 * math.isqrt(domains.largest_complex_norm(summands) // (size * summands)) + 1


def takes_doubles(modulus, size, summands):
    return any(
        isinstance(x, ComplexConvolver) for x in convolvers(pose(f"Z/{modulus}", ()).costs, size, summands)
    )


def wrapped_plan(modulus, size, node, summands):
    problem = pose(f"Z/{modulus}", (size, size), batch=summands, summands=summands)
    (domain,) = ComplexConvolver(problem.costs).domains(size, node, summands)
    return next(domain.sums(problem, summands), domain.product)


def extremes(rng, modulus, shape):
    """Residues of the largest magnitude: of one sign, in one tone, and of random signs."""
    tone = np.broadcast_to(np.cos(np.arange(shape[-1]) * np.pi * 5 / shape[-1]) < 0, shape)
    for signs in np.zeros(shape, bool), tone, rng.integers(2, size=shape):
        yield (modulus // 2 + signs).astype(np.uint32)


@pytest.mark.parametrize("node", [0, 1])
@pytest.mark.parametrize(("size", "summands"), [(32, 1), (64, 50), (512, 3), (2**12, 1), (2**15, 1)])
def test_complex_products_at_the_largest_modulus(rng, isa, node, size, summands):
    modulus = largest_modulus(size, summands)
    assert takes_doubles(modulus, size, summands)
    assert not takes_doubles(modulus + 1, size, summands)
    plan, options = wrapped_plan(modulus, size, node, summands), {"modulo": f"x^{size}{'-+'[node]}1"}
    for a in extremes(rng, modulus, (summands, size)):
        b, c = a[:, ::-1].copy(), np.zeros(size, np.uint32)
        whole = sum(polynomial_product(x, y, 2 * size) for x, y in zip(a, b, strict=True))
        expected = (whole[:size] + (-1) ** node * whole[size:]) % modulus
        check_plans([plan], prepare_polymul, c, (a, b), expected, field=f"Z/{modulus}", **options)


@pytest.mark.parametrize("node", [0, 1])
def test_the_longest_complex_products(node):
    """They read every table of twiddles. A constant times x^k is known without an oracle."""
    size = domains.grain(4) * domains.MOST_COMPLEX_BLOCKS >> 1 + node
    modulus, shift = largest_modulus(size, 1), size // 3
    c, a, b = (np.zeros(size, np.uint16) for _ in range(3))
    a[:], b[shift] = np.arange(size) % modulus, modulus - 1
    expected = np.concatenate([(-1) ** node * a[-shift:].astype(np.int32), a[:-shift]]) * -1 % modulus
    plan, divisor = wrapped_plan(modulus, size, node, 1), f"x^{size}{'-+'[node]}1"
    check_plans([plan], prepare_polymul, c, (a, b), expected, field=f"Z/{modulus}", modulo=divisor)


@pytest.mark.parametrize("modulus", [3, 16, 257, 1001, 4099])
def test_each_folding_over_the_complex_transform(rng, isa, modulus):
    field, m, n = parse_field(f"Z/{modulus}"), 1507, 2501
    convolver = ComplexConvolver(pose(field, ()).costs)
    plans = [plan for size in (256, 4096) for plan in folding._in_pieces(convolver, size, m, n)]
    plans += [folding._sliding(convolver, 2048, m, n)]
    if modulus % 2:
        plans += [
            plan for x in (False, True) for plan in evaluated._at_size(convolver, 128, m, n, 1 << 20, x)
        ]
    c, a, b = operands(rng, modulus, m, n, layouts=rng.choice(list(LAYOUTS), 3))
    expected = (c - 2 * polynomial_product(a, b, len(c))) % modulus
    check_plans(plans, prepare_polymul, c, (a, b), expected, field=field, alpha=-2)


def test_fft_by_name_still_needs_roots():
    with pytest.raises(mulacc.AlgorithmNotApplicable):
        mulacc.polymul_acc(*np.zeros((3, 4096), np.uint8), field=7, modulo="x^4096+1", algorithm="fft")


def test_multi_prime_fft_by_name_takes_the_primes_that_fit(rng, isa):
    """Modulo 257 that is one narrow prime, in half the memory of doubles."""
    metrics = check(rng, 257, 2048, 2048, algorithm="multi-prime-fft", workspace_bytes=2 * 4 * 4096)
    assert metrics.algorithm == "multi-prime-fft"
    problem = pose(257, (2048, 2048), algorithm="multi-prime-fft", workspace=2 * 4 * 4096)
    assert candidates("polymul", problem)[0].kind == (Method.primes,)


def fft_prime(start, step):
    return next(p for p in range(start + 1, start + 9999 * step, step) if fmpz(p).is_prime())


@pytest.mark.parametrize(
    "prime", [fft_prime(2**32, 2**16), fft_prime(2**50, -(2**16)), fft_prime(2**50, 2**16)]
)
@pytest.mark.parametrize("algorithm", ["auto", "tft"])
def test_primes_at_the_ends_of_the_range_of_doubles(rng, isa, prime, algorithm):
    edges = np.array([0, 1, prime // 2, prime // 2 + 1, prime - 1], np.uint64)
    for m, n in (700, 325), (8192, 8193):
        for pool in edges, edges[2:3], edges[2:4], edges[4:]:
            c, a, b = (rng.choice(pool, length) for length in (m + n - 1, m, n))
            expected = (c + polynomial_product(a, b, len(c))) % prime
            mulacc.polymul_acc(c, a, b, field=prime, algorithm=algorithm)
            assert c.tolist() == expected.tolist()
