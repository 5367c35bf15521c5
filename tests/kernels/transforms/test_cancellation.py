"""A cancelled product restores a and b, wherever it had got to."""

import threading
import time

import numpy as np
import pytest

import mulacc
from mulacc.errors import Cancelled
from mulacc.products import prepare_polymul
from tests.kernels.transforms.operands import GOLDILOCKS


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    ("modulus", "options", "point"),
    [
        (GOLDILOCKS, {"algorithm": "tft"}, 0.1),
        (GOLDILOCKS, {"workspace_bytes": 0}, 0.1),
        (2**61 - 1, {"algorithm": "block-fft"}, 0.1),
        (2**61 - 1, {"algorithm": "block-fft"}, 0.55),
        (2**61 - 1, {"borrow": False}, 0.1),
        (2**61 - 1, {"workspace_bytes": 2 << 20}, 0.4),
        (3, {"algorithm": "block-fft"}, 0.55),
        ("GF(2^16)", {"workspace_bytes": 1 << 20}, 0.2),
        ("GF(2^16)", {"workspace_bytes": 1 << 20}, 0.7),
    ],
)
def test_inputs_are_restored(rng, modulus, options, point, threads):
    field = mulacc.parse_field(modulus)
    c, a, b = (field.random(rng, (length,)) for length in (3_600_002, 2_100_000, 1_500_003))
    a_before, b_before = a.copy(), b.copy()
    product = prepare_polymul(c, a, b, field=modulus, threads=threads, **options)
    # The watcher races with the product, which on a busy machine may now and then finish first.
    assert any(_cancels(product, point) for _ in range(5))
    assert np.array_equal(a, a_before)
    assert np.array_equal(b, b_before)
    assert int(c.max()) < field.order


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
