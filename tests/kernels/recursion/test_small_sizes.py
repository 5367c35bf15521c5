"""Every recursive algorithm at every small size, down to single elements, and the paper's counts."""

import itertools

import pytest

from tests.support.oracles import WORD_MODULI, check_matmul, check_polymul, residues

STRICT = {"threshold": 1, "workspace_bytes": 0}


@pytest.mark.parametrize("algorithm", ["classical", "strassen-winograd"])
def test_matrices_of_every_small_shape(rng, algorithm):
    for (m, k, n), modulus in zip(itertools.product(range(10), repeat=3), itertools.cycle(WORD_MODULI)):
        c, a, b = (residues(rng, modulus, shape) for shape in ((m, n), (m, k), (k, n)))
        check_matmul(c, a, b, modulus, algorithm=algorithm, alpha=m - 2, beta=k - 2, verify=n == 5, **STRICT)


@pytest.mark.parametrize("algorithm", ["classical", "karatsuba"])
def test_polynomials_of_every_small_length(rng, algorithm):
    for (m, n), modulus in zip(itertools.product(range(35), repeat=2), itertools.cycle(WORD_MODULI)):
        c, a, b = (residues(rng, modulus, size) for size in (max(m + n - 1, 0) + m % 2, m, n))
        check_polymul(
            c, a, b, modulus, algorithm=algorithm, alpha=m - 2, beta=n - 2, verify=n % 9 == 0, **STRICT
        )


@pytest.mark.parametrize("k", range(6))
def test_strassen_winograd_counts(rng, k):
    c, a, b = (residues(rng, 101, (2**k, 2**k)) for _ in range(3))
    metrics = check_matmul(c, a, b, 101, algorithm="strassen-winograd", **STRICT)
    operations = metrics.operations
    assert (operations.mul, operations.add, operations.sca) == (7**k, 7 * 7**k - 6 * 4**k, 0)
    assert operations.classical_mul == 8**k
    assert metrics.memory.recursion_depth == k


def test_karatsuba_counts(rng):
    additions = 1
    for k in range(1, 9):
        additions = 3 * additions + 5 * 2**k - 2
        c, a, b = (residues(rng, 101, size) for size in (2 * 2**k - 1, 2**k, 2**k))
        operations = check_polymul(c, a, b, 101, algorithm="karatsuba", **STRICT).operations
        assert (operations.mul, operations.add, operations.sca) == (3**k, additions, 0)
