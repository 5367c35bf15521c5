"""The classical and Karatsuba kernels against the plain algorithms: results, and every count."""

import itertools

import pytest

import mulacc
from mulacc.paper import classical
from mulacc.paper.karatsuba import karatsuba
from tests.core.paper.counting import run_plain

PRIME = 2**31 - 1


def compare(rng, verb, shapes, plain, *arguments, **options):
    c, a, b = (rng.integers(PRIME, size=shape) for shape in shapes)
    wanted, counts = run_plain(plain, PRIME, c, a, b, *arguments)
    operations = verb(c, a, b, field=PRIME, workspace_bytes=0, **options).operations
    assert c.tolist() == wanted
    assert (operations.mul, operations.add, operations.sca) == (counts["mul"], counts["add"], 0), shapes


def test_classical_matrices(rng, isa):
    for m, k, n in itertools.product([1, 2, 5, 9], repeat=3):
        shapes = (m, n), (m, k), (k, n)
        compare(rng, mulacc.matmul_acc, shapes, classical.matrix_product, algorithm="classical")


def test_classical_polynomials(rng, isa):
    for m, n in itertools.product([1, 2, 5, 9, 33], repeat=2):
        compare(
            rng, mulacc.polymul_acc, (m + n - 1, m, n), classical.polynomial_product, algorithm="classical"
        )


@pytest.mark.parametrize("threshold", [1, 4])
def test_karatsuba_at_every_pair_of_lengths(rng, isa, threshold):
    options = {"algorithm": "karatsuba", "threshold": threshold}
    for n, m in itertools.combinations_with_replacement(range(1, 16), 2):
        compare(rng, mulacc.polymul_acc, (m + n - 1, m, n), karatsuba, threshold, **options)
