"""One suite for every family of rings, on every instruction set."""

import functools
import itertools
import threading

import numpy as np
import pytest

from mulacc import (
    Control,
    machine,
    matmul_acc,
    polymul_acc,
    prepare_matmul,
    prepare_polymul,
    square_acc,
    syrk_acc,
)
from mulacc.errors import AlgorithmNotApplicable, Cancelled, InvalidValue
from mulacc.planner import Method
from tests.core.planner.problems import candidates, pose
from tests.core.planner.test_candidates import check, summed
from tests.support.oracles import Oracle
from tests.support.sets import WHOLE_SETS

BN254_BASE = 21888242871839275222246405745257275088696311157297823662689037894645226208583

WORD = ["2", "65521", "Z/2^64"]
BINARY = [
    *("GF(2^2)", "GF(2^7)", "GF(2^8)", "aes", "GF(2^9)", "GF(2^16)", "GF(2^17)", "GF(2^32)", "GF(2^64)"),
    *("GF(2^65)", "GF(2^128, x^128+x^7+x^2+x+1)", "GF(2^512, x^512+x^8+x^5+x^2+1)"),
]
EXTENSION = [
    *("GF(3^2)", "GF(7^3)", "GF(251^4)", "GF(257^4)", "GF(3^40)", "GF(3^41)", "GF((2^31-1)^2, x^2+1)"),
    *("GF((2^64-2^32+1)^2, x^2-7)", "GF((2^127-1)^2, x^2+1)", f"GF({BN254_BASE}^2, x^2+1)"),
]
WIDE = [
    *("Z/2^64+1", "Z/2^104", "GF(2^127-1)", "Z/2^128", "Z/2^128-2", "Z/10^50", "Z/2^192", "bn254"),
    *("Z/2^260-1", "Z/3^230", "Z/2^448-2^224-1", "GF(2^512-569)", "Z/2^512"),
]
FINITE = WORD + BINARY + EXTENSION + WIDE
ONE_OF_EACH = ["2", "65521", "GF(2^8)", "GF(2^16)", "GF(2^65)", "GF(7^3)", "GF((2^127-1)^2, x^2+1)", "bn254"]


def over(specs):
    return pytest.mark.parametrize("oracle", specs, indirect=True, ids=lambda spec: spec[:24])


@pytest.fixture
def oracle(request):
    return Oracle(request.param)


@pytest.fixture
def draw(oracle, rng):
    return lambda *shape: oracle.field.random(rng, shape)


@pytest.fixture
def scalars(oracle, draw):
    return dict(zip(("alpha", "beta"), oracle.field.to_ints(draw(2)), strict=True))


def on_every_path(oracle, verb, c, a, b, variants=({},), **options):
    """The oracle is slow, so its one answer serves every instruction set and variant."""
    expected = None
    for isa in WHOLE_SETS:
        with machine.using_isa(isa):
            for variant in variants:
                result = c.copy()
                oracle.check(verb, result, a, b, expected, **options, **variant)
                expected = oracle.field.to_ints(result)


WORKSPACES = ({}, {"workspace_bytes": 0}, {"workspace_bytes": 40_000})


@over([*FINITE, "Z"])
def test_matrices(oracle, draw, scalars):
    for m, k, n in [(1, 1, 1), (3, 0, 2), (9, 2, 1), (5, 11, 9)]:
        on_every_path(oracle, matmul_acc, draw(m, n), draw(m, k), draw(k, n), WORKSPACES, **scalars)
    variants = [{"threshold": 1}, {"threshold": 2, "workspace_bytes": 0}]
    operands = draw(6, 5), draw(6, 7), draw(7, 5)
    on_every_path(oracle, matmul_acc, *operands, variants, algorithm="strassen-winograd", **scalars)


@over([*FINITE, "Z"])
def test_polynomials(oracle, draw, scalars):
    variants = [
        *WORKSPACES,
        {"algorithm": "classical"},
        {"algorithm": "karatsuba", "threshold": 1, "workspace_bytes": 0},
        {"borrow": False},
    ]
    for m, n in [(1, 1), (7, 4), (10, 27)]:
        on_every_path(oracle, polymul_acc, draw(m + n), draw(m), draw(n), variants, **scalars)


@over(FINITE)
def test_long_sums_of_the_largest_element(oracle):
    field = oracle.field
    depth = 2100 if field.degree < 40 else 40
    a, b = (field.from_ints([field.order - 1] * depth, shape) for shape in ((1, depth), (depth, 1)))
    on_every_path(oracle, matmul_acc, field.from_ints([field.order - 1], (1, 1)), a, b, WORKSPACES[:2])


