from itertools import product

import numpy as np
import pytest

from mulacc import (
    AlgorithmNotApplicable,
    InvalidRequest,
    Overlap,
    ShapeMismatch,
    prepare_syrk,
    square_acc,
    syrk_acc,
)
from tests.core.formulas.published import compiled
from tests.support.oracles import FAMILIES, Oracle

TRIANGLES = ("both", "lower", "upper")
PAPER = {"algorithm": "strassen-winograd", "threshold": 1, "workspace_bytes": 0}
# Y is the identity, a scalar, or a rotation with x = 1 or x > 1.
PRIMES = [2, 13, 3, 7, 2**61 - 1, 2**64 - 59]


def check(ring, c, a, triangle=None, **options):
    """Runs a·aᵀ on a triangle, or a·a without one, and compares every entry of c and a."""
    old, x = ring.values(c), ring.values(a)
    total = ring.matmul(x, x.swapaxes(-1, -2) if triangle else x)
    wanted = ring.accumulate(old, total, options.get("alpha", 1), options.get("beta", 1))
    mask = np.ones(old.shape, bool)
    mask = {"lower": np.tril, "upper": np.triu}.get(triangle, np.array)(mask)
    if triangle:
        metrics = syrk_acc(c, a, triangle=triangle, field=ring.field, **options)
    else:
        metrics = square_acc(c, a, field=ring.field, **options)
    assert np.array_equal(ring.values(c), np.where(mask, wanted, old)), metrics.plan
    assert np.array_equal(ring.values(a), x)
    return metrics


@pytest.mark.parametrize("prime", PRIMES)
def test_syrk_at_every_small_shape(prime, rng):
    ring = Oracle(prime)
    for n, k in product([*range(10), 17], [*range(10), 19]):
        c, a = ring.random(rng, (n, n)), ring.random(rng, (n, k))
        assert check(ring, c, a, TRIANGLES[(n + k) % 3], **PAPER).memory.workspace_bytes == 0


@pytest.mark.parametrize("spec", [2, 65521, "Z/1000", "Z/2^64"])
def test_square_at_every_small_size(spec, rng):
    ring = Oracle(spec)
    for n in range(20):
        check(ring, ring.random(rng, (n, n)), ring.random(rng, (n, n)), **PAPER)


@pytest.mark.parametrize("k", range(5))
def test_a_level_takes_the_papers_products(k, rng):
    ring, n = Oracle(13), 2**k
    c, a = ring.random(rng, (n, n)), ring.random(rng, (n, n))
    # The solution of s(k) = 3·s(k − 1) + 2·7^(k − 1).
    assert check(ring, c, a, "lower", **PAPER).operations.mul == (7**k + 3**k) // 2
    metrics = check(ring, c, a, **PAPER)
    assert (metrics.operations.mul, metrics.memory.recursion_depth) == (7**k, k)
    operations = check(ring, c, a, "upper", algorithm="classical").operations
    assert operations.mul == operations.classical_mul == n * n * (n + 1) // 2


@pytest.mark.parametrize("spec", [*FAMILIES, 2, "Z/1000"])
@pytest.mark.parametrize("triangle", [*TRIANGLES, None])
def test_every_ring_with_scalars_batches_and_verification(spec, triangle, rng):
    ring = Oracle(spec)
    ways = [{}, {"algorithm": "classical"}, {"threshold": 2}, {"threshold": 1, "borrow": False}]
    if ring.field.is_field or not triangle:
        ways.append(PAPER)
    for options, (c_batch, a_batch), beta in zip(
        ways, [((), ()), ((2,), (2,)), ((), (2,))] * 2, [0, 3, 1] * 2, strict=False
    ):
        c, a = ring.random(rng, (*c_batch, 5, 5)), ring.random(rng, (*a_batch, 5, 9 if triangle else 5))
        assert check(ring, c, a, triangle, alpha=-5, beta=beta, verify=True, **options).verified


