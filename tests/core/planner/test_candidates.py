"""Each plan that is priced is exact in the workspace that it states, whether or not it would be chosen."""

from dataclasses import replace

import numpy as np
import pytest

from mulacc import prepare_matmul, prepare_polymul, prepare_square, prepare_syrk
from mulacc.planner import Method
from mulacc.planner.polynomial.convolvers import own_roots
from mulacc.planner.polynomial.in_place import truncated_transforms
from tests.core.planner.problems import READ_ONLY, RINGS, candidates, pose
from tests.kernels.transforms.operands import GOLDILOCKS, LAYOUTS, operands
from tests.support.oracles import Oracle, polynomial_product

CAP = 2 << 20


def check(plans, prepare, c, inputs, expected, **options):
    """Runs each plan on c and the inputs."""
    before = [x.copy() for x in (c, *inputs)]
    for plan in plans:
        c[...] = before[0]
        prepared = prepare(c, *inputs, algorithm="classical", workspace_bytes=plan.workspace, **options)
        assert (
            replace(prepared, work=prepared.work._replace(plan=plan)).run().memory.workspace_bytes
            <= plan.workspace
        )
        assert np.array_equal(c, expected), plan.description
        assert all(map(np.array_equal, inputs, before[1:])), plan.description


def kinds(plans, slowest=6, wanted=()):
    """The best with each method that is wanted, and of each kind that is not far too slow."""
    close = [x for x in plans if x.cost <= slowest * plans[0].cost]
    close += [next(x for x in plans if method in x.kind) for method in wanted]
    return {(x.algorithm, frozenset(x.kind), x.writes_inputs): x for x in reversed(close)}


def summed(oracle, c, product, alpha=1):
    values = oracle.accumulate(c, product, alpha)
    return oracle.field.from_ints(values.ravel(), values.shape)