@over(["GF(2^4)", "aes"])
def test_a_small_matrix_times_long_rows(oracle, draw, scalars):
    for m, k, n in [(4, 10, 1300), (7, 31, 512)]:
        on_every_path(oracle, matmul_acc, draw(m, n), draw(m, k), draw(k, n + 1)[::-1, 1:], **scalars)


@over(ONE_OF_EACH)
def test_products_of_many_blocks(oracle, draw, scalars):
    small = oracle.field.order <= 1 << 16
    m, k, n = (37, 300, 530 if oracle.field.order <= 256 else 70) if small else (19, 140, 21)
    on_every_path(oracle, matmul_acc, draw(m, n), draw(m, k), draw(k, n), WORKSPACES, **scalars)
    m, n = (300, 2200) if small else (150, 330)
    variants = [*WORKSPACES, *({**variant, "algorithm": "classical"} for variant in WORKSPACES)]
    on_every_path(oracle, polymul_acc, draw(m + n - 1), draw(m), draw(n), variants, **scalars)


def awkward(array):
    """The same values, byte-swapped, with the axes (limbs too) reversed in order and in direction."""
    flip = (slice(None, None, -1),) * array.ndim
    return np.array(array[flip], array.dtype.newbyteorder(), order="F")[flip]


@over([*ONE_OF_EACH, "GF(3^41)"])
def test_any_layout_and_dtype(oracle, draw, scalars):
    """Each operand in turn is stored otherwise."""
    changes = awkward, functools.partial(np.asarray, dtype=np.uint64), np.asfortranarray
    for verb, operands, options in [
        (matmul_acc, (draw(35, 33), draw(35, 19), draw(19, 33)), scalars),
        (
            matmul_acc,
            (draw(5, 4), draw(5, 6), draw(6, 4)),
            {"algorithm": "strassen-winograd", "threshold": 2},
        ),
        (polymul_acc, (draw(60), draw(31), draw(30)), scalars),
    ]:
        result = operands[0].copy()
        oracle.check(verb, result, *operands[1:], **options)
        for change, changed in itertools.product(changes, range(3)):
            stored = [change(x.copy()) if i == changed else x.copy() for i, x in enumerate(operands)]
            oracle.check(verb, *stored, oracle.field.to_ints(result), **options)


@over([*ONE_OF_EACH, "Z/2^128", "Z"])
def test_batches_vectors_objects_and_verification(oracle, draw, scalars):
    a, b, c = draw(3, 2, 4), draw(4, 5), draw(2, 5)
    assert oracle.check(matmul_acc, c, a, b, verify=True, **scalars).verified
    oracle.check(matmul_acc, draw(), draw(6), draw(6), verify=True)
    objects = [np.array(oracle.field.to_ints(draw(length)), object) for length in (40, 30, 11)]
    assert oracle.check(polymul_acc, *objects, verify=True, **scalars).verified


@over(["GF(2^7)", "GF(2^17)", "GF(2^65)", "GF(7^3)", "GF(3^41)", "Z/2^64+1", "bn254"])
def test_the_order_itself_is_refused(oracle, draw):
    field = oracle.field
    c, a, b = draw(2, 2), draw(2, 3), draw(3, 2)
    b[2, 1] = [field.order >> 64 * i & (2**64 - 1) for i in range(field.limbs)] or field.order
    before = c.copy()
    with pytest.raises(InvalidValue) as refusal:
        matmul_acc(c, a, b, field=field, beta=0)
    assert refusal.value.pointer == "/b/2/1"
    assert np.array_equal(c, before)


@over([*ONE_OF_EACH, "GF(2^128, x^128+x^7+x^2+x+1)", "GF(3^41)", "Z/2^64+1", "Z/10^50", "Z/2^512", "Z"])
def test_multi_prime_transforms(oracle, draw, scalars):
    for m, n in [(1, 1), (9, 20)]:
        options = {"algorithm": "multi-prime-fft", "borrow": False, **scalars}
        on_every_path(oracle, polymul_acc, draw(m + n - 1), draw(m), draw(n), **options)
    if oracle.field.order:
        with pytest.raises(AlgorithmNotApplicable, match="workspace"):
            polymul_acc(draw(1999), draw(1000), draw(1000), field=oracle.field, workspace_bytes=0, **options)


@over(["bn254", "bls12-381", "GF(7^4)", "GF((2^31-1)^2, x^2+1)", "GF((2^127-1)^2, x^2+1)"])
def test_the_papers_transforms_and_toom(oracle, draw, scalars):
    for algorithm, m, n in [("fft", 16, 16), ("tft", 19, 6), ("toom-3", 20, 19)]:
        options = {"algorithm": algorithm, "workspace_bytes": 0, "threshold": 2, **scalars}
        on_every_path(oracle, polymul_acc, draw(m + n - 1), draw(m), draw(n), **options)


