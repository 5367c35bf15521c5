"""Small repeated calls that return their results take a native shortcut, and give what the long way does."""

import flint
import galois
import numpy as np
import pytest

import mulacc
from mulacc import linalg
from mulacc.running import returning
from tests.support.oracles import Oracle


@pytest.fixture
def long_ways(monkeypatch):
    """The calls that Python has computed."""
    calls = []
    returning._shortcuts.clear()
    for name in "_made", "_into_zeros":
        real = getattr(returning, name)
        monkeypatch.setattr(returning, name, lambda *given, real=real: calls.append(1) or real(*given))
    return calls


@pytest.mark.parametrize("spec", ["GF(2)", "GF(251)", "Z/2^64", "GF(2^8)", "GF(7^3)"])
@pytest.mark.parametrize(
    "shapes", [((4, 4), (4, 4)), ((3, 1, 2, 5), (2, 5, 3)), ((5,), (5, 2)), ((5,), (5,))]
)
def test_products(rng, isa, long_ways, spec, shapes):
    oracle, found = Oracle(spec), []
    for _ in range(3):
        a, b = (oracle.random(rng, shape) for shape in shapes)
        found.append((mulacc.matmul(a, b, field=spec), oracle.matmul(a, b)))
        found.append((mulacc.polymul(a, a, field=spec), oracle.polymul(a, a, 2 * a.shape[-1] - 1)))
    assert all(x.dtype == oracle.field.dtype and x.tolist() == np.asarray(y).tolist() for x, y in found)
    assert not long_ways


@pytest.mark.parametrize("p", [2, 7, 65521, 2**31 - 1, 2**64 - 59])
@pytest.mark.parametrize("n", [1, 2, 4, 13, 32])
def test_eliminations(rng, isa, long_ways, p, n):
    """The dtype of a may be too narrow for its inverse. Only a singular one takes the long way."""
    ring, singular = flint.fmpz_mod_ctx(p), 0
    for dtype in np.uint8, np.uint8, ">u8", ">u8":
        a, b = (rng.integers(min(p, 256), size=shape).astype(dtype) for shape in ((n, n), (n, 3)))
        matrix = flint.fmpz_mod_mat(a.T.tolist(), ring)
        det = linalg.det(a.T, field=p)
        assert type(det) is int and det == int(matrix.det())
        if not det:
            with pytest.raises(mulacc.Singular, match=f"rank {matrix.rank()},"):
                linalg.inv(a.T, field=p)
            singular += 1
            continue
        inverse = np.array([*map(int, matrix.inv().entries())], object).reshape(n, n)
        assert linalg.inv(a.T, field=p).tolist() == inverse.tolist()
        for right in b, b[:, 0]:
            assert linalg.solve(a.T, right, field=p).tolist() == (inverse @ right.astype(object) % p).tolist()
    assert len(long_ways) == singular


def test_batches_and_galois_arrays(long_ways):
    kind = galois.GF(2**8)
    a, b = kind([[[1, 2], [3, 4]], [[0, 7], [9, 1]]]), kind([5, 6])
    for _ in range(2):
        inverse, det, x = linalg.inv(a), linalg.det(a), linalg.solve(a, b)
        assert {type(each) for each in (inverse, det, x, linalg.det(a[0]))} == {kind}
        assert det.tolist() == [int(m[0, 0] * m[1, 1] - m[0, 1] * m[1, 0]) for m in a]
        assert np.array_equal(mulacc.matmul(a, inverse), [np.eye(2)] * 2)
        assert np.array_equal((a * x[:, None]).sum(2), [b, b])
    assert not long_ways


