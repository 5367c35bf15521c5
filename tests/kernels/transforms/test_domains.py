"""Every domain of every ring, alone and under the driver of batches."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import mulacc
from mulacc import prepare_polymul
from mulacc._kernels import domains as native
from mulacc.planner.costs.isas import NARROW_PRIMES, WIDE_PRIMES
from mulacc.planner.polynomial.convolvers import Convolver, largest_recovered, own_roots
from tests.core.planner.problems import pose
from tests.core.planner.test_candidates import check
from tests.support.oracles import Oracle

NTT = 998244353
# The batch axes of c, a and b.
PATTERNS = [
    ((3, 4, 1), (3, 1, 2), (4, 2)),
    ((2, 1, 3), (2, 3, 1), (3, 3)),
    ((2, 2, 2, 1), (2, 1, 2, 3), (2, 2, 1, 3)),
    ((2, 3, 2), (2, 1, 2), (3, 1)),
    ((5,), (), (5,)),
    ((5,), (5,), (5,)),
    ((), (2, 3), (2, 1)),
]


def sums(domain, spectra, threads=1):
    """The driver, with just the workspace for so many spectra."""
    workspace = threads * max(spectra * domain.bytes + domain.scratch, domain.product.workspace)
    return domain.product.but(
        workspace=workspace, threads=threads, build=lambda: native.Sums(domain.product.kernel)
    )


def divisor(size, node):
    return None if node is None else [-((-1) ** node), *[0] * (size - 1), 1]


def check_batch(oracle, plans, c, a, b, modulo=None, alpha=1):
    expected = oracle.expected("polymul", c, a, b, alpha, modulo=modulo)
    stored = oracle.field.from_ints(np.array(expected, object).ravel(), oracle.values(c).shape)
    check(plans, prepare_polymul, c, (a, b), stored, field=oracle.field, modulo=modulo, alpha=alpha)


def largest(field, shape):
    return field.from_ints([field.order - 1] * math.prod(shape), shape)


@pytest.mark.parametrize("node", [None, 0, 1])
@pytest.mark.parametrize(
    ("spec", "size"),
    [
        ("3329", 256),
        ("12289", 256),
        ("998244353", 64),
        ("2013265921", 64),
        ("goldilocks", 64),
        ("Z/2^64", 64),
        ("bls12-381", 32),
        ("Z/2^512", 32),
        ("GF(7^3)", 32),
        ("GF(2013265921^4, x^4-11)", 32),
        ("GF((2^127-1)^2, x^2+1)", 32),
    ],
)
def test_each_domain(rng, isa, spec, size, node):
    check_domains(rng, spec, size, node)


@pytest.mark.parametrize("spec", ["GF(3^5)", "GF(2^8)", "GF(2^70)"])
def test_a_field_with_too_few_points_takes_whole_products(rng, isa, spec):
    check_domains(rng, spec, 32, None)


def check_domains(rng, spec, size, node):
    oracle, methods = Oracle(spec), pose(spec, ()).methods
    lengths = (size - 1, size // 2 + 3, size // 2 - 3) if node is None else (size, size, size - 5)
    # With no memory, a lift takes its parts one at a time.
    found = [x for memory in (0, 1 << 20) for x in methods.domains(lengths[0], node, 4, memory)]
    assert found
    plans = [plan for x in found for plan in (x.product, sums(x, 3), sums(x, 9, threads=2))]
    pattern = PATTERNS[rng.integers(len(PATTERNS))]
    c, a, b = (oracle.random(rng, (*axes, n)) for axes, n in zip(pattern, lengths, strict=True))
    check_batch(oracle, plans, c, a, b, divisor(size, node), alpha=oracle.field.order - 2)
    c, a, b = (oracle.random(rng, (4, n)) for n in lengths)
    check_batch(
        oracle,
        plans + [sums(x, 3).but(workspace=1 << 20, threads=2) for x in found],
        c,
        a,
        b,
        divisor(size, node),
    )
    # More terms than the capacity, of the largest elements.
    c, a, b = (largest(oracle.field, (*axes, n)) for axes, n in zip(((), (9,), (9,)), lengths, strict=True))
    check_batch(oracle, plans, c, a, b, divisor(size, node))


@pytest.mark.parametrize("pattern", PATTERNS)
def test_any_broadcast_in_any_workspace(rng, pattern):
    """A spectrum is too large for the stack, so the workspace alone decides the tiles."""
    oracle, size = Oracle(NTT), 8192
    c, a, b = (oracle.random(rng, (*axes, n)) for axes, n in zip(pattern, (28, 9, 20), strict=True))
    found = pose(NTT, ()).methods.domains(size, 0, 2, 0)[:2]
    plans = [sums(x, spectra, threads) for x in found for spectra in (3, 4, 6, 8, 30) for threads in (1, 3)]
    check_batch(oracle, plans, c, a, b)
    # Axes that run backwards, and one along which a stands still.
    a = np.broadcast_to(a[..., :1, :], a.shape) if a.ndim > 1 else a
    check_batch(oracle, plans, np.flip(c), a, np.asfortranarray(np.flip(b)))


@pytest.mark.parametrize("primes", [NARROW_PRIMES[:1], NARROW_PRIMES[:4], WIDE_PRIMES[:2]])
def test_a_sum_goes_into_c_at_the_capacity(isa, primes):
    """The primes hold four of these products and no more, in coefficients of both signs."""
    size, capacity, terms = 64, 4, 11
    n = math.isqrt(largest_recovered(primes) // (size * capacity)) + 1
    convolver = Convolver(pose(f"Z/{n}", ()).costs, primes)
    plans = [sums(x, 3) for x in convolver.domains(size, 1, capacity)]
    c, a = np.zeros(size, np.uint64), np.full((terms, size), n - 1, np.uint64)
    expected = np.array([terms * (2 * k + 2 - size) % n for k in range(size)], np.uint64)
    check(plans, prepare_polymul, c, (a, a.copy()), expected, field=f"Z/{n}", modulo=f"x^{size}+1")


@pytest.mark.parametrize(
    "p",
    [
        786433,
        NTT,
        2013265921,
        2**32 - 2**20 + 1,
        WIDE_PRIMES[0],
        49 * 2**54 + 1,
        29 * 2**57 + 1,
        2**64 - 2**32 + 1,
    ],
)
@pytest.mark.parametrize("m", [3, 5])
def test_a_product_of_matrices_at_each_point(rng, isa, p, m):
    """A constant has its own value at every point, so the largest fills the sums. Five rows are packed."""
    oracle, k, n, size = Oracle(p), 70, 7, 32
    _, domain = own_roots(pose(p, ()).costs).domains(size, 0, k)
    for draw in (oracle.random, lambda _, shape: largest(oracle.field, shape)):
        c, a, b = oracle.field.zeros((m, 1, n, 1)), draw(rng, (m, k, 1, 1)), draw(rng, (k, n, 1))
        expected = oracle.matmul(a[..., 0, 0], b[..., 0]).astype(c.dtype).reshape(c.shape)
        check([sums(domain, 1000)], prepare_polymul, c, (a, b), expected, field=p)


@pytest.mark.parametrize(
    ("m", "terms", "n", "spectra", "transforms"),
    [
        (8, 8, 8, 100, 192),  # each polynomial once
        (8, 8, 8, 50, 256),  # half of a stays, and b is transformed twice
        (8, 8, 8, 3, 1088),  # nothing stays
        (1, 3, 20, 5, 83),  # a fixed vector
        (20, 3, 1, 5, 83),
        (4, 50, 1, 9, 254),  # a vector too long to keep meets all the rows at once
    ],
)
def test_transforms_are_counted(rng, m, terms, n, spectra, transforms):
    """Down to single values, nothing but a butterfly scales."""
    size, field = 8192, mulacc.parse_field(NTT)
    _, domain = own_roots(pose(NTT, ()).costs).domains(size, 0, terms)
    c, a, b = (field.random(rng, shape) for shape in ((m, n, 1, 3), (m, 1, terms, 2), (n, terms, 2)))
    plan = sums(domain, spectra)
    prepared = prepare_polymul(c, a, b, field=field, workspace_bytes=plan.workspace)
    operations = replace(prepared, work=prepared.work._replace(plan=plan)).run().operations
    assert operations.sca == transforms * size // 2 * 13
    assert operations.mul == m * terms * n * size


@pytest.mark.parametrize("spec", [str(NTT), "bls12-381", "GF(2013265921^4, x^4-11)"])
@pytest.mark.parametrize("modulo", [None, "x^1024+1"])
def test_auto_shares_the_transforms_of_a_matrix_of_polynomials(rng, spec, modulo):
    field = mulacc.parse_field(spec)
    a, b = field.random(rng, (8, 1, 8, 1024)), field.random(rng, (8, 8, 1024))
    c = field.zeros((8, 8, 1, 1024 if modulo else 2047))
    options = {"field": field, "modulo": modulo, "threads": 1}
    batch = mulacc.polymul_acc(c, a, b, **options)
    for k in range(8):
        one = mulacc.polymul_acc(c[5, 2, 0], a[5, 0, k], b[2, k], alpha=-1, **options)
    assert not c[5, 2].any()
    assert batch.operations.sca < 160 * one.operations.sca


def test_tiles_keep_to_their_spectra():
    for m, n, terms, spectra in itertools.product((1, 2, 7, 300), (1, 3, 64), (1, 2, 40), range(3, 200, 7)):
        product = native.MatrixOfSpectra(m, n, terms, 7, 4096, spectra % 2 == 0, False, False)
        forwards, used, depth = native.tiling(product, spectra)
        assert 2 <= used <= spectra
        assert 1 <= depth <= 7
        assert terms * (m + n) <= forwards <= 2 * terms * m * n
