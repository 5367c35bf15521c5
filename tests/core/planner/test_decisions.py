"""What the dispatchers choose and refuse, and the rules that every candidate keeps."""

from collections import Counter

import pytest

import mulacc
from mulacc import planner
from mulacc.errors import AlgorithmNotApplicable, InvalidRequest
from mulacc.planner import Method
from mulacc.planner.plan import Plan, contest, ranked
from tests.core.planner.problems import READ_ONLY, RINGS, candidates, pose

NTT, MERSENNE = "998244353", "2^61-1"
HUGE, LONG = (8192,) * 3, (1 << 22,) * 2


@pytest.mark.parametrize(
    ("verb", "spec", "sizes", "options", "algorithm", "methods"),
    [
        ("matmul", NTT, (4, 4, 4), {}, "classical", "word_loops"),
        ("matmul", "251", (60, 500, 500), {}, "classical", "planes"),
        ("matmul", "GF(7^3)", (20, 20, 20), {}, "classical", "coefficients"),
        ("matmul", MERSENNE, HUGE, {}, "strassen-winograd", "recursion planes"),
        ("matmul", MERSENNE, HUGE, {"obstacle": READ_ONLY}, "strassen-winograd", "summing"),
        ("matmul", MERSENNE, HUGE, {"algorithm": "classical"}, "classical", "planes"),
        (
            "matmul",
            NTT,
            (8, 8, 8),
            {"algorithm": "strassen-winograd", "threshold": 1},
            "strassen-winograd",
            "recursion recursion recursion word_loops",
        ),
        ("triangle", NTT, (100, 100, 100), {}, "classical", "triangle"),
        ("syrk", NTT, (100, 9000, 100), {}, "classical", "mirrored"),
        (
            "triangle",
            NTT,
            HUGE,
            {"algorithm": "strassen-winograd"},
            "strassen-winograd",
            "symmetric triangle",
        ),
        ("square", MERSENNE, HUGE, {}, "strassen-winograd", "symmetric"),
        ("square", MERSENNE, HUGE, {"obstacle": READ_ONLY}, "strassen-winograd", "summing"),
        ("polymul", NTT, (16, 16), {}, "classical", "word_loops"),
        ("polymul", NTT, (4096, 4096), {}, "fft", "own_roots"),
        ("polymul", MERSENNE, (8192, 8192), {}, "multi-prime-fft", "primes"),
        ("polymul", NTT, (1000, 1 << 20), {}, "fft", "sliding"),
        ("polymul", NTT, LONG, {"workspace": 0}, "tft", "butterflies own_roots"),
        ("polymul", MERSENNE, LONG, {"workspace": 1 << 20}, "block-fft", "blocks"),
        (
            "polymul",
            MERSENNE,
            (1 << 23,) * 2,
            {"obstacle": READ_ONLY},
            "multi-prime-fft",
            "evaluated",
        ),
        ("polymul", "bn254", (8, 8), {}, "classical", "ring_loops"),
        ("polymul", "bn254", (8192, 8192), {}, "multi-prime-fft", "residues"),
        (
            "polymul",
            "GF(7^3)",
            (8192, 8192),
            {"algorithm": "multi-prime-fft"},
            "multi-prime-fft",
            "kronecker",
        ),
        (
            "polymul",
            NTT,
            (81, 81),
            {"algorithm": "toom-3", "threshold": 9},
            "toom-3",
            "recursion recursion word_loops",
        ),
        ("polymul", "bn254", (64, 64), {"algorithm": "fft"}, "fft", "butterflies"),
        ("x^4096+1", NTT, (4096, 4096), {}, "fft", "wrapped own_roots"),
        ("x^4096-1", MERSENNE, (4096, 4096), {}, "multi-prime-fft", "wrapped"),
        ("x^16", NTT, (16, 16), {}, "classical", "terms"),
        ("x^16+x+1", NTT, (16, 16), {}, "classical", "table"),
        ("x^16+x+1", NTT, (16, 16), {"algorithm": "classical"}, "classical", "windows"),
    ],
)
def test_choices(isa, verb, spec, sizes, options, algorithm, methods):
    """The choice has at least these methods."""
    choice = candidates(verb, pose(spec, sizes, **options))[0]
    assert choice.algorithm == algorithm, choice.description
    assert Counter(Method[name] for name in methods.split()) <= Counter(choice.kind), choice.description


