"""Over Z, whether a uint64 array holds limbs or values."""

import numpy as np
import pytest

import mulacc
from mulacc.fields.limbs import from_limbs

Z = mulacc.parse_field("Z")


def words(values):
    return np.array(values, np.uint64)


A, B = words([[1, 2], [3, 4]]), words([[5, 6], [7, 8]])


@pytest.mark.parametrize("dtype", [np.uint64, np.int64, object])
def test_the_shapes_say_values(dtype):
    for verb, inputs, expected in [
        (mulacc.matmul_acc, (A, B), [[19, 22], [43, 50]]),
        (mulacc.syrk_acc, (A,), [[5, 11], [11, 25]]),
        (mulacc.square_acc, (A,), [[7, 10], [15, 22]]),
        (mulacc.polymul_acc, (A[0], B[0]), [5, 16, 12]),
    ]:
        c = np.zeros(np.shape(expected), dtype)
        verb(c, *inputs, field="Z", verify=True)
        assert c.tolist() == expected


@pytest.mark.parametrize("dtype", ["<u8", ">u8"])
def test_values_past_63_bits_are_not_negative(dtype):
    a = words([[2**64 - 1, 2**63]]).astype(dtype)
    for c in (np.zeros((1, 1), object), np.zeros((1, 1, 3), np.uint64)):
        mulacc.matmul_acc(c, a, a.T, field="Z", limbs=False)
        assert Z.to_ints(c) == [[(2**64 - 1) ** 2 + 2**126]]
    c = words([[2**63]]).astype(dtype)
    mulacc.matmul_acc(c, a, np.array([[1], [-1]]), field="Z", limbs=False)
    assert c.tolist() == [[2**64 - 1]]
    for factor in (1, -2):
        with pytest.raises(mulacc.InvalidValue, match="which c cannot hold with dtype"):
            mulacc.matmul_acc(c, a, np.array([[factor], [0]]), field="Z", limbs=False)
    assert c.tolist() == [[2**64 - 1]]


def test_the_shapes_say_limbs():
    a, c = words([[1, 1], [2, 0], [3, 0]]), np.zeros((5, 4), np.uint64)
    mulacc.polymul_acc(c, a, a, field="Z")
    x = 2**64 + 1
    assert from_limbs(c).tolist() == [x * x, 4 * x, 6 * x + 4, 12, 9]
    objects = np.zeros(5, object)  # as values, they would be a summed batch in a c that is too long
    mulacc.polymul_acc(objects, a, a, field="Z")
    assert objects.tolist() == from_limbs(c).tolist()


def test_where_both_fit_the_option_settles_it():
    a, b = words([[[1, 0], [0, 0]], [[0, 0], [1, 0]]]), words([[[2, 0], [3, 0]], [[4, 0], [5, 0]]])

    def product(**options):
        c = np.zeros((2, 2), object)
        mulacc.matmul_acc(c, a, b, field="Z", **options)
        return c.tolist()

    with pytest.raises(mulacc.AmbiguousInput, match=r"a and b .* limbs=True or limbs=False"):
        product()
    assert product(limbs=True) == [[2, 3], [4, 5]]
    assert product(limbs=False) == (a.astype(int) @ b.astype(int)).sum(0).tolist()


def test_a_linear_accumulation():
    def add_three(out):
        out[...] = 3

    c = words([1, 2**63])
    mulacc.linear_acc(c, [[1], [2]], [add_three], field="Z")
    assert c.tolist() == [4, 2**63 + 6]
    c = words([[1, 1]])
    mulacc.linear_acc(c, [[2]], [add_three], field="Z", limbs=False)
    assert c.tolist() == [[7, 7]]
    with pytest.raises(mulacc.AmbiguousInput):
        mulacc.linear_acc(c, [[-1]], [add_three], field="Z")
    mulacc.linear_acc(c, [[-1]], [add_three], field="Z", limbs=True)
    assert c.tolist() == [[4, 4]]


def test_refusals():
    with pytest.raises(
        mulacc.ShapeMismatch, match=r"read as limbs; with it read as plain values, c has shape"
    ):
        mulacc.matmul_acc(np.zeros((3, 3), object), A, B, field="Z")
    with pytest.raises(mulacc.ShapeMismatch, match=r"read as limbs$"):
        mulacc.matmul_acc(np.zeros((2, 2), object), A, B, field="Z", limbs=True)
    with pytest.raises(mulacc.InvalidRequest, match="limbs must be True, False or None, not 2"):
        mulacc.matmul_acc(np.zeros((2, 2), object), A, B, field="Z", limbs=2)
    with pytest.raises(mulacc.InvalidRequest, match=r"an element of GF\(17\) is never limbs"):
        mulacc.matmul_acc(np.zeros((2, 2), object), A, B, field=17, limbs=True)
