"""A cancelled product restores a and b, wherever it had got to."""

import threading
import time
from dataclasses import replace

import numpy as np
import pytest

import mulacc
from mulacc import prepare_polymul
from mulacc.errors import Cancelled
from mulacc.planner import Method
from tests.core.planner.problems import candidates, pose
from tests.kernels.transforms.operands import GOLDILOCKS

LENGTHS = 3_600_002, 2_100_000, 1_500_003
# By default inputs are not borrowed, and a stopped product is undone.
STOPPABLE = {"durability": "none", "borrow": True}


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    ("modulus", "options", "point"),
    [
        (GOLDILOCKS, {"algorithm": "tft"}, 0.1),
        (GOLDILOCKS, {"workspace_bytes": 0}, 0.1),
        (2**61 - 1, {"algorithm": "block-fft"}, 0.1),
        (2**61 - 1, {"algorithm": "block-fft"}, 0.55),
        (2**61 - 1, {"borrow": False}, 0.1),
        (3, {"algorithm": "block-fft"}, 0.55),
        ("GF(2^16)", {"workspace_bytes": 1 << 20}, 0.2),
        ("GF(2^16)", {"workspace_bytes": 1 << 20}, 0.7),
    ],
)
def test_inputs_are_restored(rng, modulus, options, point, threads):
    field = mulacc.parse_field(modulus)
    operands = (field.random(rng, (length,)) for length in LENGTHS)
    _check(prepare_polymul(*operands, field=modulus, threads=threads, **STOPPABLE | options), point)


@pytest.mark.parametrize("threads", [1, 2])
def test_inputs_that_are_evaluated_in_place_are_restored(rng, threads):
    field = mulacc.parse_field(2**61 - 1)
    product = prepare_polymul(*(field.random(rng, (length,)) for length in LENGTHS), field=field, **STOPPABLE)
    plans = candidates("polymul", pose(field, LENGTHS[1:], threads=threads))
    plan = next(x for x in plans if Method.evaluated in x.kind and x.writes_inputs)
    _check(replace(product, work=product.work._replace(plan=plan)), 0.4)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_summed_batch_reports_progress_and_stops(rng, threads):
    field = mulacc.parse_field(2**61 - 1)
    operands = (field.random(rng, shape) for shape in ((40, 40, 1, 2047), (40, 1, 20, 1024), (40, 20, 1024)))
    _check(prepare_polymul(*operands, field=field, threads=threads, **STOPPABLE), 0.3)


def _check(product, point):
    # A product that is expected to be short would run to its end.
    product = replace(product, work=product.work._replace(plan=product.work.plan.but(cost=10)))
    c, a, b = product.operands.arrays
    a_before, b_before = a.copy(), b.copy()
    # The watcher races with the product, which on a busy machine may now and then finish first.
    assert any(_cancels(product, point) for _ in range(5))
    assert np.array_equal(a, a_before)
    assert np.array_equal(b, b_before)
    assert int(c.max()) < product.choices.field.order


def _cancels(product, point):
    control = mulacc.Control()

    def watch():
        while control.progress < point and not control.cancelled:
            time.sleep(0.0005)
        control.cancel()

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        product.run(control)
    except Cancelled:
        return point <= control.progress < 1
    finally:
        control.cancel()
        watcher.join()
    return False
