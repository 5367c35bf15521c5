"""The additive FFT, in every field of characteristic 2."""

import numpy as np
import pytest

import mulacc
from mulacc import prepare_polymul
from mulacc.planner import Method
from mulacc.planner.polynomial import additive
from tests.core.planner.problems import READ_ONLY, polymul_plan, pose
from tests.core.planner.test_candidates import check
from tests.kernels.transforms.operands import LAYOUTS
from tests.kernels.transforms.test_domains import check_batch, sums
from tests.support.oracles import Oracle

GCM = "GF(2^128, x^128+x^7+x^2+x+1)"
FIELDS = ["2", "GF(2^2)", "GF(2^3)", "GF(2^8)", "GF(2^13)", "GF(2^16)", "GF(2^33)", "GF(2^64)", GCM]


def run(rng, spec, m, n, layouts=("narrow",) * 3, **options):
    oracle = Oracle(spec)
    c, a, b = (
        LAYOUTS[x](oracle.random(rng, (size,))) for x, size in zip(layouts, (m + n - 1, m, n), strict=True)
    )
    return oracle.check(mulacc.polymul_acc, c, a, b, **{"algorithm": "additive-fft", "threads": 1, **options})


@pytest.mark.parametrize("spec", FIELDS)
def test_any_lengths_and_factors(rng, isa, spec):
    cases = 4 if Oracle(spec).k <= 16 else 2  # the oracle is slow in large fields
    for m, n in ((1, 1), (70, 961), (1025, 1024), rng.integers(1, 3000, 2).tolist())[:cases]:
        alpha = int(rng.integers(1, min(Oracle(spec).field.order, 2**62)))
        assert run(rng, spec, m, n, alpha=alpha).algorithm == "additive-fft"


@pytest.mark.parametrize("spec", ["2", "GF(2^5)", "GF(2^9)"])
def test_every_number_of_rows_in_any_layout(rng, spec):
    """A small workspace leaves only the shortest rows, and past a few of them no space for copies."""
    for rows in range(1, 14):
        m, n = 1024 * rows - int(rng.integers(3)), int(rng.integers(1, 1024 * rows + 3))
        layouts = rng.choice(list(LAYOUTS), 3) if rows % 2 else ("narrow",) * 3
        run(rng, spec, m, n, layouts, workspace_bytes=2500 * Oracle(spec).k + 10_000, borrow=bool(rows % 3))


@pytest.mark.parametrize(("spec", "m", "n"), [("2", 300_000, 190_001), ("GF(2^4)", 40_000, 70_001)])
def test_every_length_of_row_and_place_for_the_inputs(rng, monkeypatch, isa, spec, m, n):
    oracle = Oracle(spec)
    c, a, b = (oracle.random(rng, (length,)) for length in (m + n - 1, m, n))
    expected = np.array(oracle.expected("polymul", c, a, b), c.dtype)
    problems = pose(spec, (m, n), threads=3), pose(spec, (m, n), workspace=50_000, obstacle=READ_ONLY)
    plans = []
    # The longest rows take seconds on the reference primitives.
    for levels in additive.ROW_LEVELS[: None if spec == "2" else -1]:
        monkeypatch.setattr(additive, "ROW_LEVELS", (levels,))
        found = [
            plan
            for problem in problems
            for plan in additive.additive_transforms(problem, problem.methods.tail)
        ]
        assert found
        plans += found
    if spec != "2":
        assert {plan.writes_inputs for plan in plans} == {False, True}
        assert any(Method.pieces in plan.kind for plan in plans)
    check(plans, prepare_polymul, c, (a, b), expected, field=spec)


@pytest.mark.parametrize("spec", ["2", "GF(2^8)"])
def test_a_square_is_transformed_once_and_in_place(rng, spec):
    oracle, options = Oracle(spec), {"algorithm": "additive-fft", "workspace_bytes": 30_000}
    a = oracle.random(rng, (30_000,))
    square, product = (
        oracle.check(mulacc.polymul_acc, oracle.random(rng, (59_999,)), a, b, **options)
        for b in (a, a.copy())
    )
    plan = polymul_plan(oracle.field.zeros((59_999,)), a, a, field=spec, **options)
    assert plan.kind == (Method.additive,)
    assert square.operations.add < product.operations.add


def test_limbs_that_lie_apart(rng):
    oracle = Oracle(GCM)
    c, a, b = (np.asfortranarray(oracle.random(rng, (size,))) for size in (6999, 3000, 4000))
    options = {"field": GCM, "algorithm": "additive-fft", "workspace_bytes": 280_000}
    assert polymul_plan(c, a, b, **options).writes_inputs
    oracle.check(mulacc.polymul_acc, c, a, b, **options)


@pytest.mark.parametrize("spec", ["2", "GF(2^8)", "GF(2^64)"])
def test_auto_takes_it_for_long_products(rng, spec):
    field = Oracle(spec).field
    n = 2**23 // field.degree // 8
    c, a, b = (field.random(rng, (size,)) for size in (2 * n - 1, n, n))
    metrics = mulacc.polymul_acc(c, a, b, field=spec, verify=True)
    assert metrics.algorithm == "additive-fft"
    assert metrics.memory.workspace_bytes <= metrics.threads * 8 << 20


def test_refusals():
    c, a, b = np.ones((3, 9), np.uint8)
    with pytest.raises(mulacc.AlgorithmNotApplicable, match="characteristic 2"):
        mulacc.polymul_acc(c, a[:5], b[:5], field="Z/4", algorithm="additive-fft")
    with pytest.raises(mulacc.AlgorithmNotApplicable, match=r"needs \d+ bytes of workspace"):
        mulacc.polymul_acc(c, a[:5], b[:5], field=2, algorithm="additive-fft", workspace_bytes=0)
    assert c.tolist() == [1] * 9


@pytest.mark.parametrize(
    ("spec", "levels"),
    [*(("2", levels) for levels in (4, 5, 7, 11)), ("GF(2^3)", 6), ("GF(2^13)", 4), ("GF(2^70)", 4)],
)
def test_its_domain_sums_products_that_fill_it(rng, isa, spec, levels):
    oracle, methods = Oracle(spec), pose(spec, ()).methods
    domain, length = additive.additive_domain(methods.costs, methods.tail, levels), additive.BLOCK << levels
    short = 65 if oracle.k > 1 else length // 2 - 63
    c, a, b = (oracle.random(rng, shape) for shape in ((length,), (2, length + 1 - short), (2, short)))
    check_batch(oracle, [domain.product, sums(domain, 3)], c, a, b, alpha=oracle.field.order - 1)


def test_auto_shares_the_transforms_of_a_batch(rng):
    field = mulacc.parse_field("GF(2^64)")
    a, b = field.random(rng, (8, 1, 8, 2048)), field.random(rng, (8, 8, 2048))
    c = field.zeros((8, 8, 1, 4095))
    batch = mulacc.polymul_acc(c, a, b, field=field, threads=1)
    for k in range(8):
        one = mulacc.polymul_acc(c[5, 2, 0], a[5, 0, k], b[2, k], field=field, algorithm="additive-fft")
    assert not c[5, 2].any()
    assert batch.operations.sca < 160 * one.operations.sca
