"""Sparse factors, against their dense forms in the oracle."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp

import mulacc
from mulacc.running import execution
from tests.support.oracles import FAMILIES, Oracle

RINGS = ["2", "65521", "Z/2^32", "2^61-1", *FAMILIES]


def sparse(rng, oracle, shape, format="csr", density=0.2):
    top = min(oracle.field.order or 2**62, 2**62)
    dense = rng.integers(top, size=shape) * (rng.random(shape) < density)
    return sp.coo_array(dense).asformat(format), dense


def check(oracle, c, a, b, x, y, **options):
    expected = oracle.expected("matmul", c, x, y, options.get("alpha", 1), options.get("beta", 1))
    metrics = mulacc.matmul_acc(c, a, b, field=oracle.field, verify=True, **options)
    assert oracle.values(c).tolist() == expected
    return metrics


@pytest.mark.parametrize("format", ["csr", "csc", "coo"])
@pytest.mark.parametrize("spec", RINGS)
def test_either_factor(rng, spec, format):
    oracle = Oracle(spec)
    s, dense = sparse(rng, oracle, (9, 13), format)
    for n in ((), (3,), (30,)):
        b, a = oracle.random(rng, (13, *n)), oracle.random(rng, (*n, 9))
        metrics = check(oracle, oracle.random(rng, (9, *n)), s, b, dense, b, alpha=-1, beta=1)
        assert not oracle.p or metrics.operations.mul == s.nnz * np.prod(n)
        check(oracle, oracle.random(rng, (*n, 13)), a, s, a, dense, alpha=5, beta=0, workspace_bytes=0)
    b = oracle.random(rng, (2, 13, 4))
    check(oracle, oracle.random(rng, (9, 4)), s, b, dense, b)
    for other in ("csr", "csc", "coo"):
        t, right = sparse(rng, oracle, (13, 7), other)
        check(oracle, oracle.random(rng, (9, 7)), s, t, dense, right, alpha=3)


@pytest.mark.parametrize("format", ["csr", "csc", "coo"])
@pytest.mark.parametrize("n", [2, 2**16, 2**32, 2**64 - 59])
def test_long_lines_and_empty_ones_of_the_largest_values(rng, n, format):
    dense = np.zeros((1100, 2300), np.uint64)
    dense[[0, 511, 512, 1099]], dense[:, [3, 1024]] = n - 1, n - 1
    dense[600:700] = 0
    x, matrix = np.full(2300, n - 1, np.uint64), sp.coo_array(dense).asformat(format)
    for vector in (x, x.astype(">u8"), np.repeat(x, 2)[::2]):
        result = mulacc.matmul(matrix, vector, field=f"Z/{n}", threads=2)
        assert result.tolist() == [int(count) % n for count in (dense != 0).sum(axis=1)]


@pytest.mark.parametrize("triangle", ["both", "lower", "upper"])
def test_symmetric_products(rng, triangle):
    oracle = Oracle("251")
    s, dense = sparse(rng, oracle, (12, 12))
    c = oracle.random(rng, (12, 12))
    mask = {"both": np.ones, "lower": lambda n: np.tri(*n), "upper": lambda n: np.tri(*n).T}[triangle](
        c.shape
    )
    expected = np.where(mask, (2 * c.astype(int) + dense @ dense.T) % 251, c)
    mulacc.syrk_acc(c, s, field=251, triangle=triangle, beta=2, verify=True)
    assert np.array_equal(c, expected)
    mulacc.square_acc(c, s, field=251, beta=0, verify=True)
    assert np.array_equal(c, dense @ dense % 251)


@pytest.mark.parametrize("format", ["coo", "lil", "dok", "dia", "bsr"])
@pytest.mark.parametrize("dtype", [bool, np.int8, float])
def test_every_format_and_dtype(format, dtype):
    matrix = sp.csr_matrix(np.array([[1, 0, 1], [0, 0, 1]], dtype)).asformat(format)
    assert mulacc.matmul(matrix, [1, 2, 3], field=5).tolist() == [4, 3]


def test_repeated_entries_are_as_scipy_has_them():
    for dtype in (int, bool):
        matrix = sp.csr_array((np.ones(2, dtype), [0, 0], [0, 2]), shape=(1, 1))
        assert mulacc.matmul(matrix, [1], field=5).tolist() == [int(matrix.toarray()[0, 0])]


def test_nothing_is_made_dense():
    n = 1 << 20
    c, x = np.zeros(n, np.uint8), np.ones(n, np.uint8)
    identity = sp.identity(n, np.uint8, "csr")
    assert mulacc.matmul_acc(c, identity, x, field=2).memory.workspace_bytes == 0
    assert c.all()
    assert mulacc.matmul(sp.csr_array((3, 4)), np.ones((4, 2), int), field=2).tolist() == [[0, 0]] * 3


def test_refusals_name_the_place():
    c, x = np.zeros(2, int), np.ones(3, int)
    for value, complaint, kind in ((-1, "reduce=True", sp.csc_array), (0.5, "no integer", sp.coo_array)):
        with pytest.raises(mulacc.InvalidValue, match=rf"a\[1, 2\] is {value}.*{complaint}") as refusal:
            mulacc.matmul_acc(c, kind([[1, 0, 0], [0, 0, value]]), x, field=7)
        assert refusal.value.pointer == "/a/1/2"
    matrix = sp.csr_array([[1, 0, 0], [0, 0, 1]])
    with pytest.raises(mulacc.ShapeMismatch, match="b has 2 entries but a has 3 columns"):
        mulacc.matmul_acc(c, matrix, x[:2], field=7)
    with pytest.raises(mulacc.AlgorithmNotApplicable, match="sparse"):
        mulacc.matmul_acc(c, matrix, x, field=7, algorithm="strassen-winograd")
    with pytest.raises(mulacc.InvalidRequest, match="toarray"):
        mulacc.polymul(matrix, x, field=7)
    for array, index, value in ((matrix.indices, 1, 3), (matrix.indices, 1, -1), (matrix.indptr, 1, 3)):
        array[index], before = value, array[index]
        with pytest.raises(mulacc.InvalidValue, match="damaged"):
            mulacc.matmul_acc(c, matrix, x, field=7)
        array[index] = before
    assert not c.any()


def test_verify_sees_a_wrong_entry(monkeypatch):
    c, right = np.zeros(2, int), execution.run_work

    def wrong(*arguments):
        metrics = right(*arguments)
        c[1] ^= 1
        return metrics

    monkeypatch.setattr(execution, "run_work", wrong)
    monkeypatch.setattr(execution.PreparedKernel, "shortcut", lambda self: None)
    with pytest.raises(mulacc.VerificationFailed):
        mulacc.matmul_acc(c, sp.csr_array([[1, 0], [0, 2]]), [1, 1], field=7, verify=True)


@pytest.mark.parametrize("modulus", [2, 256, 65521, 2**31 - 1])
@pytest.mark.parametrize("workspace", [0, None])
def test_a_long_vector_of_wide_words(rng, modulus, workspace):
    """With workspace, it is read from a narrow copy."""
    rows, cols = rng.integers(50, size=400), rng.choice(40_000, 400, replace=False)
    values, b, c = (rng.integers(modulus, size=length) for length in (400, 40_000, 50))
    expected = c.astype(object)
    np.add.at(expected, rows, values.astype(object) * b[cols].astype(object))
    a = sp.csr_array((values, (rows, cols)), (50, 40_000))
    metrics = mulacc.matmul_acc(c, a, b, field=f"Z/{modulus}", workspace_bytes=workspace)
    assert c.tolist() == (expected % modulus).tolist()
    assert (metrics.memory.workspace_bytes >= len(b)) == (workspace is None)


@pytest.mark.parametrize("spec", ["GF(2)", "GF(65521)", "GF(2^127-1)", "Z"])
@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil"])
def test_a_fixed_one_stays_sparse(rng, spec, form):
    places = rng.integers(6, size=(2, 25))
    given = sp.coo_array((rng.integers(-9, 9, 25), (*places,)), (6, 6)).asformat(form)
    dense, x = given.toarray(), rng.integers(9, size=(6, 6))
    a = mulacc.fixed(given, field=spec, reduce=True)
    given *= 0
    for each in a, pickle.loads(pickle.dumps(a)):
        size = each.nbytes
        for ours, plain in ((each, x), (dense, x)), ((x, each), (x, dense)), ((each, each), (dense, dense)):
            product, metrics = mulacc.matmul(*ours, metrics=True)
            assert "sparse" in metrics.plan and product.tolist() == mulacc.matmul(*plain, field=spec).tolist()
        assert spec == "Z" or mulacc.linalg.rank(each) == mulacc.linalg.rank(dense, field=spec)
        assert each.shape == (6, 6) and each.nbytes == size
        assert mulacc.polymul(each, [1, 1]).tolist() == mulacc.polymul(dense, [1, 1], field=spec).tolist()


def test_a_fixed_one_of_a_huge_shape():
    matrix = sp.coo_array(([2.0], ([7], [9])), (10**6, 10**6))
    a = mulacc.fixed(matrix, field=3)
    assert a.nbytes < 100
    assert np.flatnonzero(mulacc.matmul(a, np.ones(10**6, np.uint8))).tolist() == [7]
    with pytest.raises(mulacc.InvalidValue, match=r"values\[7, 9\]"):
        mulacc.fixed(matrix, field=2)
    with pytest.raises(mulacc.TooLarge):
        np.asarray(a)


@pytest.mark.parametrize("dtype", [np.int64, np.float64])
@pytest.mark.parametrize("last", [1, 2])
def test_many_values_that_are_ones(rng, dtype, last):
    n = 140_000
    values = np.append(np.ones(n - 1, dtype), dtype(last))
    a = sp.csr_array((values, rng.integers(50, size=n), np.arange(0, n + 1, 1000)), (140, 50))
    x = rng.integers(2, size=(50, 5))
    for p in 2, 251:
        assert np.array_equal(mulacc.matmul(a, x, field=p, verify=True), a @ x % p)
