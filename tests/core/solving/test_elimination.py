"""`mulacc.linalg`, against python-flint and `galois`."""

import threading

import flint
import galois
import numpy as np
import pytest

import mulacc
from mulacc import linalg
from mulacc.solving import elimination
from mulacc.verbs import elimination as verbs
from mulacc.verbs import solve
from tests.support.oracles import Oracle

PRIMES = [2, 3, 251, 2**31 - 1, 2**64 - 59, 2**127 - 1]
SHAPES = [(1, 1), (5, 3), (3, 70), (70, 3), (65, 65), (150, 131), (100, 200)]


def matrices(rng, oracle, m, n):
    """Random; of low rank, with pivots and independent rows anywhere; with zero blocks; a permutation."""
    field = oracle.field
    yield oracle.random(rng, (m, n))
    for rank in {min(m, n) // 2, min(m, n) - 1}:
        left, right = (
            oracle.values(oracle.random(rng, (m, rank))),
            oracle.values(oracle.random(rng, (rank, n))),
        )
        left[np.arange(m)[:, None] < np.sort(rng.choice(m, rank, replace=False))] = 0
        right[np.arange(n) < rng.choice(n, rank, replace=False)[:, None]] = 0
        yield field.reduce(oracle.matmul(left, right))
    corner = oracle.random(rng, (m, n))
    corner[: m // 2, : n // 2] = 0
    yield corner
    yield field.reduce(rng.permutation(np.eye(m, n, dtype=int)))


def by_flint(values, p):
    m, n = values.shape
    return flint.fmpz_mod_mat(m, n, values.ravel().tolist(), flint.fmpz_mod_ctx(p))


def rows_of(matrix):
    return [list(map(int, row)) for row in matrix.tolist()]


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("p", PRIMES)
def test_against_flint(rng, p, shape):
    oracle, (m, n) = Oracle(p), shape
    for a in matrices(rng, oracle, m, n):
        values, options = oracle.values(a), {"field": p, "verify": True}
        theirs = by_flint(values, p)
        form, rank = theirs.rref()
        assert linalg.rank(a, **options) == rank
        assert linalg.rref(a, **options).tolist() == rows_of(form)

        basis = linalg.null_space(a, **options).astype(object)
        assert basis.shape == (n - rank, n) and not oracle.matmul(values, basis.T).any()
        assert rows_of(by_flint(basis, p).rref()[0]) == basis.tolist()

        b = oracle.matmul(values, oracle.random(rng, (n, 2)))
        assert oracle.matmul(values, linalg.solve(a, b, **options).astype(object)).tolist() == b.tolist()
        b = oracle.values(oracle.random(rng, (m,)))
        if by_flint(np.column_stack([values, b]), p).rank() > rank:
            with pytest.raises(mulacc.Singular, match=f"rank {rank},"):
                linalg.solve(a, b, **options)

        if m == n:
            assert linalg.det(a, **options) == int(theirs.det())
        if m == n == rank:
            assert linalg.inv(a, **options).tolist() == rows_of(theirs.inv())
        elif m == n:
            with pytest.raises(mulacc.Singular, match=f"rank {rank}, not {n}"):
                linalg.inv(a, **options)
        assert np.array_equal(oracle.values(a), values)


@pytest.mark.parametrize("order", [2**8, 7**3, 2**16])
def test_against_galois(rng, order):
    field = galois.GF(order, compile="python-calculate")
    for values in matrices(rng, Oracle(field), 9, 9):
        a = field(values)
        assert linalg.rank(a) == np.linalg.matrix_rank(a) and linalg.det(a) == np.linalg.det(a)
        for ours, theirs in ((linalg.rref(a), a.row_reduce()), (linalg.null_space(a), a.null_space())):
            assert type(ours) is field and np.array_equal(ours, theirs)
        if linalg.det(a):
            inverse = np.linalg.inv(a)
            assert np.array_equal(linalg.inv(a, overwrite=True), inverse) and np.array_equal(a, inverse)


def invertible(rng, oracle, n):
    while linalg.rank(a := oracle.random(rng, (n, n)), field=oracle.field) < n:
        pass
    return a


@pytest.mark.parametrize("workspace", [0, 20_000, None])
@pytest.mark.parametrize("spec", ["2", "65521", "2^61-1", "GF(2^8)", "GF(7^3)", "GF(2^64)", "bn254"])
def test_an_inverse_where_it_lies(isa, rng, spec, workspace):
    oracle, n = Oracle(spec), 37 if spec in ("GF(2^64)", "bn254") else 135
    a = invertible(rng, oracle, n)
    stored = np.asfortranarray(a.astype(">u8")) if workspace else a.copy()
    inverse, metrics = linalg.inv(stored, field=spec, overwrite=True, workspace_bytes=workspace, metrics=True)
    assert np.shares_memory(inverse, stored) and metrics.memory.workspace_bytes <= (
        8 << 20 if workspace is None else workspace
    )
    assert n**3 / 8 < metrics.operations.mul < 3 * n**3 and metrics.operations.classical_mul == n**3
    x = oracle.random(rng, (n,))
    assert oracle.matmul(a, oracle.matmul(inverse, x)).tolist() == oracle.values(x).tolist()


def test_products_by_strassen_take_any_size_that_they_meet(rng):
    a = invertible(rng, Oracle(2**61 - 1), 1101)
    _, metrics = linalg.inv(a, field=2**61 - 1, overwrite=True, verify=True, metrics=True, workspace_bytes=0)
    assert metrics.algorithm == "strassen-winograd" and metrics.verified


def test_results_are_views_where_they_fit():
    def operands():
        return np.array([[1, 2], [2, 4], [0, 0]]), np.array([3, 6, 0])

    a, b = operands()
    x = linalg.solve(a, b, field=7, overwrite=True)
    assert x.tolist() == [3, 0] and np.shares_memory(x, b)
    a, _ = operands()
    basis = linalg.null_space(a, field=7, overwrite=True)
    assert basis.tolist() == [[1, 3]] and np.shares_memory(basis, a)
    a = np.array([[1, 2], [3, 4]], np.int8)
    assert linalg.solve(a, a, field=7, overwrite=True).tolist() == [[1, 0], [0, 1]]
    assert linalg.rank(a, field=7, metrics=True)[1].memory.workspace_bytes == 4


@pytest.mark.parametrize(
    ("dtype", "field"), [(int, 7), (">i2", 7), (object, 7), (object, 2**127 - 1), (np.int8, "GF(7^2)")]
)
def test_an_overwritten_operand_becomes_the_result_though_it_needs_converting(dtype, field):
    options = {"field": field, "coefficients": field == "GF(7^2)"}

    def array(values):
        values = np.array(values, dtype)
        return np.stack([values, 0 * values], -1) if options["coefficients"] else values

    p = mulacc.parse_field(field).characteristic
    a, b, x, series = array([[1, -2], [-1, 3]]), array([-1, 2]), array([-1, 0, 1]), array([1, -1, 0])
    linalg.solve(a.copy(), b, overwrite=True, **options)
    linalg.inv(a, overwrite=True, **options)
    mulacc.polydivmod(x, array([1, 1]), overwrite=True, **options)
    mulacc.series_divide(series, array([1, 1]), overwrite=True, **options)
    for found, expected in (a, [[3, 2], [1, 1]]), (b, [1, 1]), (x, [0, p - 1, 1]), (series, [1, p - 2, 2]):
        assert found.tolist() == array(expected).tolist()


@pytest.mark.parametrize(
    ("a", "field", "cause"),
    [
        (np.array([[1, 2], [3, 4]], np.int8), 257, "dtype int8, which cannot hold"),
        (np.array([[1, 2], [3, 4]]), 2**127 - 1, "a is int64"),
        (np.array([[1.0, 2], [3, 4]]), 7, "integer dtype"),
        (np.frombuffer(bytes([1, 2, 3, 4]), np.uint8).reshape(2, 2), 7, "read-only"),
        ([[1, 2], [3, 4]], 7, "NumPy array, not list"),
    ],
)
def test_one_that_cannot_is_refused(a, field, cause):
    with pytest.raises(mulacc.MulaccError, match=f"with overwrite, a becomes the result, but .*{cause}"):
        linalg.inv(a, field=field, overwrite=True)
    assert np.array_equal(a, [[1, 2], [3, 4]])


def test_singular_says_what_it_has_spoilt():
    with pytest.raises(mulacc.Singular, match=r"rank 1, not 2\. a may be partly updated"):
        linalg.inv(np.array([[2, 3], [4, 6]]), field=7, overwrite=True)
    with pytest.raises(mulacc.Singular, match=r"a may be partly updated.*; b may be partly updated"):
        linalg.solve(np.array([[2, 3], [4, 6]]), np.array([1, 1]), field=7, overwrite=True)
    for a, overwrite in (np.array([[2, 3], [4, 6]]), False), (np.array([[2, 3], [4, -1]]), True):
        with pytest.raises(mulacc.Singular, match=r"rank 1, not 2$"):
            linalg.inv(a, field=7, overwrite=overwrite)
        assert a[0].tolist() == [2, 3]


def test_batches_and_empty_matrices(rng):
    a = np.array([invertible(rng, Oracle(7), 3) for _ in range(4)]).reshape(2, 2, 3, 3)
    inverses = linalg.inv(a, field=7, verify=True)
    assert np.array_equal(a.astype(int) @ inverses % 7, np.broadcast_to(np.eye(3), a.shape))
    assert np.array_equal(linalg.solve(a, [1, 0, 0], field=7, verify=True), inverses[..., 0])
    assert np.array_equal(
        linalg.solve(a[0, 0], a[0], field=7, verify=True), inverses[0, 0].astype(int) @ a[0] % 7
    )
    assert (linalg.det(a, field=7) * linalg.det(inverses, field=7) % 7 == 1).all()
    a[1, 0, 2] = 0
    assert linalg.rank(a, field=7).tolist() == [[3, 3], [2, 3]]
    with pytest.raises(mulacc.Singular, match=r"a\[1, 0\] has no inverse"):
        linalg.inv(a, field=7)
    for spec in (7, "bn254"):
        none, options = np.zeros((0, 3), int), {"field": spec, "verify": True}
        assert (
            linalg.rank(none, **options),
            linalg.rank(none.T, **options),
            linalg.det(none[:, :0], **options),
        ) == (0, 0, 1)
        assert linalg.null_space(none, **options).tolist() == np.eye(3).tolist()
        assert linalg.solve(none, [], **options).tolist() == [0] * 3
        assert (linalg.inv(none[:, :0], **options).shape, linalg.rref(none.T, **options).shape) == (
            (0, 0),
            (3, 0),
        )


def test_coefficients():
    inverse = linalg.inv([[[0, 1]]], field="GF(11^2, x^2-7)", coefficients=True)
    assert inverse.tolist() == [[[0, 8]]]


def test_refusals():
    for spec, complaint in (("Z/12", "is none"), ("Z", "finite field")):
        with pytest.raises(mulacc.InvalidField, match=complaint):
            linalg.rank([[1]], field=spec)
    for call in (
        lambda: linalg.det([[1, 2]], field=7),
        lambda: linalg.solve([[1]], [1, 2], field=7),
        lambda: linalg.rank([1], field=7),
    ):
        with pytest.raises(mulacc.ShapeMismatch):
            call()
    with pytest.raises(TypeError, match="alpha"):
        linalg.rank([[1]], field=7, alpha=2)


@pytest.mark.parametrize("name", ["rank", "det", "rref", "inv", "solve", "null_space"])
def test_verify_sees_a_fault(rng, monkeypatch, name):
    class Faulty(elimination.Elimination):
        def __init__(self, steps, a, *more, **options):
            a[1] = a[0] if name == "rank" else a[1] ^ 1
            super().__init__(steps, a, *more, **options)

    monkeypatch.setattr(solve if name == "solve" else verbs, "Elimination", Faulty)
    a = rng.integers(2**30, size=(90, 92 if name in ("rref", "null_space") else 90))
    with pytest.raises(mulacc.VerificationFailed):
        getattr(linalg, name)(*[a] * (1 + (name == "solve")), field=2**31 - 1, verify=True)


def test_progress_and_cancellation(rng):
    a, control, seen = Oracle(2**61 - 1).random(rng, (1500, 1500)), mulacc.Control(), [0]

    def watch():
        while seen[-1] < 0.05:
            seen.append(control.progress)
        control.cancel()

    watcher = threading.Thread(target=watch)
    watcher.start()
    with pytest.raises(mulacc.Cancelled):
        linalg.inv(a, field=2**61 - 1, control=control)
    watcher.join()
    assert seen[-1] < 0.9
    linalg.rank(a[:99], field=2**61 - 1, control=(control := mulacc.Control()))
    assert control.progress == 1
