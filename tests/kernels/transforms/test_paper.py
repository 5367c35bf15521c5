"""The kernels for the paper's fft and tft, against integers and against the plain algorithms."""

import itertools

import numpy as np
import pytest

import mulacc
from mulacc import prepare_polymul
from mulacc.errors import AlgorithmNotApplicable
from mulacc.paper.fft import fft_product
from mulacc.paper.tft import tft_product
from tests.core.paper.counting import root_of_unity, run_plain
from tests.kernels.transforms.operands import FFT_PRIMES, check, check_at_random, operands


@pytest.mark.parametrize("prime", [998244353, FFT_PRIMES[-1]])
def test_tft_at_every_small_pair_of_lengths(rng, isa, prime):
    for m, n in itertools.product(range(1, 21), repeat=2):
        metrics = check(rng, prime, m, n, algorithm="tft", workspace_bytes=0)
        assert metrics.operations.mul == m + n - 1


@pytest.mark.parametrize("prime", FFT_PRIMES)
def test_fft_agrees_with_the_plain_algorithm(rng, isa, prime):
    for levels in range(7):
        n = 1 << levels
        c, a, b = operands(rng, prime, n, n)
        wanted, plain = run_plain(
            fft_product, prime, [*c.tolist(), 0], a, b, root_of_unity(prime, levels + 1)
        )
        operations = mulacc.polymul_acc(c, a, b, field=prime, algorithm="fft", workspace_bytes=0).operations
        assert [*c.tolist(), 0] == wanted
        # The kernel's twiddles include the four twists, and it counts no division by a length.
        assert (operations.mul, operations.add, operations.sca) == (
            plain["mul"],
            plain["add"],
            plain["root"] - 4 * n,
        )


@pytest.mark.parametrize("prime", FFT_PRIMES)
def test_tft_agrees_with_the_plain_algorithm(rng, isa, prime):
    for m, n in [(1, 1), (1, 9), (3, 21), (16, 17), (17, 17), np.sort(rng.integers(1, 50, 2)).tolist()]:
        c, a, b = operands(rng, prime, m, n)
        wanted, plain = run_plain(tft_product, prime, c, a, b, root_of_unity(prime, 7), 7)
        operations = mulacc.polymul_acc(c, a, b, field=prime, algorithm="tft", workspace_bytes=0).operations
        # The kernel's neighbouring blocks share their folds, so only the products are as many.
        assert (c.tolist(), operations.mul) == (wanted, plain["mul"])


@pytest.mark.parametrize("prime", FFT_PRIMES)
def test_long_operands_in_any_layout(rng, isa, prime):
    for m, n in [(4096, 4096), (1, 3000), (37, 5000), (1025, 1024), *rng.integers(30, 3000, (3, 2)).tolist()]:
        check_at_random(rng, prime, m, n, algorithm="tft", workspace_bytes=0)
    for n in (1, 16, 32, 2048):
        check_at_random(rng, prime, n, n, algorithm="fft", workspace_bytes=0)


@pytest.mark.parametrize("levels", [0, 1, 3, 5, 6, 10, 14])
@pytest.mark.parametrize("threads", [1, 2])
def test_fft_is_two_transforms_of_size_2n_and_eight_of_size_n(rng, isa, levels, threads):
    n = 1 << levels
    operations = check(rng, 998244353, n, n, algorithm="fft", workspace_bytes=0, threads=threads).operations
    butterflies = 2 * n * (levels + 1) + 8 * n * levels // 2
    assert (operations.mul, operations.add, operations.sca) == (2 * n, 2 * butterflies + 2 * n, butterflies)


@pytest.mark.parametrize(
    ("prime", "order"), [(3, 2), (17, 16), (97, 32), (257, 256), (3329, 256), (12289, 4096)]
)
def test_every_root_of_a_small_prime_is_usable(rng, isa, prime, order):
    check(rng, prime, order // 2, order // 2, algorithm="fft")
    check(rng, prime, order // 2, order // 2 + 1, algorithm="tft")
    check(rng, prime, order // 2, order // 2 + 1, workspace_bytes=0)
    with pytest.raises(AlgorithmNotApplicable, match="root of unity of order"):
        check(rng, prime, order // 2 + 1, order // 2 + 1, algorithm="tft")


def test_one_coefficient_needs_no_root(rng):
    check(rng, 2**64, 1, 1, algorithm="tft", alpha=3)


@pytest.mark.parametrize(
    ("modulus", "lengths", "options", "cause"),
    [
        (998244353, (4, 8), {"algorithm": "fft"}, "equal lengths"),
        (998244353, (6, 6), {"algorithm": "fft"}, "power of two"),
        (2**32, (4, 4), {"algorithm": "fft"}, "is no field"),
        (998244353, (4, 4), {"algorithm": "tft", "borrow": False}, "borrows"),
        (2**61 - 1, (4, 4), {"algorithm": "block-fft", "borrow": False}, "borrows"),
        (2**61 - 1, (4, 4), {"algorithm": "block-fft", "workspace_bytes": 0}, "bytes of workspace"),
        (2**64, (4, 4), {"algorithm": "block-fft"}, "multiple of 2"),
        (2**64, (900, 900), {"algorithm": "multi-prime-fft", "workspace_bytes": 4096}, "bytes of workspace"),
    ],
)
def test_refusals_name_the_cause(rng, modulus, lengths, options, cause):
    c, a, b = operands(rng, modulus, *lengths)
    before = c.copy()
    with pytest.raises(AlgorithmNotApplicable, match=cause):
        mulacc.polymul_acc(c, a, b, field=f"Z/{modulus}", **options)
    assert (c == before).all()


@pytest.mark.parametrize("algorithm", ["auto", "classical", "fft", "tft", "multi-prime-fft", "block-fft"])
def test_a_huge_batch_of_tiny_products_is_priced_as_such(algorithm):
    c, a, b = (np.zeros(shape, np.uint32) for shape in ((1,), (10_000, 1, 1), (100_000, 1)))
    least = 0.1 if algorithm == "auto" else 1  # which takes them element by element
    assert prepare_polymul(c, a, b, field=998244353, algorithm=algorithm).cost > least
