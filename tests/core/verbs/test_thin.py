"""Products that are taken element by element."""

import math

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
