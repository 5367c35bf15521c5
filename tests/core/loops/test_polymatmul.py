"""Matrices of polynomials, with fixed and narrow inputs."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mulacc
from mulacc import Cancelled, Control, ShapeMismatch, fixed, polymatmul, polymatmul_acc, polymul_acc
from tests.support.oracles import Oracle

NTT, SIXTY = 998244353, 49 * 2**54 + 1
RINGS = [3329, NTT, SIXTY, "Z/2^64", 2, "GF(2^8)", "GF(7^3)", "GF(2013265921^4, x^4-11)", "bn254", "Z"]


def expected(oracle, c, a, b, modulo=None, alpha=1, beta=1):
    """For matrices, which may be batched."""
    c, a, b = map(oracle.values, (c, a, b))
    spread = c[..., None, :, :], a[..., None, :], b[..., None, :, :, :]
    return np.array(oracle.expected("polymul", *spread, alpha, beta, modulo), object)[..., 0, :, :].tolist()


def drawn(oracle, rng, shape):
    return oracle.random(rng, shape) if oracle.p else rng.integers(-999, 999, shape)


def check(oracle, c, a, b, modulo=None, fixing="", **options):
    """Twice, so that the second call has the shortcut and the spectra of the first."""
    scales = {key: options[key] for key in ("alpha", "beta") if key in options}
    right, before = expected(oracle, c, a, b, modulo, **scales), c.copy()
    inputs = [
        fixed(x, field=oracle.field) if name in fixing else x for name, x in zip("ab", (a, b), strict=True)
    ]
    for _ in range(2):
        c[...] = before
        metrics = polymatmul_acc(c, *inputs, field=oracle.field, modulo=modulo, **options)
        is_right = oracle.values(c).tolist() == right
        assert is_right, metrics.plan
    return metrics


@pytest.mark.parametrize("spec", RINGS)
@pytest.mark.parametrize(
    "modulo", [None, [1, *[0] * 63, 1], [1, 1, *[0] * 58, 1]], ids=["whole", "x^64+1", "dense"]
)
def test_every_ring(rng, spec, modulo):
    oracle, length = Oracle(spec), len(modulo) - 1 if modulo else 111
    c, a, b = (drawn(oracle, rng, shape) for shape in ((2, 2, length), (2, 3, 60), (3, 2, 50)))
    check(oracle, c, a, b, modulo, fixing=rng.choice(["a", "b", "ab"]), alpha=-1)
    assert check(oracle, c, a, b, modulo, beta=0, verify=True).verified


@pytest.mark.parametrize("workspace", [0, 70_000, 200_000, "auto"])
@pytest.mark.parametrize(("fixing", "threads"), [("", 3), ("a", 1), ("b", 2), ("ab", 1)])
def test_any_workspace(rng, workspace, fixing, threads):
    oracle = Oracle(NTT)
    c, a, b = (oracle.random(rng, shape) for shape in ((4, 5, 1024), (2, 4, 3, 100), (2, 3, 5, 900)))
    metrics = check(oracle, c, a, b, fixing=fixing, threads=threads, workspace_bytes=workspace)
    assert workspace == "auto" or metrics.memory.workspace_bytes <= workspace


@pytest.mark.parametrize("spec", [NTT, "GF(2^8)", "GF(2^127-1)"])
@pytest.mark.parametrize("modulo", [None, [-3, 0, 1], [0, 0, 0, 1]])
def test_short_entries_go_by_their_coefficients(rng, spec, modulo):
    oracle, length = Oracle(spec), len(modulo) - 1 if modulo else 5
    c, a, b = (oracle.random(rng, shape) for shape in ((2, 9, 8, length), (2, 9, 8, 3), (2, 8, 8, 3)))
    assert "for each two coefficients" in check(oracle, c, a, b, modulo, alpha=5).plan


def test_vectors_and_batches_are_those_of_matmul(rng):
    shapes = [
        ((3,), (3,)),
        ((2, 3), (3,)),
        ((3,), (3, 4)),
        ((5, 2, 3), (3,)),
        ((3,), (5, 3, 4)),
        ((5, 1, 2, 3), (4, 3, 2)),
        ((2, 0), (0, 3)),
    ]
    for left, right in shapes:
        a, b = rng.integers(0, 17, (*left, 2)), rng.integers(0, 17, (*right, 1))
        product = np.stack([a[..., i] @ b[..., 0] % 17 for i in range(2)], -1)
        assert polymatmul(a, b, field=17).tolist() == product.tolist()


@pytest.mark.parametrize(
    ("shapes", "words"),
    [
        (((2, 2, 3), (2,), (2, 2, 2)), "a must be a matrix or a vector of polynomials"),
        (((2, 2, 3), (2, 3, 2), (2, 2, 2)), "b has 2 rows but a has 3 columns"),
        (((2, 1, 3), (2, 2, 2), (2, 2, 2)), r"c has shape \(2, 1\) but a·b has shape \(2, 2\)"),
        (((2, 2, 2), (2, 2, 2), (2, 2, 2)), "c has 2 coefficients but a·b has 3"),
        (((), (2, 2), (2, 2)), "c must end in an axis of coefficients"),
    ],
)
def test_shapes_that_make_no_product(shapes, words):
    with pytest.raises(ShapeMismatch, match=words):
        polymatmul_acc(*(np.zeros(shape, int) for shape in shapes), field=17)


def test_a_fixed_input_is_transformed_once(rng):
    field, size = mulacc.parse_field(NTT), 1024
    a, key, c = (
        field.random(rng, (2, 6, size)),
        fixed(field.random(rng, (6, 3, size)), field=NTT),
        field.zeros((2, 3, size)),
    )
    before = key.nbytes
    first, second = (polymatmul_acc(c, a, key, modulo="x^1024+1").operations.sca for _ in range(2))
    each = size // 2 * 10
    assert (first, second) == ((12 + 18 + 6) * each, (12 + 6) * each)
    assert key.nbytes - before == 18 * (4 * size + 64)
    # Another shape of a finds the same spectra.
    assert polymatmul_acc(c[0], a[0], key, modulo="x^1024+1").operations.sca == (6 + 3) * each


@pytest.mark.parametrize("spec", [NTT, "Z/2^64", "bn254"])
def test_one_product_by_a_fixed_polynomial(rng, spec):
    oracle = Oracle(spec)
    a, b = oracle.random(rng, (1000,)), oracle.random(rng, (1024,))
    key, c = fixed(b, field=spec), oracle.field.zeros((2023,))
    right = oracle.expected("polymul", c, a, b)
    for pair in [(a, key), (key, a)]:
        assert "kept" in polymul_acc(c, *pair, beta=0, threads=1).plan
        assert oracle.values(c).tolist() == right


def test_spectra_are_not_kept_from_a_cancelled_call(rng):
    oracle, control = Oracle(NTT), Control()
    c, a, b = (oracle.random(rng, shape) for shape in ((1, 2, 511), (1, 4, 256), (4, 2, 256)))
    key, right = fixed(b, field=NTT), expected(oracle, c, a, b)
    control.cancel()
    with pytest.raises(Cancelled):
        mulacc.prepare_polymatmul(c, a, key).run(control)
    polymatmul_acc(c, a, key)
    assert c.tolist() == right


def test_threads_share_a_fixed_key(rng):
    oracle = Oracle(SIXTY)
    a, b = oracle.random(rng, (8, 1, 4, 2048)), oracle.random(rng, (4, 2, 2048))
    key = fixed(b, field=SIXTY)
    with ThreadPoolExecutor(8) as pool:
        results = [*pool.map(lambda x: polymatmul(x, key), a)]
    assert np.array_equal(results, polymatmul(a, b, field=SIXTY))


@pytest.mark.parametrize("n", [17, 3329, 2**16, NTT, 2**31 - 1, 2**32, SIXTY, 2**64])
@pytest.mark.parametrize("dtype", ["i1", ">i2", "i4", "u1"])
def test_narrow_inputs_are_read_where_they_lie(rng, isa, n, dtype):
    """The extremes of each dtype, against the largest elements, reach the bound on the primes."""
    oracle, limits, modulo = Oracle(f"Z/{n}"), np.iinfo(dtype), [1, *[0] * 255, 1]
    a = rng.integers(limits.min, limits.max if limits.min else min(n, 256), (3, 2, 512)).astype(dtype)[
        ..., ::2
    ]
    a[0], a[1] = limits.min, limits.max if limits.min else min(n - 1, 255)
    b = oracle.random(rng, (2, 2, 256))
    b[:, 0] = n - 1
    metrics = check(oracle, oracle.random(rng, (3, 2, 256)), a, b, modulo, reduce=True)
    assert "converted" not in metrics.plan


@pytest.mark.parametrize(
    ("n", "dtypes", "most"),
    [(2**32, "i1 u4", 2), (2**64, "i2 u8", 4), (2**64, "u1 u1", 1), (2**32, "i1 i1", 1)],
)
def test_narrow_inputs_take_fewer_primes(isa, n, dtypes, most):
    a, b = (
        np.full(shape, np.iinfo(x).min or np.iinfo(x).max, x)
        for shape, x in zip(((1, 6, 1024), (6, 2, 1024)), dtypes.split(), strict=True)
    )
    oracle = Oracle(f"Z/{n}")
    plan = check(oracle, oracle.field.zeros((1, 2, 1024)), a, b, [1, *[0] * 1023, 1], reduce=True).plan
    assert "complex" in plan or int(plan.split("under ")[1].split()[0]) <= most


@pytest.mark.parametrize(
    "p", [2**32 - 2**20 + 1, 2**50 - 2**14 + 1, 2**60 - 2**14 + 1, 2**62 - 2**16 + 1, 2**64 - 2**32 + 1]
)
@pytest.mark.parametrize("side", [1, 5])
def test_long_sums_of_the_largest_values(isa, p, side):
    """Every value of the constant −1 is p − 1."""
    terms, dtype = 150, np.min_scalar_type(p)
    a, b = np.zeros((side, terms, 64), dtype), np.zeros((terms, side, 64), dtype)
    a[..., 0] = b[..., 0] = p - 1
    product = polymatmul(fixed(a, field=p), fixed(b, field=p), modulo="x^64+1")
    assert product.tolist() == [[[terms, *[0] * 63]] * side] * side
