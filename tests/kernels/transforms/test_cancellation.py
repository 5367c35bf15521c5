"""A cancelled product restores a and b, wherever it had got to."""

import threading
import time

import numpy as np
import pytest

import mulacc
from mulacc.errors import Cancelled
from mulacc.products import prepare_polymul
from tests.kernels.transforms.operands import GOLDILOCKS, operands


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    ("modulus", "options", "point"),
    [
        (GOLDILOCKS, {"algorithm": "tft"}, 0.1),
        (GOLDILOCKS, {"workspace_bytes": 0}, 0.1),
        (2**61 - 1, {"algorithm": "block-fft"}, 0.1),
        (2**61 - 1, {"algorithm": "block-fft"}, 0.55),
        (2**61 - 1, {"borrow": False}, 0.1),
    ],
)
def test_inputs_are_restored(rng, modulus, options, point, threads):
    c, a, b = operands(rng, modulus, 2_100_000, 1_500_003)
    a_before, b_before = a.copy(), b.copy()
    product = prepare_polymul(c, a, b, field=modulus, threads=threads, **options)
    # The watcher races with the product, which on a busy machine may now and then finish first.
    assert any(_cancels(product, point) for _ in range(5))
    assert np.array_equal(a, a_before)
    assert np.array_equal(b, b_before)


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
