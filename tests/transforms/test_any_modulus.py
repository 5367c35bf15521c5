"""The methods that need no roots of unity, and `auto`."""

import numpy as np
import pytest

import mulacc
from tests.oracles import WORD_MODULI, check_polymul, residues
from tests.transforms.operands import FFT_PRIMES, GOLDILOCKS, check, check_at_random

LIMB_EDGES = [2**bits + step for bits in (26, 28, 30, 60) for step in (-1, 0, 1)]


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


@pytest.mark.parametrize("modulus", [7, 7 * 11 * 13, 65537, 998244353, 2**32 - 5, 2**50 - 27, 2**64 - 59])
def test_block_fft(rng, isa, modulus):
    for m, n in [(1, 1), (256, 256), (257, 257), (255, 2), (10, 3000), (2048, 2049), (2900, 3500)]:
        metrics = check_at_random(rng, modulus, m, n, algorithm="block-fft", workspace_bytes=24_000)
        assert metrics.algorithm == "block-fft"


def test_block_fft_with_all_of_its_roots(rng):
    metrics = check(rng, 2**31 - 1, 257 * 256, 256 * 256, algorithm="block-fft", workspace_bytes=13_000)
    assert "512 blocks" in metrics.plan


@pytest.mark.parametrize(
    "modulus", [2, 17, 1001, 3329, 998244353, 2**31 - 1, 2**32, 2**60 - 93, GOLDILOCKS, 2**64]
)
def test_auto_in_any_workspace(rng, isa, modulus):
    for workspace in (0, 700, 5000, 30_000, 200_000, None):
        for borrow in (True, False):
            m, n = (int(2 ** rng.uniform(low, 12.5)) for low in (4, 9))
            check_at_random(rng, modulus, m, n, workspace_bytes=workspace, borrow=borrow)


@pytest.mark.parametrize(
    ("modulus", "m", "n", "options", "expected"),
    [
        (998244353, 30_000, 30_000, {"workspace_bytes": 1 << 17, "borrow": False}, "folded pieces"),
        (2**61 - 1, 30_000, 30_000, {"workspace_bytes": 1 << 20, "borrow": False}, "folded pieces"),
        (2**64, 30_000, 30_000, {"workspace_bytes": 1 << 21, "borrow": False}, "karatsuba folded"),
        (2**64, 30_000, 30_000, {"workspace_bytes": 1 << 14}, "of karatsuba over"),
        (2**61 - 1, 500, 60_000, {}, "sliding windows"),
        (998244353, 30_000, 40_000, {"workspace_bytes": 0}, "tft of size"),
        (2**61 - 1, 60_000, 60_000, {"workspace_bytes": 1 << 16, "algorithm": "block-fft"}, "block-fft"),
        (2**61 - 1, 30_000, 31_000, {"workspace_bytes": 1 << 18, "borrow": False}, "folded pieces"),
        (998244353, 2**15 + 1, 2**15 + 1, {"borrow": False}, "coefficients past"),
        (2**61 - 1, 3000, 3000, {"algorithm": "classical"}, "leaves"),
    ],
)
def test_each_plan_on_several_threads(rng, isa, modulus, m, n, options, expected):
    for threads in (2, 3):
        metrics = check_at_random(rng, modulus, m, n, threads=threads, **options)
        assert expected in metrics.plan
        assert isa in metrics.plan


@pytest.mark.parametrize("modulus", [FFT_PRIMES[1], 2**61 - 1, 2**64])
@pytest.mark.parametrize("workspace", [0, 20_000, None])
def test_squares_and_overlapping_inputs_are_only_read(rng, modulus, workspace):
    a = residues(rng, modulus, 3000)
    a.flags.writeable = False
    for b in (a, a[:-1], a[::-1]):
        check_polymul(residues(rng, modulus, 5999), a, b, modulus, workspace_bytes=workspace)


def test_a_square_takes_half_the_workspace(rng):
    a, b = residues(rng, 2**61 - 1, (2, 1000))
    square, product = (
        mulacc.polymul_acc(np.zeros(1999, np.uint64), a, x, field=2**61 - 1).memory.workspace_bytes
        for x in (a, b)
    )
    assert 0 < 2 * square == product
