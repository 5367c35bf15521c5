"""A field's own methods take any library's integers, and refuse what they would get wrong."""

from fractions import Fraction

import flint
import galois
import numpy as np
import pytest

from mulacc import AmbiguousInput, InvalidField, InvalidRequest, InvalidValue, TooLarge, parse_field
from tests.support.oracles import Oracle

GF7 = galois.GF(7, compile="python-calculate")


@pytest.mark.parametrize("spec", ["251", "babybear", "goldilocks", "GF(3^5)", "GF(65521^2)", "aes"])
def test_numpy_s_scalars_never_overflow(rng, spec):
    field, oracle = parse_field(spec), Oracle(spec)
    for x, y in field.random(rng, (20, 2)) | 1:
        if max(x, y) < field.order:
            u, v = int(x), int(y)
            assert field.multiply(x, y) == oracle.matmul([u], [v])
            assert field.add(x, y) == oracle.matmul([u, v], [1, 1])
            assert oracle.matmul([u, field.negative(x)], [1, 1]) == 0
            assert oracle.matmul([u], [field.inverse(x)]) == 1
            assert field.power(x, np.uint8(2)) == oracle.matmul([u], [u])
            assert oracle.matmul([field.power(x, np.int8(-128))], [field.power(u, 128)]) == 1
            assert field.multiply(-u, v) == field.negative(field.multiply(u, v))


def test_other_numbers_that_are_numpy_s():
    field = parse_field("babybear")
    assert field.root_of_unity(np.uint8(1)) == field.order - 1
    assert field.element(Fraction(np.int32(2**30), np.int32(3))) * 3 % field.order == 2**30


@pytest.mark.parametrize("spec", ["babybear", "aes", "Z"])
@pytest.mark.parametrize(
    ("value", "error"),
    [
        (np.uint32([3, 4]), InvalidValue),
        (2.0, InvalidValue),
        (np.poly1d([1, 2]), InvalidValue),
        (np.ma.array(3, mask=True), InvalidRequest),
        (GF7(3), InvalidField),
        (flint.nmod(3, 7), InvalidField),
    ],
)
def test_what_is_no_single_element_is_refused(spec, value, error):
    field = parse_field(spec)
    for call in (
        field.element,
        field.negative,
        field.inverse,
        lambda x: field.add(1, x),
        lambda x: field.multiply(x, x),
        lambda x: field.power(x, 2),
        lambda x: field.from_ints([x], (1,)),
    ):
        with pytest.raises(error):
            call(value)
    with pytest.raises(InvalidValue, match="exponent"):
        field.power(2, value)


def test_arrays_keep_their_field_and_their_mask():
    field, masked = parse_field(11), np.ma.array([1, 2], mask=[0, 1])
    for call in (field.reduce, field.to_ints, lambda x: field.from_ints(x, (2,))):
        with pytest.raises(InvalidField):
            call(GF7([1, 2]))
        with pytest.raises(InvalidRequest, match="mask"):
            call(masked)
    assert parse_field(7).from_ints(GF7([1, 6]), (2,)).tolist() == [1, 6]


@pytest.mark.parametrize("array", [np.ones((2, 3), np.uint64), np.ones((2, 4), np.uint32)])
def test_only_the_field_s_own_limbs_are_read_as_limbs(array):
    with pytest.raises(InvalidValue, match="4 uint64 limbs"):
        parse_field("bn254").to_ints(array)


def test_powers_that_do_not_exist():
    assert parse_field("Z").power(-3, 3) == -27
    for spec in ("Z", "Z/12"):
        with pytest.raises(InvalidValue, match="no inverse"):
            parse_field(spec).power(2, -1)
    with pytest.raises(TooLarge):
        parse_field("Z").power(2, 10**12)


def test_a_signed_byte_is_no_element_of_a_field_of_bytes():
    field, bytes_ = parse_field("aes"), np.int8([-54, 1])
    for call in (lambda: field.multiply(*bytes_), lambda: field.from_ints(bytes_, (2,))):
        with pytest.raises(AmbiguousInput, match="bits of 202"):
            call()
