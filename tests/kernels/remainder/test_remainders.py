"""Products modulo a monic polynomial, against python-flint and galois."""

import itertools

import numpy as np
import pytest

import mulacc
from mulacc.fields import parse_field
from mulacc.planner import Method
from tests.core.planner.problems import polymul_plan
from tests.support.oracles import WORD_MODULI, Oracle, residues

BN254 = parse_field("bn254").order


def divisor_of(rng, kind, degree, n):
    if kind == "general":
        return [*residues(rng, min(n, 2**64), degree).tolist(), 1]
    constant = {"truncated": 0, "cyclic": n - 1, "negacyclic": 1, "binomial": 6 % n}[kind]
    return [constant, *[0] * (degree - 1), 1]


def check(rng, n, divisor, lengths, method=None, **options):
    """If a `method` is given, the plan must have it."""
    oracle = Oracle(options.pop("field", f"Z/{n}"))
    c, a, b = (oracle.random(rng, (size,)) for size in (len(divisor) - 1, *lengths))
    if method:
        assert method in polymul_plan(c, a, b, field=oracle.field, modulo=divisor, **options).kind
    return oracle.check(mulacc.polymul_acc, c, a, b, modulo=divisor, alpha=-3, beta=5, **options)


KINDS = ["truncated", "cyclic", "negacyclic", "binomial", "general"]


@pytest.mark.parametrize("kind", KINDS)
def test_every_small_size(rng, kind):
    sizes = itertools.product((1, 2, 3, 4, 7, 8), (0, 1, 2, 5, 8, 19), (1, 3, 8, 30))
    for (degree, *lengths), n in zip(sizes, itertools.cycle(WORD_MODULI)):
        check(rng, n, divisor_of(rng, kind, degree, n), lengths, workspace_bytes=0, verify=degree == 3)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("workspace", [0, 20_000, 8 << 20])
@pytest.mark.parametrize("n", [3329, 998244353, 2**32, 2**64 - 59, BN254])
def test_past_the_stack_and_the_workspace(rng, kind, workspace, n):
    for degree in (128, 100) if n == BN254 else (2048, 1100):
        divisor = divisor_of(rng, kind, degree, n)
        for lengths in ((degree, degree), (3, degree), (3 * degree + 5, 2 * degree - 1)):
            check(rng, n, divisor, lengths, workspace_bytes=workspace)
        check(rng, n, divisor, (degree, degree - 9), workspace_bytes=workspace, borrow=False, verify=True)


@pytest.mark.parametrize("algorithm", ["classical", "karatsuba", "toom-3", "tft", "multi-prime-fft"])
@pytest.mark.parametrize("kind", KINDS)
def test_named_algorithms(rng, algorithm, kind):
    n = 998244353
    metrics = check(
        rng, n, divisor_of(rng, kind, 100, n), (130, 90), field=n, algorithm=algorithm, threshold=2
    )
    assert metrics.algorithm == algorithm


@pytest.mark.parametrize("n", [3329, 8380417, 2**64 - 2**32 + 1])
@pytest.mark.parametrize("kind", ["cyclic", "negacyclic"])
def test_one_transform_length(isa, rng, n, kind):
    method = Method.short_lanes if n == 3329 else Method.own_roots
    check(rng, n, divisor_of(rng, kind, 256, n), (256, 256), method, field=n, algorithm="fft")


