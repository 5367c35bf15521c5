"""`linalg.factor`, small batches, composite moduli, powers and sparse input, against python-flint."""

import gc
import math
import tracemalloc
import weakref

import flint
import galois
import numpy as np
import pytest
import scipy.sparse

import mulacc
from mulacc import linalg
from mulacc.verbs import elimination as verbs
from mulacc.verbs import solve
from tests.core.solving.test_elimination import by_flint, invertible, matrices, rows_of
from tests.support.oracles import Oracle


def pivots_of(form):
    return [next(j for j, x in enumerate(row) if x) for row in rows_of(form) if any(row)]


@pytest.fixture
def eliminations(monkeypatch):
    """The matrices that the verbs have eliminated from Python."""
    seen, real = [], verbs.Elimination
    for module in (verbs, solve):
        monkeypatch.setattr(
            module, "Elimination", lambda steps, a, **more: seen.append(a) or real(steps, a, **more)
        )
    return seen


@pytest.mark.parametrize("shape", [(1, 1), (4, 9), (70, 3), (90, 90), (140, 67), (67, 150)], ids=str)
@pytest.mark.parametrize("p", [2, 251, 2**64 - 59, 2**127 - 1])
def test_factors_against_flint(rng, p, shape):
    oracle, (m, n) = Oracle(p), shape
    for a in matrices(rng, oracle, m, n):
        values = oracle.values(a)
        theirs, factors = by_flint(values, p), linalg.factor(a, field=p)
        form, rank = theirs.rref()
        assert (factors.rank, factors.pivots.tolist()) == (rank, pivots_of(form))
        if m == n:
            assert factors.det() == int(theirs.det())
        assert oracle.values(factors.null_space()).tolist() == linalg.null_space(a, field=p).tolist()
        # The only solution whose free unknowns are 0. A repeated call takes a shortcut.
        for tail in (), (), (3,):
            x = np.zeros((n, *tail), object)
            x[factors.pivots] = oracle.values(oracle.random(rng, (rank, *tail)))
            solution = factors.solve(oracle.field.reduce(oracle.matmul(values, x)))
            assert oracle.values(solution).tolist() == x.tolist()
        b = oracle.random(rng, (m,))
        if by_flint(np.column_stack([values, oracle.values(b)]), p).rank() > rank:
            with pytest.raises(mulacc.Singular, match="no solution") as refusal:
                factors.solve(b)
            assert refusal.value.rank == rank
        assert np.array_equal(oracle.values(a), values)


@pytest.mark.parametrize("workspace", [0, None])
@pytest.mark.parametrize("spec", ["2", "65521", "2^61-1", "GF(2^8)", "GF(7^3)"])
def test_factors_lie_in_the_matrix(isa, rng, spec, workspace):
    oracle = Oracle(spec)
    a, x = invertible(rng, oracle, 75), oracle.random(rng, (2, 3, 75, 2))
    b, stored = mulacc.matmul(a, x, field=spec), np.asfortranarray(a)
    options = {"field": spec, "workspace_bytes": workspace}
    factors, metrics = linalg.factor(stored, overwrite=True, verify=True, metrics=True, **options)
    assert np.shares_memory(factors.values, stored) and metrics.verified and metrics.operations.mul
    assert np.array_equal(factors.solve(b), x) and np.array_equal(factors.solve(b, verify=False), x)
    assert np.shares_memory(factors.solve(b, overwrite=True), b) and np.array_equal(b, x)
    with pytest.raises(mulacc.InvalidRequest, match="overwritten by its factors"):
        factors.solve(stored[:, 0], overwrite=True)


def test_factors_keep_the_kind_of_their_matrix():
    kind = galois.GF(2**4, compile="python-calculate")
    a = kind([[1, 2, 3], [4, 5, 6], [5, 7, 5]])
    factors = linalg.factor(a)
    x = factors.solve([3, 6, 5])
    assert {type(y) for y in (x, factors.det(), factors.null_space())} == {kind}
    assert (a @ x).tolist() == [3, 6, 5] and np.array_equal(factors.null_space(), a.null_space())
    factors = linalg.factor([[[0, 1]]], field="GF(11^2, x^2-7)", coefficients=True)
    assert (factors.det().tolist(), factors.solve([[1, 0]]).tolist()) == ([0, 1], [[0, 8]])