@pytest.mark.parametrize(
    ("verb", "spec", "sizes", "options", "words"),
    [
        ("matmul", NTT, HUGE, {"algorithm": "fft"}, "fft multiplies polynomials"),
        ("matmul", NTT, HUGE, {"algorithm": "strassen-winograd", "obstacle": READ_ONLY}, "a is read-only"),
        ("syrk", "Z/2^64", HUGE, {"algorithm": "strassen-winograd"}, "no field"),
        ("polymul", NTT, (8, 9), {"algorithm": "fft"}, "two equal lengths"),
        ("polymul", MERSENNE, (8, 9), {"algorithm": "tft"}, "root of unity"),
        ("polymul", "GF(2^8)", (8, 9), {"algorithm": "block-fft"}, "divides by 2"),
        ("polymul", NTT, LONG, {"algorithm": "block-fft", "workspace": 0}, "bytes of workspace"),
        ("polymul", "bn254", LONG, {"algorithm": "multi-prime-fft"}, "fit the workspace"),
        ("x^16+x+1", NTT, (16, 16), {"algorithm": "fft"}, "with modulo, fft needs"),
    ],
)
def test_refusals(verb, spec, sizes, options, words):
    with pytest.raises(AlgorithmNotApplicable, match=words):
        candidates(verb, pose(spec, sizes, **options))


def test_a_misspelt_algorithm_gets_the_nearest():
    with pytest.raises(InvalidRequest, match="did you mean 'karatsuba'"):
        candidates("polymul", pose(NTT, (8, 8), algorithm="karatsba"))


@pytest.mark.parametrize("spec", RINGS)
@pytest.mark.parametrize(
    "verb", ["matmul", "syrk", "triangle", "square", "polymul", "x^4096+1", "x^4096+x+1"]
)
def test_every_candidate_keeps_to_the_options(rng, isa, spec, verb):
    for workspace in (0, 5000, 100_000, None):
        n, k = (int(2 ** rng.uniform(0, 11)) for _ in range(2))
        sizes = (n, k if verb != "square" else n, n)
        if "x" in verb or verb == "polymul":
            sizes = (n * k, k * 50) if verb == "polymul" else (4096, k + 1)
        obstacle, threads = rng.choice([None, READ_ONLY]), int(rng.integers(1, 9))
        problem = pose(spec, sizes, workspace=workspace, obstacle=obstacle, threads=threads)
        for plan in candidates(verb, problem):
            assert 0 <= plan.workspace <= problem.cap(plan.threads), (problem, plan)
            assert 1 <= plan.threads <= threads, (problem, plan)
            assert not (obstacle and plan.writes_inputs), (problem, plan)
            assert plan.cost > 0 and plan.kind, (problem, plan)


def test_only_the_choice_is_built():
    problem = pose(MERSENNE, (70_001, 90_001))
    plans = planner.polynomial_candidates(problem)
    assert len(plans) > 3
    assert all(plan._kernel is None for plan in plans)
    choice = planner.plan_polynomial(problem)
    assert all(plan._kernel is None for plan in plans[1:])
    assert (choice.kind, choice.cost) == (plans[0].kind, plans[0].cost)
    assert choice._kernel is not None
    assert planner.plan_polynomial(problem).kernel is choice.kernel


def test_ranking_weighs_threads_and_borrowing():
    def plan(name, cost, **more):
        return Plan(name, "", cost, 0, pytest.fail, **more)

    reads, threaded = plan("reads", 1), plan("threaded", 1.5, threads=2)
    close, clear = plan("close", 0.95, writes_inputs=True), plan("clear", 0.5, writes_inputs=True)
    assert ranked([close, reads, threaded, clear]) == [clear, threaded, reads, close]
    assert contest([reads, clear], [], [threaded, close]) == [threaded, reads, clear, close]


@pytest.mark.parametrize("spec", RINGS)
@pytest.mark.parametrize("modulo", [None, "x^128+1", "x^100+x+1"])
def test_an_empty_batch_of_long_polynomials(spec, modulo):
    field = pose(spec, ()).field
    length = {None: 199, "x^128+1": 128, "x^100+x+1": 100}[modulo]
    c, a, b = (field.zeros((0, n)) for n in (length, 100, 100))
    assert mulacc.polymul_acc(c, a, b, field=field, modulo=modulo).operations.mul == 0