@pytest.mark.parametrize("triangle", [*TRIANGLES, None])
@pytest.mark.parametrize("options", [{}, {"algorithm": "strassen-winograd", "threshold": 20}])
def test_larger_strided_operands(triangle, options, isa, rng):
    ring = Oracle(2**31 - 1)
    c, a = ring.random(rng, (75, 150))[::-1, ::2], ring.random(rng, (75, 75)).astype(">u8").T
    check(ring, c, a, triangle, verify=True, **options)


@pytest.mark.parametrize("triangle", ["lower", None])
def test_a_formula_takes_the_general_products(triangle, rng):
    ring, formula = Oracle(17), compiled("2x2x3_m11_ZT.json")
    c, a = ring.random(rng, (25, 25)), ring.random(rng, (25, 25))
    metrics = check(ring, c, a, triangle, algorithm=formula, threshold=1)
    assert metrics.algorithm == formula.id
    assert metrics.operations.mul < metrics.operations.classical_mul


def test_a_read_only_input_is_only_read(rng):
    ring = Oracle(13)
    c, a = ring.random(rng, (8, 8)), ring.random(rng, (8, 8))
    a.flags.writeable = False
    assert not prepare_syrk(c, a, field=13, threshold=1).writes_inputs
    for triangle in ("lower", None):
        check(ring, c, a, triangle, threshold=1)
        with pytest.raises(AlgorithmNotApplicable, match="read-only"):
            check(ring, c, a, triangle, **PAPER)


def test_refusals():
    c, a = np.zeros((3, 3), int), np.ones((3, 2), int)
    for error, complaint, call in [
        (AlgorithmNotApplicable, "Y·Yᵀ", lambda: syrk_acc(c, a, field="Z/1000", **PAPER)),
        (AlgorithmNotApplicable, "polynomial", lambda: syrk_acc(c, a, field=7, algorithm="karatsuba")),
        (InvalidRequest, "no algorithm", lambda: square_acc(c, c + 1, field=7, algorithm="quick")),
        (InvalidRequest, "triangle", lambda: syrk_acc(c, a, field=7, triangle="left")),
        (ShapeMismatch, "vector", lambda: syrk_acc(c, a[0], field=7)),
        (ShapeMismatch, "vector", lambda: square_acc(c, a[0], field=7)),
        (ShapeMismatch, "square", lambda: square_acc(c, a, field=7)),
        (ShapeMismatch, r"a·aᵀ has shape \(2, 2\)", lambda: syrk_acc(c, a.T, field=7)),
        (Overlap, "overlaps", lambda: square_acc(c, c, field=7)),
    ]:
        with pytest.raises(error, match=complaint):
            call()
    assert not c.any()


@pytest.mark.parametrize("triangle", [*TRIANGLES, None])
def test_python_integers_as_operands(triangle, rng):
    ring = Oracle("bn254")
    c, a = (ring.values(ring.random(rng, (7, 7))) for _ in range(2))
    check(ring, c, a, triangle, verify=True, **PAPER)


def test_over_the_integers_the_other_triangle_keeps_its_size():
    c = np.array([[5, 2**200], [7, 9]], object)
    check(Oracle("Z"), c, np.ones((2, 3), object), "lower", beta=0)


@pytest.mark.parametrize("spec", [2, "GF(2^8)", "GF(7^3)", "bn254", 65521])
@pytest.mark.parametrize("workspace", [0, 20_000, None])
def test_classical_triangles_on_every_leaf(spec, workspace, rng):
    ring, n = Oracle(spec), 150 if spec == 2 else 45
    for triangle in ("lower", "upper"):
        c, a = ring.random(rng, (n, n)), ring.random(rng, (n, 3))
        metrics = check(ring, c, a, triangle, algorithm="classical", alpha=3, workspace_bytes=workspace)
        assert metrics.operations.mul == metrics.operations.add == 3 * n * (n + 1) // 2
        assert metrics.memory.workspace_bytes <= (8 << 20 if workspace is None else workspace)