@pytest.mark.parametrize("n", [257, 769, 3329, 7681, 10753, 12289])
@pytest.mark.parametrize("kind", ["cyclic", "negacyclic"])
def test_small_primes_take_16_bit_lanes(isa, rng, n, kind):
    oracle, most = Oracle(n), min(2048, (n - 1 & 1 - n) << (kind == "cyclic"))
    for degree in {256, most}:
        divisor = divisor_of(rng, kind, degree, n)
        check(rng, n, divisor, (degree, degree - 3), Method.short_lanes, field=n, workspace_bytes=0)
        # Values at the ends and the middle of the range drive the lazy sums furthest.
        extremes = np.array([0, n // 2, n // 2 + 1, n - 1], np.int64)
        c, a, b = (rng.choice(extremes, (*shape, degree)) for shape in ((2, 1), (2, 9), (9,)))
        a[0], b[:4] = n - 1, n - 1
        expected = oracle.expected("polymul", c, a, b, modulo=divisor)
        a = np.asfortranarray(a)
        assert Method.short_lanes in polymul_plan(c, a, b, field=n, modulo=divisor).kind
        oracle.check(mulacc.polymul_acc, c, a, b, expected, modulo=divisor)


@pytest.mark.parametrize("spec", ["2", "998244353", "Z/2^64", "GF(2^8)", "GF(7^3)", "bn254"])
def test_small_degrees_go_by_a_table(rng, spec):
    oracle = Oracle(spec)
    for degree, *lengths in ((2, 2, 2), (16, 16, 16), (16, 16, 16), (7, 40, 3), (30, 1, 31)):
        divisor = [*oracle.field.to_ints(oracle.random(rng, (degree,))), 1]
        divisor[1] = 1
        c, a, b = (oracle.random(rng, (size,)) for size in (degree, *lengths))
        assert Method.table in polymul_plan(c, a, b, field=spec, modulo=divisor).kind
        for _ in range(2):
            oracle.check(mulacc.polymul_acc, c, a, b, modulo=divisor, alpha=-1)


def test_a_divisor_that_changes_in_place_is_read_again(rng):
    oracle = Oracle(251)
    for degree in (9, 700):
        c, a, b, divisor = (residues(rng, 251, degree + extra) for extra in (0, 0, 0, 1))
        for value in (1, 2, 1):
            divisor[-2:] = value, 1
            expected = oracle.expected("polymul", c, a, b, modulo=divisor.tolist())
            oracle.check(mulacc.polymul_acc, c, a, b, expected, modulo=divisor)


def test_a_transform_longer_than_the_workspace_is_folded(isa, rng):
    n, degree = 998244353, 1 << 14
    divisor = divisor_of(rng, "negacyclic", degree, n)
    check(rng, n, divisor, (degree, degree), Method.folding, field=n, workspace_bytes=1 << 15)


def test_long_inputs_that_cannot_be_reduced_anywhere(rng):
    n = 2**61 - 1
    check(rng, n, divisor_of(rng, "binomial", 600, n), (1500, 1300), workspace_bytes=0, borrow=False)
    with pytest.raises(mulacc.AlgorithmNotApplicable, match="workspace_bytes of 38400"):
        check(rng, n, divisor_of(rng, "general", 600, n), (1500, 1300), workspace_bytes=0, borrow=False)
    check(rng, n, divisor_of(rng, "general", 600, n), (1500, 1300), workspace_bytes=38400, borrow=False)


def test_the_work_is_sub_quadratic_without_workspace(rng):
    n = 2**61 - 1
    products = [
        check(rng, n, divisor_of(rng, "general", size, n), (size, size), workspace_bytes=0).operations.mul
        for size in (2048, 8192)
    ]
    assert products[1] < 12 * products[0]


@pytest.mark.parametrize("n", [3329, 2**32, 2**64 - 59])
@pytest.mark.parametrize("options", [{}, {"workspace_bytes": 0}, {"verify": True}])
def test_batches_are_summed_into_c(isa, rng, n, options):
    oracle, divisor = Oracle(f"Z/{n}"), divisor_of(rng, "negacyclic", 64, n)
    for shapes in (((3, 1), (3, 3), (3,)), ((20,), (2, 20), (2, 1)), ((), (40,), (40,)), ((5,), (5,), ())):
        c, a, b = (residues(rng, n, (*shape, 64), largest=shape == (40,)) for shape in shapes)
        expected = oracle.expected("polymul", c, a, b, modulo=divisor)
        oracle.check(mulacc.polymul_acc, c, a, b, expected, modulo="x^64+1", **options)


def test_a_batch_reuses_transforms_and_shares_threads(rng):
    a, b = residues(rng, 3329, (9000, 256)), residues(rng, 3329, 256)
    results = [np.zeros_like(a) for _ in range(3)]
    once, again, shared = (
        mulacc.polymul_acc(c, a, right, field=3329, modulo="x^256+1", threads=threads)
        for c, right, threads in zip(results, (b, np.tile(b, (9000, 1)), b), (1, 1, 2), strict=True)
    )
    assert once.operations.sca < 0.8 * again.operations.sca
    assert shared.threads == 2
    expected = Oracle(3329).expected("polymul", 0 * a[::129], a[::129], b, modulo=[1, *[0] * 255, 1])
    assert results[0][::129].tolist() == expected
    assert np.array_equal(results[0], results[1])
    assert np.array_equal(results[0], results[2])


def test_a_plain_batch_is_counted_as_any_other(rng, isa):
    c, a, b = residues(rng, 3329, (3, 7, 256))
    strided = np.repeat(c, 2, axis=1)[:, ::2]
    plain, other = (
        mulacc.polymul_acc(x, a[::-1], b, field=3329, modulo="x^256+1", alpha=5) for x in (c, strided)
    )
    assert np.array_equal(c, strided)
    assert plain.operations == other.operations


def test_galois_polynomials(rng):
    galois = pytest.importorskip("galois")
    field = galois.GF(2**8, compile="python-calculate")
    a, b = field.Random(50, seed=1), field.Random(20, seed=2)
    divisor = galois.Poly([1, 7, 0, 0, 200, 3, 9], field=field)
    c = field.Zeros(6)
    mulacc.polymul_acc(c, a, b, modulo=divisor, verify=True)
    assert galois.Poly(c[::-1]) == galois.Poly(a[::-1]) * galois.Poly(b[::-1]) % divisor
    with pytest.raises(mulacc.InvalidField, match=r"modulo is over GF\(2\^8"):
        mulacc.polymul_acc(*(np.zeros(6, int) for _ in range(3)), field=251, modulo=divisor)


@pytest.mark.parametrize(
    ("modulo", "error", "message"),
    [
        ("2x^2+1", mulacc.InvalidValue, "monic, but its leading coefficient is 2"),
        ([1, 0, 3, 0], mulacc.InvalidValue, "monic, but its leading coefficient is 3"),
        ([], mulacc.InvalidValue, "it is zero"),
        ("7x^2", mulacc.InvalidValue, "it is zero"),
        ([1.5, 0, 1], mulacc.InvalidValue, "1.5, which is no integer"),
        (5, mulacc.InvalidRequest, "text such as"),
        ("x^3+1", mulacc.ShapeMismatch, "c has 2 coefficients but modulo has degree 3"),
        ("x^99999999999", mulacc.InvalidValue, "degree is at most"),
    ],
)
def test_refusals(modulo, error, message):
    c = np.ones(2, int)
    with pytest.raises(error, match=message):
        mulacc.polymul_acc(c, np.ones(3, int), np.ones(3, int), field=7, modulo=modulo, beta=0)
    assert c.tolist() == [1, 1]


def test_everything_is_zero_modulo_one():
    assert mulacc.polymul_acc(
        np.ones(0, int), np.ones(3, int), np.ones(3, int), field=7, modulo="1", verify=True
    ).verified