def test_what_factors_refuse():
    factors = linalg.factor([[1, 2, 3]], field=7)
    for error, cause, call in (
        (mulacc.ShapeMismatch, "square", factors.det),
        (mulacc.ShapeMismatch, "2 entries but a has 1 rows", lambda: factors.solve([1, 2])),
        (mulacc.InvalidField, "GF\\(7\\)", lambda: factors.solve([1], field=5)),
        (mulacc.InvalidRequest, "verify=True", lambda: factors.solve([1], verify=True)),
        (mulacc.ShapeMismatch, "one matrix", lambda: linalg.factor(np.ones((2, 2, 2), int), field=7)),
        (mulacc.InvalidField, "needs a field", lambda: linalg.factor([[1]], field="Z/6")),
    ):
        with pytest.raises(error, match=cause):
            call()


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0)])
def test_factors_of_nothing(shape):
    factors, (m, n) = linalg.factor(np.zeros(shape, int), field=7), shape
    assert (factors.rank, factors.null_space().tolist()) == (0, np.eye(n).tolist())
    assert factors.solve(np.zeros(m, int)).tolist() == [0] * n
    if m:
        with pytest.raises(mulacc.Singular, match="rank 0"):
            factors.solve(np.ones(m, int))


def test_factors_are_freed_with_their_shortcuts(rng):
    a = invertible(rng, Oracle(251), 70)
    factors, memory = linalg.factor(a, field=251, overwrite=True), weakref.ref(a)
    for _ in range(2):
        factors.solve(np.ones(70, np.uint8))
    gc.disable()
    try:
        del a, factors
        assert memory() is None
    finally:
        gc.enable()


@pytest.mark.parametrize(
    ("n", "matrices", "batch"), [(70, (), (9,)), (70, (2, 1), (2, 5)), (70, (2,), (3, 1))]
)
def test_a_matrix_is_factored_once_for_its_whole_batch(rng, eliminations, n, matrices, batch):
    oracle = Oracle(65521)
    a = np.reshape([invertible(rng, oracle, n) for _ in range(math.prod(matrices))], (*matrices, n, n))
    b = oracle.random(rng, (*batch, n, 2))
    eliminations.clear()
    x = linalg.solve(a, b, field=65521).astype(int)
    assert np.array_equal(a.astype(int) @ x % 65521, np.broadcast_to(b, x.shape))
    assert len(eliminations) == math.prod(matrices)


@pytest.mark.parametrize("shape", [(1, 1), (4, 4), (3, 7), (9, 2), (14, 14)], ids=str)
@pytest.mark.parametrize("p", [2, 3, 2**31 - 1, 2**64 - 59, 2**127 - 1])
def test_batches_of_small_matrices(isa, rng, eliminations, p, shape):
    oracle, (m, n) = Oracle(p), shape
    a = np.array([*matrices(rng, oracle, m, n)])
    theirs = [by_flint(x, p) for x in oracle.values(a)]
    x = oracle.random(rng, (len(a), n, 2))
    b = oracle.field.reduce(oracle.matmul(a, x))
    for options in {"field": p}, {"field": p, "control": mulacc.Control()}:  # by a shortcut, and not
        assert linalg.rank(a, **options).tolist() == [x.rank() for x in theirs]
        assert linalg.rref(a, **options).tolist() == [rows_of(x.rref()[0]) for x in theirs]
        solution = linalg.solve(a, b, **options).astype(object)
        assert oracle.matmul(a, solution).tolist() == oracle.values(b).tolist()
        if m == n:
            assert linalg.det(a, **options).tolist() == [int(x.det()) for x in theirs]
    if n <= m:
        assert oracle.values(linalg.solve(a, b, field=p, overwrite=True)).tolist() == solution.tolist()
    assert not eliminations


