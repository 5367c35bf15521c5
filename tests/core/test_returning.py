"""`matmul` and `polymul`."""

import galois
import numpy as np
import pytest

import mulacc
from tests.support.oracles import Oracle

DTYPES = {"2": "u1", "257": "u2", "Z/2^32": "u4", "2^64-59": "u8", "bn254": "O", "Z": "O"}


@pytest.mark.parametrize("spec", DTYPES)
def test_any_integers_are_reduced_and_left_as_they_are(rng, spec):
    oracle = Oracle(spec)
    a, b = rng.integers(-(2**62), 2**62, (2, 3, 4)), rng.integers(-1, 2, (4, 5), np.int8)
    huge, before = (b.astype(object) << 600) + 1, a.copy()
    for y in (b, huge):
        result = mulacc.matmul(a, y.tolist(), field=spec, verify=True)
        assert result.dtype == DTYPES[spec]
        assert result.tolist() == oracle.matmul(a, y).tolist()
        assert mulacc.polymul(a, y[0], field=spec).tolist() == oracle.polymul(a, y[0], 8).tolist()
        remainder = oracle.remainder(oracle.polymul(a, y[0], 8), [1, 0, 0, 1])
        assert mulacc.polymul(a, y[0], field=spec, modulo="x^3+1").tolist() == remainder.tolist()
    assert np.array_equal(a, before)


def test_vectors_and_empty_operands():
    assert mulacc.matmul([1, 2], [3, 4], field=7) == 4
    assert mulacc.polymul([], [1, 2], field=7).shape == (0,)
    assert mulacc.matmul(np.zeros((2, 0)), np.zeros((0, 3)), field=7).tolist() == [[0] * 3] * 2


def test_limbs():
    field = mulacc.parse_field("bn254")
    assert mulacc.polymul(~field.zeros((1,)), field.from_ints([2], (1,)), field=field) == [
        (2**257 - 2) % field.order
    ]
    words = np.array([[1, 2], [3, 4]], np.uint64)
    with pytest.raises(mulacc.AmbiguousInput, match="limbs"):
        mulacc.matmul(words, words, field="Z")
    assert mulacc.matmul(words, words, field="Z", limbs=False).tolist() == [[7, 10], [15, 22]]
    assert mulacc.matmul(words, words, field="Z", limbs=True) == (1 + 2**65) ** 2 + (3 + 2**66) ** 2


@pytest.mark.parametrize("order", [2**8, 7**3, 2**89 - 1])
def test_galois_operands_give_galois_results(order):
    field = galois.GF(order, compile="python-calculate")
    a, b = field.Random((2, 3, 3), seed=1)
    result = mulacc.matmul(a, b)
    assert type(result) is field
    assert np.array_equal(result, a @ b)
    f, g = galois.Poly(a[0]), galois.Poly(b[0])
    assert mulacc.polymul(f, g) == f * g
    assert mulacc.polymul(f, g, modulo="x^2+1") == f * g % galois.Poly([1, 0, 1], field=field)


def test_refusals():
    with pytest.raises(mulacc.ShapeMismatch, match="b has 1 rows but a has 2 columns"):
        mulacc.matmul([[1, 2]], [[1, 2]], field=7)
    with pytest.raises(mulacc.InvalidValue, match="b: 256 is no element"):
        mulacc.polymul([1], [256], field="aes")
    with pytest.raises(mulacc.InvalidField, match="field is missing"):
        mulacc.matmul([[1]], [[1]])
    with pytest.raises(mulacc.TooLarge, match="pass an array"):
        mulacc.polymul("x^4000000000", [1], field=7)
    with pytest.raises(TypeError, match="beta"):
        mulacc.matmul([[1]], [[1]], field=7, beta=2)
