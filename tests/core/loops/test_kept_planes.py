"""Products of matrices with a fixed factor."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mulacc
from mulacc import Cancelled, Control, InvalidValue, fixed, matmul, matmul_acc, parse_field


def product(a, b, n):
    return a.astype(object) @ b.astype(object) % n


@pytest.mark.parametrize("n", [251, 65521, 2**23 - 15, 2**32, 2**61 - 1])
@pytest.mark.parametrize("fixing", ["a", "b", "ab"])
def test_planes_serve_any_other_factor(rng, isa, n, fixing):
    """The depth takes several blocks, and no side is a whole number of tiles."""
    field, depth = parse_field(f"Z/{n}"), 2101
    a, b = field.random(rng, (2, 37, depth)), field.random(rng, (2, depth, 45))
    a[0, 0], b[0, :, 0] = n - 1, n - 1
    left, right = fixed(a[0], field=field), fixed(b[0], field=field)
    weights = rng.integers(1, 2**20, 45)
    for i, options in enumerate([{"threads": 1}, {"threads": 3, "workspace_bytes": 0}]):
        x, y = a[0 if "a" in fixing else i], b[0 if "b" in fixing else i]
        c = np.zeros((37, 45), field.dtype, order="CF"[i])
        matmul_acc(c, left if "a" in fixing else x, right if "b" in fixing else y, alpha=-1, **options)
        assert not ((product(c, weights, n) + product(x, product(y, weights, n), n)) % n).any()


@pytest.mark.parametrize("columns", [7, 13, 21, 45])
def test_threads_share_a_kept_factor_that_is_narrower_than_a_tile(rng, every_isa, columns):
    n, depth = 2**23 - 15, 12_000_000 // columns**2
    a, b = rng.integers(0, n, (columns, depth)), rng.integers(0, n, (depth, columns))
    c = np.zeros((columns, columns), int)
    matmul_acc(c, a, fixed(b, field=n), threads=3)
    assert np.array_equal(c, sum(a[:, k : k + 999] @ b[k : k + 999] % n for k in range(0, depth, 999)) % n)


@pytest.mark.parametrize("on_left", [False, True])
def test_planes_are_made_once_and_counted(rng, on_left):
    field = parse_field(65521)
    values, others = field.random(rng, (200, 200)), field.random(rng, (4, 200, 32))
    key = fixed(values, field=field)

    def times(x):
        return matmul(key, x, metrics=True) if on_left else matmul(x.swapaxes(-1, -2), key, metrics=True)

    with ThreadPoolExecutor(4) as pool:
        results, metrics = zip(*pool.map(times, others), strict=True)
    assert "kept" in metrics[0].plan
    size = key.nbytes
    assert size >= 2 * values.nbytes
    wide, others = values.astype(np.int64), others.astype(np.int64)
    right = (wide @ others if on_left else others.swapaxes(1, 2) @ wide) % 65521
    assert np.array_equal(results, right)
    assert np.array_equal(times(others.astype(np.uint16))[0], right)
    assert key.nbytes == size


def test_planes_are_not_kept_from_a_cancelled_call(rng):
    a, b = rng.integers(0, 65521, (2, 100, 100))
    key, c, control = fixed(b, field=65521), np.zeros((100, 100), int), Control()
    control.cancel()
    with pytest.raises(Cancelled):
        mulacc.prepare_matmul(c, a, key).run(control)
    assert "kept" in matmul_acc(c, a, key).plan
    assert np.array_equal(c, a @ b % 65521)


@pytest.mark.parametrize("n", [2**32, 998244353])
def test_a_large_signed_one_stays_narrow(rng, n):
    field, values = parse_field(f"Z/{n}"), rng.integers(-128, 128, (512, 512), np.int8)
    key, x = fixed(values, field=field, reduce=True), field.random(rng, (512,))
    wide = values.astype(np.int64)
    for _ in range(3):
        c = field.zeros((512,))
        matmul_acc(c, key, x)
        assert np.array_equal(c, wide @ x % n)
    assert key.nbytes == values.nbytes
    with pytest.raises(InvalidValue, match="reduce=True"):
        matmul_acc(c, key, -x.astype(np.int64))
    # Calls that take only elements get those.
    for same in (key, key, key, pickle.loads(pickle.dumps(key))):
        assert np.array_equal(matmul(same, x, verify=True), c)
        assert np.array_equal(mulacc.mul(same, x), wide * x % n)
        assert np.array_equal(mulacc.polymul(same, x), mulacc.polymul(wide, x, field=field))