def test_what_a_shortcut_cannot_take_goes_the_long_way(long_ways):
    a, first = np.array([[1, 2], [3, 4]]), linalg.inv(np.array([[1, 2], [3, 4]]), field=7)
    assert linalg.inv(a - 7, field=7).tolist() == first.tolist() == [[5, 1], [5, 3]]
    assert mulacc.matmul(a - 7, first, field=7).tolist() == [[1, 0], [0, 1]]
    with pytest.raises(mulacc.InvalidValue, match=r"a\[0, 0\] is -6"):
        mulacc.matmul(a - 7, first, field=7, reduce=False)
    assert linalg.inv(a, field=7, metrics=True)[1].operations.mul
    assert np.shares_memory(linalg.inv(a, field=7, overwrite=True), a)
    assert len(long_ways) == 2
    assert not np.shares_memory(linalg.inv(a, field=7), linalg.inv(a, field=7))


@pytest.mark.parametrize("n", [2, 251, 2**32, 998244353, 2**63 - 25, 2**64 - 59, 2**64])
@pytest.mark.parametrize("dtype", ["i1", ">i4", "i8", "u8"])
def test_inputs_that_must_be_reduced(rng, long_ways, n, dtype):
    limits, field = np.iinfo(dtype), f"Z/{n}"
    for _ in range(2):
        a, b = (
            rng.integers(limits.min, limits.max, (4, 4), limits.dtype.newbyteorder("=")).astype(dtype)
            for _ in "ab"
        )
        a[0, :2] = limits.min, limits.max
        x, y, c = a.astype(object), b.astype(object), np.ones((4, 4), np.uint64)
        assert mulacc.mul(a, b, field=field).tolist() == (x * y % n).tolist()
        assert mulacc.matmul(a, a, field=field).tolist() == (x @ x % n).tolist()
        mulacc.matmul_acc(c, a, b, field=field, reduce=True)
        assert c.tolist() == ((1 + x @ y) % n).tolist() and a.tolist() == x.tolist()
    assert not long_ways or n == 1 << 8 * a.itemsize


def test_reduced_copies_hide_no_fault():
    a, c = np.full((2, 2), -1), np.zeros((2, 2), int)
    for _ in range(2):
        assert mulacc.matmul_acc(c, a, a, field=7, reduce=True).memory.workspace_bytes >= 4
    with pytest.raises(mulacc.Overlap):
        mulacc.matmul_acc(a, a, a, field=7, reduce=True)
    with pytest.raises(mulacc.InvalidValue, match=r"c\[0, 0\]"):
        mulacc.matmul_acc(c - 9, a, a, field=7, reduce=True)


@pytest.mark.parametrize("dtype", [np.uint8, np.int64])
def test_overwriting(long_ways, dtype):
    options = {"field": 7, "overwrite": True}
    for _ in range(2):
        a, b, x = np.array([[1, 2], [3, 4]], dtype), np.array([5, 6], dtype), np.arange(1, 7, dtype=dtype)
        assert linalg.det(a.copy(), **options) == 5
        assert np.shares_memory(linalg.solve(a.copy(), b, **options), b) and b.tolist() == [3, 1]
        assert np.shares_memory(linalg.inv(a, **options), a) and a.tolist() == [[5, 1], [5, 3]]
        assert np.shares_memory(mulacc.reciprocal(x, **options), x) and x.tolist() == [1, 4, 5, 2, 3, 6]
    assert not long_ways
    x[-1] = 0
    with pytest.raises(mulacc.Singular):
        mulacc.reciprocal(x, **options)
    assert x.tolist() == [1, 4, 5, 2, 3, 0]


def test_verified_elementwise_products(rng, long_ways):
    for shape in [(3, 5), (5,), (3, 1), ()] * 2:
        a, b = rng.integers(251, size=(3, 5)), rng.integers(251, size=shape)
        assert np.array_equal(mulacc.mul(a, np.asarray(b), field=251, verify=True), a * b % 251)
        mulacc.mul_acc(c := np.ones((3, 1), int), a, np.asarray(b), field=251, beta=2, verify=True)
        assert np.array_equal(c, (2 + (a * b).sum(1, keepdims=True)) % 251)
    assert not long_ways
