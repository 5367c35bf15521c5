"""Strassen-Winograd on inputs that are only read."""

import numpy as np
import pytest

import mulacc
from mulacc.planner import Method
from tests.core.planner.problems import READ_ONLY, candidates, pose
from tests.core.planner.test_candidates import check, summed
from tests.support.oracles import Oracle

SPECS = ["GF(2)", "GF(251)", "Z/2^32", "GF(2^64-59)", "GF(2^8)", "GF(7^3)", "GF(2^127-1)"]


def summing(spec, sizes, **options):
    plans = candidates("matmul", pose(spec, sizes, obstacle=READ_ONLY, **options))
    return [plan for plan in plans if Method.summing in plan.kind]


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize(("threshold", "levels"), [(40, 1), (20, 2), (3, 3)])
def test_ragged_shapes_in_any_layout(rng, isa, spec, threshold, levels):
    oracle, (m, k, n) = Oracle(spec), (67, 79, 74)
    c, a, b = (oracle.field.random(rng, shape) for shape in ((m, n), (k, m), (k, 2 * n)))
    a, b = a.swapaxes(0, 1), b[::-1, ::2]
    a.flags.writeable = b.flags.writeable = False
    (plan,) = summing(spec, (m, k, n), threshold=threshold)
    assert plan.kind.count(Method.summing) == levels and not plan.writes_inputs
    expected = summed(oracle, c, oracle.matmul(a, b), -1)
    check([plan], mulacc.prepare_matmul, c, (a, b), expected, field=spec, alpha=-1)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("dtype", ["u1", ">i2", "u8"])
def test_blocks_that_pass_the_workspace_go_in_tiles(rng, isa, threads, dtype):
    """The inputs may be too narrow for their sums."""
    oracle, (m, k, n), top = Oracle(2**61 - 1), (300, 270, 333), min(np.iinfo(dtype).max, 2**61 - 2)
    c = oracle.field.random(rng, (m, n))
    a, b = (rng.choice(np.array([0, top - 1, top], dtype), shape) for shape in ((m, k), (k, n)))
    (plan,) = summing(2**61 - 1, (m, k, n), threshold=200, workspace=200_000)
    expected = summed(oracle, c, oracle.matmul(a, b))
    check([plan.but(threads=threads)], mulacc.prepare_matmul, c, (a, b), expected, field=2**61 - 1)


def test_it_does_seven_eighths_of_the_products_with_no_copy(rng):
    field = mulacc.parse_field("Z/2^512")
    c, a, b = (field.random(rng, (512, 512)) for _ in range(3))
    prepared = mulacc.prepare_matmul(c, a, b, field=field, borrow=False)
    metrics = prepared.run()
    assert (metrics.algorithm, prepared.writes_inputs) == ("strassen-winograd", False)
    assert metrics.operations.mul == 512**3 * (7 / 8) ** metrics.memory.recursion_depth < 512**3