@pytest.mark.parametrize(
    ("p", "m", "n"),
    [(2, 178, 184), (2, 128, 255), (251, 80, 400), (65521, 80, 204), (2**64 - 59, 64, 64), (3, 2000, 3)],
)
def test_the_largest_small_matrices(rng, eliminations, p, m, n):
    a = Oracle(p).random(rng, (m, n))
    a[:, 1], a[0, 0] = a[:, 0], 0
    form, rank = by_flint(a, p).rref()
    assert linalg.rank(a, field=p) == rank and linalg.rref(a, field=p).tolist() == rows_of(form)
    assert not eliminations
    assert np.array_equal(linalg.null_space(a, field=p), linalg.null_space(a, field=p, verify=True))


def test_singular_names_its_item_and_its_rank(eliminations):
    a = np.tile(np.eye(3, dtype=np.uint8), (40, 50, 1, 1))
    a[31, 7, 1] = 0
    with pytest.raises(mulacc.Singular, match=r"a\[31, 7\] has no inverse") as refusal:
        linalg.inv(a, field=5)
    assert (refusal.value.rank, refusal.value.pointer, len(eliminations)) == (2, "/a/31/7", 1)
    with pytest.raises(mulacc.Singular, match=r"a\[7\] has rank 2"):
        linalg.solve(a[31], np.ones((2, 1, 3, 1), int), field=5)
    assert mulacc.Singular("of a divisor").rank is None


