"""Products that are taken element by element."""

import math

import numpy as np
import pytest

import mulacc
from mulacc.planner.costs import cutoffs
from tests.support.oracles import Oracle

MATRICES = [
    ((), (70,), (70,)),
    ((3,), (3, 1), (1,)),
    ((9, 8), (9, 1), (1, 8)),
    ((5, 2, 3), (5, 2, 2), (2, 3)),
    ((2, 3), (4, 1, 2, 2), (5, 2, 3)),
    ((5, 2), (3,), (5, 3, 2)),
    ((1, 2), (5, 2, 3), (3,)),
]
POLYNOMIALS = [((50,), (50,), (1,)), ((4, 7), (4, 1), (7,)), ((7,), (4, 1), (4, 7)), ((6, 1), (6, 1), (1,))]


@pytest.mark.parametrize("spec", ["2", "2^60-93", "GF(2^8)", "GF(7^3)", "bn254"])
def test_every_arrangement_of_axes(rng, monkeypatch, spec):
    monkeypatch.setattr(cutoffs, "THIN_GAIN", -math.inf)
    oracle, options = Oracle(spec), {"alpha": -1, "beta": 0}
    for verb, cases in (("matmul", MATRICES), ("polymul", POLYNOMIALS)):
        call = getattr(mulacc, f"{verb}_acc")
        for shapes in cases:
            c, a, b = (oracle.random(rng, shape) for shape in shapes)
            expected = c.copy()
            call(expected, a, b, field=spec, algorithm="classical", **options)
            for verify in (False, True):
                metrics = call(x := c.copy(), a, b, field=spec, verify=verify, **options)
                assert x.tolist() == expected.tolist() and "elementwise" in metrics.plan


@pytest.mark.parametrize("spec", ["GF(2)", "GF(3329)", "Z/2^64", "GF(2^8)", "GF(7^3)", "GF(2^127-1)"])
@pytest.mark.parametrize("modulo", [None, "x^5+1", "x^4+x+1"])
def test_short_products_by_one_factor(rng, monkeypatch, spec, modulo):
    monkeypatch.setattr(cutoffs, "ITEM_SECONDS", 1)
    field = mulacc.parse_field(spec)
    a, b = field.random(rng, (2, 40, 5)), field.random(rng, (3,))
    for factors in (a, b), (b[None], a):
        c = field.random(rng, (2, 40, int(modulo[2]) if modulo else 7))
        expected, options = (
            c.copy(),
            {"field": field, "modulo": modulo, "alpha": -1, "beta": 1 - len(spec) % 2},
        )
        metrics = mulacc.polymul_acc(c, *factors, verify=True, workspace_bytes=1 << 20, **options)
        mulacc.polymul_acc(expected, *factors, algorithm="classical", **options)
        assert "shared factor" in metrics.plan and np.array_equal(c, expected)


@pytest.mark.parametrize("spec", ["GF(2)", "GF(3329)", "Z/2^64", "GF(2^8)"])
def test_short_divisions_by_one_divisor(rng, spec):
    field = mulacc.parse_field(spec)
    a, b = field.random(rng, (3, 3000, 9)), np.append(field.random(rng, (4,)), field.from_ints([1], (1,)))
    results, metrics = mulacc.polydivmod(
        a, b, field=field, workspace_bytes=1 << 16, verify=True, metrics=True
    )
    assert "divisor" not in metrics.plan and metrics.memory.workspace_bytes <= 1 << 16
    for index in (0, 0), (2, 2999):
        assert [x[index].tolist() for x in results] == [
            x.tolist() for x in mulacc.polydivmod(a[index], b, field=field)
        ]


@pytest.mark.parametrize("length", [30_001, 90_000, 100_001])
def test_a_sparse_divisor_too_long_for_the_workspace(rng, length):
    p, n = 2**61 - 1, 30_000
    a, c = rng.integers(p, size=length), np.ones(n, np.uint64)
    metrics = mulacc.polyrem_acc(c, a, f"x^{n} - 1", field=p, alpha=3, workspace_bytes=1 << 18, borrow=False)
    sums = np.pad(a, (0, -length % n)).astype(object).reshape(-1, n).sum(0)
    assert c.tolist() == ((1 + 3 * sums) % p).tolist()
    assert length < 2 * n or "terms" in metrics.plan
