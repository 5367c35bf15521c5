"""Each kind of plan that `auto` prices is exact, whether or not this machine's speeds would choose it."""

import re
from dataclasses import replace

import numpy as np
import pytest

from mulacc.fields import parse_field
from mulacc.planner.convolvers import own_roots
from mulacc.planner.folding import foldings
from mulacc.planner.in_place import block_transforms, truncated_transforms
from mulacc.planner.plan import Plan
from mulacc.products import prepare_polymul
from tests.kernels.transforms.operands import GOLDILOCKS, LAYOUTS, operands
from tests.support.oracles import polynomial_product

CAP = 2 << 20


def kinds(field, isa, m, n, cap, threads):
    """The fastest estimate of each kind: those whose descriptions differ in more than their numbers."""
    estimates = [
        *foldings(field, isa, m, n, cap),
        *truncated_transforms(field, isa, m, n, cap),
        *block_transforms(field, isa, m, n, cap, threads),
    ]
    estimates.sort(key=lambda estimate: -estimate.seconds)
    close = (x for x in estimates if x.seconds < 6 * estimates[-1].seconds)
    return {re.sub(r"\d+|s\b", "", estimate.description): estimate for estimate in close}


def check_all(rng, isa, modulus, m, n, cap, threads, *, square=False):
    field = parse_field(f"Z/{modulus}")
    c, a, b = operands(rng, modulus, m, n, layouts=rng.choice(["narrow", "narrow", *LAYOUTS], 3))
    b = a if square else b
    originals = [x.copy() for x in (c, a, b)]
    expected = ((c.astype(object) - 3 * polynomial_product(a, b, len(c))) % modulus).astype(np.uint64)
    prepared = prepare_polymul(c, a, b, field=field, alpha=-3, workspace_bytes=cap)
    found = kinds(field, isa, m, n, cap, threads)
    for estimate in (x for x in found.values() if not (square and x.writes_inputs)):
        c[:] = originals[0]
        plan = Plan(estimate.build(), "", "", 0, estimate.writes_inputs, threads)
        assert replace(prepared, plan=plan).run().memory.workspace_bytes <= cap
        assert np.array_equal(c, expected), estimate.description
        assert np.array_equal(a, originals[1]), estimate.description
        assert np.array_equal(b, originals[2]), estimate.description
    return " / ".join(found)


@pytest.mark.parametrize(
    ("modulus", "cap", "expected"),
    [
        (998244353, CAP // 8, ["folded piece", "tft", "block-fft"]),
        (GOLDILOCKS, CAP // 4, ["folded piece", "tft"]),
        (2**61 - 1, CAP, ["folded piece", "block-fft"]),
        (257, CAP // 8, ["toom", "karatsuba"]),
        (2**64, CAP, ["karatsuba"]),
    ],
)
def test_long_products_on_several_threads(rng, isa, modulus, cap, expected):
    found = check_all(rng, isa, modulus, 40_000, 50_001, cap, int(rng.integers(2, 6)))
    assert all(kind in found for kind in expected)


@pytest.mark.parametrize("prime", [97, 3329])
def test_tft_over_leaves_reaches_past_the_roots(rng, isa, prime):
    field = parse_field(prime)
    longest = own_roots(field, isa).grain << field.two_adicity
    for length in (longest, longest - 1, longest // 2 + 1, 17):
        c, a, b = operands(rng, prime, length // 3, length - length // 3 + 1, layouts=("strided",) * 3)
        expected = (c + polynomial_product(a, b, length)) % prime
        (estimate,) = truncated_transforms(field, isa, len(a), len(b), 0)
        replace(prepare_polymul(c, a, b, field=field), plan=Plan(estimate.build(), "", "", 0, True)).run()
        assert np.array_equal(c, expected)


@pytest.mark.parametrize("modulus", [3, 17, 7 * 11, 3329, 998244353, 2**31 - 1, 2**32, 10**18, 2**64 - 59])
def test_short_products(rng, isa, modulus):
    assert "sliding" in check_all(rng, isa, modulus, 300, 40_000, CAP, 2)
    for cap in (0, 1 << 15, 1 << 16):
        m, n = sorted(rng.integers(500, 6000, 2).tolist())
        check_all(rng, isa, modulus, m, n, cap, 1)
        check_all(rng, isa, modulus, m, m, cap, 1, square=True)