@pytest.mark.parametrize("spec", RINGS)
@pytest.mark.parametrize("verb", ["matmul", "syrk", "square"])
def test_matrices(rng, every_isa, spec, verb):
    oracle, n = Oracle(spec), 67 if spec in RINGS[:5] else 21
    c, a, b = (oracle.field.random(rng, (n, n)) for _ in range(3))
    prepare, inputs, right = {
        "matmul": (prepare_matmul, (a, b), b),
        "syrk": (prepare_syrk, (a,), a.swapaxes(0, 1)),
        "square": (prepare_square, (a,), a),
    }[verb]
    options = {"workspace": 0}, {"threads": 2}, {"threshold": n // 3}
    plans = [plan for each in options for plan in candidates(verb, pose(spec, (n, n, n), **each))]
    assert any({Method.recursion, Method.symmetric} & {*plan.kind} for plan in plans)
    check(plans, prepare, c, inputs, summed(oracle, c, oracle.matmul(a, right)), field=spec)


@pytest.mark.parametrize(
    ("spec", "cap", "expected"),
    [
        ("2", CAP, [Method.recursion]),
        ("GF(2^64)", CAP, [Method.recursion]),
        ("GF(7^3)", 40_000, [Method.kronecker, Method.points, Method.recursion]),
        ("GF((2^31-1)^2, x^2+1)", 40_000, [Method.kronecker, Method.butterflies]),
        ("bn254", 30_000, [Method.residues, Method.recursion, Method.butterflies]),
    ],
)
def test_polynomials_over_rings_with_leaves_of_their_own(rng, isa, spec, cap, expected):
    oracle, m, n = Oracle(spec), 900, 1101
    c, a, b = (oracle.field.random(rng, (length,)) for length in (m + n - 1, m, n))
    plans = candidates("polymul", pose(spec, (m, n), workspace=cap, threshold=100))
    assert {*expected} <= {method for plan in plans if plan.algorithm != "classical" for method in plan.kind}
    check(plans, prepare_polymul, c, (a, b), summed(oracle, c, oracle.polymul(a, b, len(c))), field=spec)


@pytest.mark.parametrize(
    "spec", ["GF(3^2)", "GF(5^3)", "GF(251^5)", "GF(2013265921^4, x^4-11)", "GF((2^127-1)^2, x^2+1)"]
)
def test_an_extension_at_points(rng, isa, spec):
    """From a prime with just enough points to a wide one, in pieces and under the block FFT."""
    oracle, m, n = Oracle(spec), 330, 171
    c, a, b = (oracle.field.random(rng, (length,)) for length in (m + n - 1, m, n))
    alpha = oracle.field.order - 2
    product = oracle.polymul(a, b, len(c))
    expected = summed(oracle, c, product, alpha)
    digit = oracle.field.prime_field.element_bytes
    problems = [pose(spec, (m, n), workspace=2048 + size * digit) for size in (600, 1500)]
    plans = [x.methods.lifts(x, 1)[1].in_pieces(x) for x in problems]
    if digit <= 8:
        plans += candidates("polymul", pose(spec, (m, n), algorithm="block-fft"))[:1]
    assert all(Method.points in plan.kind for plan in plans)
    check(plans, prepare_polymul, c[::-1].copy()[::-1], (a, b), expected, field=spec, alpha=alpha)
    check(plans, prepare_polymul, c.copy(), (b, a), summed(oracle, c, product), field=spec)


@pytest.mark.parametrize("modulus", [3329, 998244353, 2**61 - 1])
@pytest.mark.parametrize("tail", [{0: 1}, {0: -1}, {}, {0: 1, 1: 1}], ids=str)
def test_remainders(rng, isa, modulus, tail):
    degree = 2048
    divisor = f"x^{degree}" + "".join(f"{by:+}*x^{i}" for i, by in tail.items())
    for m, n in ((degree, degree), (degree, 300), (2 * degree + 5, degree)):
        c, a, b = (rng.integers(modulus, size=length, dtype=np.uint64) for length in (degree, m, n))
        rest = polynomial_product(a, b, m + n - 1)
        for top in reversed(range(degree, len(rest))):
            for i, by in tail.items():
                rest[top - degree + i] -= by * rest[top]
        expected = ((c + rest[:degree]) % modulus).astype(np.uint64)
        problems = (pose(modulus, (m, n), workspace=cap) for cap in (0, 1 << 15, None))
        plans = [plan for problem in problems for plan in candidates(divisor, problem)]
        check(plans, prepare_polymul, c, (a, b), expected, field=modulus, modulo=divisor)


def test_batches_that_are_summed(rng, isa):
    n = 998244353
    c, a, b = (rng.integers(n, size=shape, dtype=np.uint64) for shape in (1199, (6, 600), (6, 600)))
    expected = (c + sum(polynomial_product(x, y, len(c)) for x, y in zip(a, b, strict=True))) % n
    plans = candidates("polymul", pose(n, (600, 600), batch=6, summands=6))
    assert any(Method.sums in plan.kind for plan in plans)
    check(plans, prepare_polymul, c, (a, b), expected, field=n)


def check_words(rng, modulus, m, n, cap, threads, *, square=False, wanted=()):
    spec = f"Z/{modulus}"
    c, a, b = operands(rng, modulus, m, n, layouts=rng.choice(["narrow", "narrow", *LAYOUTS], 3))
    b = a if square else b
    expected = ((c.astype(object) - 3 * polynomial_product(a, b, len(c))) % modulus).astype(np.uint64)
    problem = pose(spec, (m, n), workspace=cap, threads=threads, obstacle=READ_ONLY if square else None)
    found = kinds(candidates("polymul", problem), 2 if wanted else 6, wanted)
    # Threads that find no workspace of their own wait, and with the whole cap they do not.
    shared = [x.but(workspace=cap, threads=threads) for x in found.values() if threads > 1]
    check([*found.values(), *shared], prepare_polymul, c, (a, b), expected, field=spec, alpha=-3)


@pytest.mark.parametrize(
    ("modulus", "cap", "expected"),
    [
        (998244353, CAP // 8, [Method.folding, Method.butterflies]),
        (GOLDILOCKS, CAP // 4, [Method.folding, Method.butterflies]),
        (2**61 - 1, CAP, [Method.folding]),
        (2**61 - 1, CAP // 32, [Method.folding, Method.blocks]),
        (257, CAP // 8, [Method.toom_folding, Method.karatsuba_folding]),
        (2**64, CAP, [Method.karatsuba_folding]),
    ],
)
def test_long_word_products_on_several_threads(rng, isa, modulus, cap, expected):
    check_words(rng, modulus, 40_000, 50_001, cap, int(rng.integers(2, 6)), wanted=expected)


@pytest.mark.parametrize("modulus", [3, 17, 7 * 11, 3329, 998244353, 2**31 - 1, 2**32, 10**18, 2**64 - 59])
def test_short_word_products(rng, isa, modulus):
    check_words(rng, modulus, 300, 40_000, CAP, 2, wanted=[Method.sliding])
    check_words(rng, modulus, 4096, 4100, CAP, 1, wanted=[Method.peeled])
    for cap in (0, 1 << 15, 1 << 16):
        m, n = sorted(rng.integers(500, 6000, 2).tolist())
        check_words(rng, modulus, m, n, cap, 1)
        check_words(rng, modulus, m, m, cap, 1, square=True)


@pytest.mark.parametrize("prime", [97, 3329])
def test_tft_over_leaves_reaches_past_the_roots(rng, isa, prime):
    costs = pose(prime, ()).costs
    longest = own_roots(costs).grain << costs.field.two_adicity
    for length in (longest, longest - 1, longest // 2 + 1, 17):
        c, a, b = operands(rng, prime, length // 3, length - length // 3 + 1, layouts=("strided",) * 3)
        (plan,) = truncated_transforms(costs, len(a), len(b), 0)
        check([plan], prepare_polymul, c, (a, b), (c + polynomial_product(a, b, length)) % prime, field=prime)
