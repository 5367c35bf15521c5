import os

import numpy as np
import pytest

from mulacc import matmul_acc, polymul_acc
from mulacc.errors import InvalidField
from mulacc.fields import parse_field

pytestmark = pytest.mark.skipif("MULACC_SANITIZED" in os.environ, reason="galois is slow to import")


@pytest.fixture(scope="module")
def make():
    import galois

    return lambda order, **options: galois.GF(order, compile="python-calculate", **options)


@pytest.mark.parametrize("order", [2, 31, 2**8, 7**3, 2**65, 2**89 - 1])
def test_galois_arrays_bring_their_field(make, order):
    field = make(order)
    assert parse_field(field) == parse_field(f"GF({order})")
    c, a, b = (field.Random(shape, seed=seed) for seed, shape in enumerate([(2, 4), (2, 3), (3, 4)]))
    alpha = field(order - 1)
    expected = c + alpha * np.add.reduce(a[:, :, None] * b, axis=1)
    matmul_acc(c, a, b, alpha=alpha)
    assert type(c) is field
    assert np.array_equal(c, expected)


def test_operands_from_different_fields_are_refused(make):
    usual, aes = make(2**8), make(2**8, irreducible_poly=0x11B, primitive_element=3, verify=False)
    assert parse_field(aes) == parse_field("aes")
    assert parse_field(aes).irreducible_poly == str(aes.irreducible_poly)
    with pytest.raises(InvalidField, match=r"b is over GF\(2\^8, "):
        polymul_acc(usual([0]), usual([1]), aes([1]))
