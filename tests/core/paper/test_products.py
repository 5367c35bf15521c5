"""The plain products against Python integers. `run_plain` checks the inputs and the memory."""

import itertools

import numpy as np
import pytest

from mulacc.errors import InvalidRequest, ShapeMismatch
from mulacc.paper import classical, fft, tft
from mulacc.paper.karatsuba import karatsuba
from tests.core.paper.counting import Machine, root_of_unity, run_plain, values
from tests.support.oracles import Oracle

PRIME = 257
PAIRS = list(itertools.combinations_with_replacement(range(1, 21), 2))


def check(rng, algorithm, m, n, *arguments, spare=0, sign=1):
    c, a, b = (rng.integers(PRIME, size=size).tolist() for size in (m + n - 1 + spare, m, n))
    found, counts = run_plain(algorithm, PRIME, c, a, b, *arguments)
    assert found == Oracle(PRIME).expected("polymul", c, a, b, alpha=sign), (m, n)
    return counts


def test_classical_polynomials(rng):
    for m, n in itertools.product(range(1, 8), repeat=2):
        counts = check(rng, classical.polynomial_product, m, n)
        assert counts["mul"] == counts["add"] == m * n


def test_classical_matrices(rng):
    for m, k, n in itertools.product(range(5), repeat=3):
        c, a, b = (rng.integers(PRIME, size=shape).astype(object) for shape in ((m, n), (m, k), (k, n)))
        found, counts = run_plain(classical.matrix_product, PRIME, c, a, b)
        assert found == Oracle(PRIME).expected("matmul", c, a, b)
        assert counts["mul"] == counts["add"] == m * k * n


@pytest.mark.parametrize(("threshold", "sign"), [(1, 1), (0, -1), (4, 1)])
def test_karatsuba_at_every_pair_of_lengths(rng, threshold, sign):
    for n, m in PAIRS:
        check(rng, karatsuba, m, n, threshold, sign, sign=sign)


def test_karatsuba_counts(rng):
    additions = 1
    for k in range(1, 7):
        additions = 3 * additions + 5 * 2**k - 2
        counts = check(rng, karatsuba, 2**k, 2**k)
        assert (counts["mul"], counts["add"], counts["sca"]) == (3**k, additions, 0)
    assert check(rng, karatsuba, 3, 3)["mul"] == 9


@pytest.mark.parametrize("levels", range(8))
def test_fft_at_every_length_that_has_a_root(rng, levels):
    n = 2**levels
    assert check(rng, fft.fft_product, n, n, root_of_unity(PRIME, levels + 1), spare=1)["mul"] == 2 * n


@pytest.mark.parametrize("surplus", [0, 2])
def test_tft_at_every_pair_of_lengths(rng, surplus):
    for m, n in PAIRS:
        p = (m + n - 2).bit_length() + surplus
        assert check(rng, tft.tft_product, m, n, root_of_unity(PRIME, p), p)["mul"] == m + n - 1


def test_the_transforms_give_values_in_bit_reversed_order(rng):
    p, omega = 5, root_of_unity(PRIME, 5)
    points = [pow(omega.value, int(f"{i:05b}"[::-1], 2), PRIME) for i in range(32)]
    for length in range(1, 33):
        f = rng.integers(PRIME, size=length).tolist()
        wanted = [sum(y * x**i for i, y in enumerate(f)) % PRIME for x in points]
        (whole,) = Machine(PRIME).load(f)
        tft.tft(whole, omega, p)
        assert values(whole) == wanted[:length]
        for ell in range(length.bit_length()):
            (part,), k = Machine(PRIME).load(f), int(rng.integers(32 >> ell))
            tft.part_tft(part, k, ell, omega, p)
            assert values(part[: 2**ell]) == wanted[k << ell : k + 1 << ell]


def test_a_copy_would_be_noticed():
    def through_a_copy(c, a, b):
        c += a * b

    with pytest.raises(AssertionError):
        run_plain(through_a_copy, PRIME, *[[1] * 8] * 3)


@pytest.mark.parametrize(
    ("algorithm", "lengths", "arguments", "cause"),
    [
        (karatsuba, (4, 2, 3), (), "b may be neither empty nor longer"),
        (karatsuba, (2, 3, 0), (), "b may be neither empty nor longer"),
        (karatsuba, (4, 2, 2), (), "must have 3"),
        (fft.fft_product, (3, 2, 2), (1j,), "must have 4"),
        (fft.fft_product, (6, 3, 3), (1j,), "power of two"),
        (fft.fft_product, (6, 2, 4), (1j,), "one length"),
        (tft.tft_product, (4, 3, 2), (1j, 2), "a may be neither empty nor longer"),
        (tft.tft_product, (5, 3, 3), (1j, 2), "too few points"),
    ],
)
def test_wrong_operands_are_refused_unchanged(algorithm, lengths, arguments, cause):
    operands = [np.ones(length, complex) for length in lengths]
    with pytest.raises(ShapeMismatch, match=cause):
        algorithm(*operands, *arguments)
    assert all((operand == 1).all() for operand in operands)
    with pytest.raises(InvalidRequest, match="NumPy arrays"):
        algorithm(*map(list, operands), *arguments)