@over(["GF(7^3)", "GF((2^127-1)^2, x^2+1)", "Z/2^128", "bn254", "GF(2^512-569)"])
def test_long_polynomials_within_any_workspace(oracle, draw, scalars):
    m, n = (6000, 5001) if oracle.field.degree == 3 else (1400, 1201)
    c, a, b = draw(m + n - 1), draw(m), draw(n)
    expected = oracle.expected("polymul", c, a, b, **scalars)
    for variant in ({}, {"workspace_bytes": 50_000}, {"workspace_bytes": 50_000, "borrow": False}):
        oracle.check(polymul_acc, c.copy(), a, b, expected, **scalars, **variant)
    largest = oracle.field.from_ints([oracle.field.order - 1] * 1024, (1024,))
    oracle.check(polymul_acc, draw(2047), largest, largest, algorithm="multi-prime-fft")


@pytest.mark.parametrize(("spec", "workspace"), [("bn254", 60_000), ("GF((2^31-1)^2, x^2+1)", 50_000)])
def test_the_transform_stops_at_leaves_that_fit(spec, workspace, rng):
    oracle = Oracle(spec)
    c, a, b = (oracle.field.random(rng, (length,)) for length in (8300, 4400, 3901))
    plans = candidates("polymul", pose(spec, (len(a), len(b)), workspace=2 * workspace, threads=2))
    (plan,) = (x for x in plans if x.kind[0] is Method.butterflies)
    assert len(plan.kind) > 1
    expected = summed(oracle, c, oracle.polymul(a, b, len(c)), 5)
    check(
        [plan.but(workspace=2 * workspace, threads=2)],
        prepare_polymul,
        c,
        (a, b),
        expected,
        field=spec,
        alpha=5,
    )


@over(["2", "GF(2^8)", "GF(2^16)", "GF(2^64)", "GF(7^3)", "bn254"])
def test_threads_and_blocks_agree_with_the_strict_product(oracle, draw, scalars, rng):
    """Too large for the oracle, which gives a grid of entries from corner to corner."""
    sizes = {2: (300, 8300, 700), 256: (300, 1100, 700)}.get(oracle.field.order, (140, 1100, 20))
    for m, k, n in (sizes, sizes[::-1]):
        c, a, b = draw(m, n), draw(m, k), draw(k, n)
        rows, columns = ([0, *rng.integers(size, size=10), size - 1] for size in (m, n))
        expected = oracle.expected("matmul", c[rows][:, columns], a[rows], b[:, columns], **scalars)
        strict = c.copy()
        matmul_acc(strict, a, b, field=oracle.field, workspace_bytes=0, threads=1, verify=m < n, **scalars)
        matmul_acc(c, a, b, field=oracle.field, threads=3, **scalars)
        assert oracle.values(c[rows][:, columns]).tolist() == expected
        assert np.array_equal(c, strict)


@over([*ONE_OF_EACH, "Z/2^128", "Z"])
def test_products_of_one_matrix(oracle, draw, scalars):
    field, a = oracle.field, draw(8, 8)
    before = a.copy()
    for options in ({"verify": True}, {"threshold": 1, "workspace_bytes": 0}):
        for verb, right in ((square_acc, a), (syrk_acc, a.swapaxes(0, 1))):
            c = draw(8, 8)
            expected = oracle.expected("matmul", c, a, right, **scalars)
            verb(c, a, field=field, **scalars, **options)
            assert field.to_ints(c) == expected
    assert np.array_equal(a, before)


@over([*ONE_OF_EACH, "Z/2^128", "Z"])
@pytest.mark.parametrize(("modulo", "constant"), [("x^64+1", -1), ("x^64-1", 1), ("x^64", 0)])
def test_wrapped_products(oracle, draw, scalars, modulo, constant):
    c, a, b = draw(64), draw(64), draw(50)
    expected = oracle.expected("polymul", c, a, b, modulo=[-constant, *[0] * 63, 1], **scalars)
    for variant in WORKSPACES:
        oracle.check(polymul_acc, c.copy(), a, b, expected, modulo=modulo, **scalars, **variant)


@over(["2", "GF(2^16)", "GF(2^65)", "GF(7^3)", "bn254", "Z"])
def test_a_cancelled_product_restores_its_inputs(oracle, draw):
    a, b, control = draw(200, 200), draw(200, 200), Control()
    before = a.copy(), b.copy()
    options = {"field": oracle.field, "algorithm": "strassen-winograd", "threshold": 1}
    product = prepare_matmul(draw(200, 200), a, b, **options)
    threading.Timer(0.05, control.cancel).start()
    with pytest.raises(Cancelled):
        product.run(control)
    assert np.array_equal(a, before[0])
    assert np.array_equal(b, before[1])
