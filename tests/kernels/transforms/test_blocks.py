"""The block FFT, in every kind of ring where 2 is a unit."""

import numpy as np
import pytest

import mulacc
from tests.kernels.transforms.operands import check, check_at_random
from tests.support.oracles import Oracle, check_polymul, residues

# Each side of every width of word and of its spare bit, the Fermat primes, and composites.
ODD_MODULI = [3, 5, 15, 17, 127, 255, 257, 32767, 65535, 65537, 2**31 - 1, 2**32 - 1, 2**61 - 1, 2**64 - 1]


@pytest.mark.parametrize("modulus", ODD_MODULI)
def test_any_lengths_layouts_and_workspace(rng, isa, modulus):
    for workspace in (12_000, 60_000, None):
        m, n = (int(2 ** rng.uniform(low, 12.5)) for low in (0, 9))
        metrics = check_at_random(rng, modulus, m, n, algorithm="block-fft", workspace_bytes=workspace)
        assert metrics.algorithm == "block-fft"


def test_every_small_number_of_blocks(rng):
    """The truncated walk takes another way for each."""
    for i in range(1, 20):
        for j in (1, 2, 5, i):
            check(rng, 17, 64 * i - j % 2, 64 * j + i % 3 - 1, algorithm="block-fft", workspace_bytes=2500)


@pytest.mark.parametrize("modulus", [3, 257, 2**64 - 59])
@pytest.mark.parametrize("threads", [1, 3])
def test_more_blocks_than_roots(rng, modulus, threads):
    options = {"algorithm": "block-fft", "workspace_bytes": 80_000 * threads, "threads": threads}
    metrics = check_at_random(rng, modulus, 70_001, 61_000, **options)
    assert metrics.memory.recursion_depth > 0


@pytest.mark.parametrize("modulus", [3, 998244353, 2**61 - 1])
def test_a_square_transforms_its_input_once(rng, isa, modulus):
    a, options = residues(rng, modulus, 9000), {"algorithm": "block-fft", "workspace_bytes": 60_000}
    square, product = (
        check_polymul(residues(rng, modulus, 17_999), a, b, modulus, **options) for b in (a, a.copy())
    )
    assert square.operations.add < 0.9 * product.operations.add


@pytest.mark.parametrize("spec", ["GF(3^2)", "GF(7^3)", "GF(3^50)", "GF(2^127-1)", "Z/3^200"])
def test_larger_rings(rng, spec):
    oracle = Oracle(spec)
    for m, n in ((700, 1301), (3, 500)):
        c, a, b = (oracle.random(rng, (length,)) for length in (m + n - 1, m, n))
        oracle.check(mulacc.polymul_acc, c, a, b, algorithm="block-fft", alpha=-2, workspace_bytes=200_000)


@pytest.mark.parametrize("modulus", [3, 17, 2**61 - 1])
def test_the_work_is_quasi_linear(rng, modulus):
    def work(n):
        c, a, b = (residues(rng, modulus, length) for length in (2 * n - 1, n, n))
        counts = mulacc.polymul_acc(c, a, b, field=modulus, workspace_bytes=1 << 19, threads=1, verify=True)
        return np.sum([counts.operations.mul, counts.operations.add, counts.operations.sca])

    assert work(1 << 20) < 8 * work(1 << 18)


@pytest.mark.parametrize("blocks", [31, 32, 33, 67, 135])
@pytest.mark.parametrize(("modulus", "block", "workspace"), [(17, 512, 6000), (2**64 - 59, 256, 24_000)])
def test_blocks_in_groups_of_any_size(rng, blocks, modulus, block, workspace):
    """From 32 blocks on, the pieces of a split block move within its group, and some blocks are in none."""
    options = {"algorithm": "block-fft", "workspace_bytes": workspace}
    metrics = check_at_random(rng, modulus, block * blocks + 5, block * 37, **options)
    assert int(metrics.plan.split()[2]) >= blocks + 37


@pytest.mark.parametrize(("spec", "workspace"), [("GF(7^3)", 10_000), ("GF(2^127-1)", 40_000)])
def test_groups_of_blocks_in_larger_rings(rng, spec, workspace):
    oracle = Oracle(spec)
    c, a, b = (oracle.random(rng, (length,)) for length in (20_004, 20_000, 5))
    metrics = oracle.check(
        mulacc.polymul_acc, c, a, b, algorithm="block-fft", workspace_bytes=workspace, threads=1
    )
    assert int(metrics.plan.split()[2]) >= 32