def composite_matrices(rng, modulus, parts, n):
    """Random; invertible; with no unit at all; with rows that share a factor with the modulus."""
    oracle = Oracle(f"Z/{modulus}")

    def random(*shape):
        return oracle.values(oracle.random(rng, shape))

    yield random(n, n)
    lower, upper = (np.tril(random(n, n), -1) + np.eye(n, dtype=int) for _ in range(2))
    yield (unimodular := rng.permutation(oracle.matmul(lower, upper.T)))
    idempotents = (modulus // part * pow(modulus // part, -1, part) for part in parts)
    yield sum(x * rng.permutation(np.eye(n, dtype=int)).astype(object) for x in idempotents) % modulus
    factor = min(d for d in range(2, 300) if modulus % d == 0)
    yield unimodular * np.where(rng.random((n, 1)) < 3 / n, factor, 1).astype(object) % modulus
    yield random(n, n) * factor % modulus


@pytest.mark.parametrize("n", [1, 2, 5, 13, 70])
@pytest.mark.parametrize(
    "parts", [(2, 3), (4, 9, 5, 7, 11), (2**8,), (2**64,), (3**20, 2**31 - 1), (2**70, 3, 2**61 - 1)], ids=str
)
def test_modulo_any_number(rng, parts, n):
    modulus = math.prod(parts)
    oracle, options = Oracle(f"Z/{modulus}"), {"field": f"Z/{modulus}"}
    n = min(n, 19) if modulus > 2**64 else n
    for a in composite_matrices(rng, modulus, parts, n):
        det = int(flint.fmpz_mat(a.tolist()).det()) % modulus
        assert linalg.det(a, **options) == linalg.det(a, verify=True, **options) == det
        if math.gcd(det, modulus) == 1:
            inverse = linalg.inv(a, verify=True, **options).astype(object)
            assert oracle.matmul(a, inverse).tolist() == np.eye(n).tolist()
        else:
            with pytest.raises(mulacc.Singular, match=f"determinant, {det}, is no unit") as refusal:
                linalg.inv(a, **options)
            assert refusal.value.rank is None


@pytest.mark.parametrize("n", [2**64 + 13, 2**127 - 1, 2**128, 3**100, 2**256 - 189, 2**512 - 569, 2**512])
def test_wide_pivots_are_inverted(rng, n):
    """Among them those whose quotients in Euclid's algorithm are very large."""
    units = [int.from_bytes(rng.bytes(size)) % n for size in range(1, 65) for _ in range(3)]
    units += [1, 2, 3, n - 1, n - 2, *(n // k + j for k in (2, 3, 2**31, 2**62, 2**64) for j in (-1, 0, 1))]
    units = [x for x in units if math.gcd(x, n) == 1]
    inverses = linalg.inv(np.array(units, object)[:, None, None], field=f"Z/{n}")
    assert inverses.ravel().tolist() == [pow(x, -1, n) for x in units]


def test_an_inverse_none_of_whose_entries_is_a_unit():
    a = np.array([[4, 3], [3, 4]])
    assert (
        linalg.inv(a, field="Z/6").tolist() == linalg.matrix_power(a, -1, field="Z/6").tolist() == a.tolist()
    )


@pytest.mark.parametrize("size", [0, 1, 3, 67])
@pytest.mark.parametrize("p", [2, 65521, 2**64 - 59, 2**127 - 1])
def test_powers(rng, p, size):
    oracle, size = Oracle(p), min(size, 17) if p > 2**64 else size
    a = np.array([invertible(rng, oracle, size) for _ in range(2)])
    for n in 0, 1, 2, 11, -1, -6, *[10**30 + 7, -(2**70)] * (size < 10):
        theirs = [by_flint(x, p) for x in oracle.values(a)]
        expected = [rows_of(slowly(x.inv() if n < 0 else x, abs(n))) if size else [] for x in theirs]
        for verify in False, True:
            assert oracle.values(linalg.matrix_power(a, n, field=p, verify=verify)).tolist() == expected


def slowly(matrix, n):
    """python-flint takes exponents of one word."""
    return matrix**n if n < 2**30 else slowly(matrix, n >> 20) ** (1 << 20) * matrix ** (n % (1 << 20))


def test_powers_in_place_and_what_they_refuse(rng):
    a = Oracle("Z/256").random(rng, (70, 70))
    cube, spare = a @ a @ a, a.copy()
    for workspace in None, 0:
        a[...] = spare
        linalg.matrix_power(a, np.int8(3), field="Z/256", overwrite=True, workspace_bytes=workspace)
        assert np.array_equal(a, cube)
    assert linalg.matrix_power([[0, 1], [0, 0]], 0, field=7).tolist() == [[1, 0], [0, 1]]
    with pytest.raises(mulacc.Singular, match="rank 1, not 2"):
        linalg.matrix_power(np.array([[0, 1], [0, 0]]), -2, field=7)
    for n in 2.0, True, "2", None:
        with pytest.raises(mulacc.InvalidRequest, match="n must be an integer"):
            linalg.matrix_power([[1]], n, field=7)
    with pytest.raises(mulacc.ShapeMismatch, match="square"):
        linalg.matrix_power([[1, 2]], 2, field=7)


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "dok"])
@pytest.mark.parametrize("spec", [2, 251, 2**127 - 1])
def test_sparse_matrices(rng, spec, layout):
    n = 70 if spec == 2 else 9
    rows, cols = np.triu_indices(n, 1)
    kept = rng.choice(len(rows), 3 * n)  # Some places come twice.
    places = np.r_[rows[kept], :n], np.r_[cols[kept], :n]
    a = scipy.sparse.coo_array((np.r_[rng.integers(-9, 9, 3 * n), [1] * n], places), (n, n))
    a, dense = a.asformat(layout), a.toarray()
    for verify in False, True:
        for call in linalg.rank, linalg.det, linalg.rref, linalg.inv, linalg.null_space:
            ours, expected = call(a, field=spec, verify=verify), call(dense, field=spec)
            assert type(ours) is type(expected) and np.array_equal(ours, expected)
        assert np.array_equal(linalg.solve(a, a, field=spec, verify=verify), np.eye(n))
    assert np.array_equal(linalg.matrix_power(a, 3, field=spec), linalg.matrix_power(dense, 3, field=spec))
    factors = linalg.factor(a, field=spec)
    assert np.array_equal(factors.solve(dense[:, 0]), np.eye(n)[0]) and factors.null_space().shape == (0, n)


def test_a_sparse_binary_matrix_takes_a_bit_for_each_entry(rng):
    m, n = 648, 64800
    places = np.r_[rng.integers(m, size=2 * n), :m], np.r_[rng.integers(n - m, size=2 * n), n - m : n]
    checks = scipy.sparse.csr_array((np.ones(2 * n + m, np.uint8), places), (m, n))
    checks.data[...] = 1
    tracemalloc.start()
    try:
        assert linalg.rank(checks, field=2) == m
        assert tracemalloc.get_traced_memory()[1] < 1.25 * m * n / 8
    finally:
        tracemalloc.stop()
