"""The oracle against galois and known answers, and its check against products that go wrong."""

import os
from fractions import Fraction

import numpy as np
import pytest

import mulacc
from tests.support.oracles import Oracle


@pytest.mark.skipif("MULACC_SANITIZED" in os.environ, reason="galois is slow to import")
@pytest.mark.parametrize("order", [251, 2**8, 7**3])
def test_it_agrees_with_galois(rng, order):
    import galois

    field, oracle = galois.GF(order, compile="python-calculate"), Oracle(f"GF({order})")
    c, a, b = rng.integers(order, size=(3, 4, 4))
    z, x, y = map(field, (c, a, b))
    assert oracle.add(a, b).tolist() == (x + y).tolist()
    assert oracle.multiply(a, b).tolist() == (x * y).tolist()
    assert oracle.expected("matmul", c, a, b, -9, 11) == (field(11) * z - field(9) * (x @ y)).tolist()
    assert oracle.element(Fraction(-2, 3)) == -(field(1) * 2) / (field(1) * 3)

    divisor = [*c[0].tolist(), 1]
    f, g, h = (galois.Poly(field(each), order="asc") for each in (a[0], b[0], divisor))
    product = oracle.polymul(a[0], b[0], 8)
    assert product.tolist() == (f * g).coefficients(8, "asc").tolist()
    assert oracle.remainder(product, divisor).tolist() == (f * g % h).coefficients(4, "asc").tolist()


def test_limbs_are_signed_over_the_integers_alone():
    limbs = np.array([[2**64 - 1, 2**64 - 1], [5, 1]], ">u8")
    assert Oracle("Z").values(limbs).tolist() == [-1, 2**64 + 5]
    assert Oracle("Z/2^128").values(limbs).tolist() == [2**128 - 1, 2**64 + 5]
    assert Oracle("Z/2^64").values(limbs).tolist() == limbs.tolist()


def test_batches_are_summed_into_c():
    a = [[[1, 2], [3, 4]], [[5, 6], [7, 8]]]
    assert Oracle("Z").expected("polymul", [1, 1, 1], a, [1, -1]) == [17, 5, -19]
    assert Oracle(7).expected("polymul", [[[0]], [[1]]], a, [1], modulo=[1, 1]) == [[[5]], [[6]]]


@pytest.mark.parametrize("spoilt", range(3))
def test_the_check_notices_one_wrong_entry_in_any_operand(spoilt):
    def matmul_acc(*operands, **options):
        metrics = mulacc.matmul_acc(*operands, **options)
        operands[spoilt][1, 0] ^= 1
        return metrics

    with pytest.raises(AssertionError):
        Oracle("aes").check(matmul_acc, *np.ones((3, 2, 2), np.uint8))
