"""The ways that `auto` has for plain products over Z, each forced in turn."""

import numpy as np
import pytest

from mulacc import matmul_acc, polymul_acc, square_acc, syrk_acc
from mulacc.errors import InvalidValue
from mulacc.integers import product
from tests.core.integers.test_products import Z, limbs, signed


@pytest.fixture(params=[0, -1], ids=["narrow", "wide"])
def digits(request, monkeypatch):
    monkeypatch.setattr(product, "_fastest", lambda task, bits: product.by_digits(task, bits)[request.param])


@pytest.mark.usefixtures("digits")
class TestDigits:
    @pytest.mark.parametrize("bits", [(2, 2), (9, 30), (64, 63), (65, 5), (3, 700), (3000, 2000)])
    def test_every_plain_verb(self, bits):
        (x, y), scalars = bits, {"alpha": -3, "beta": 2**70}
        assert "digits" in Z.check(polymul_acc, signed(x, 16), signed(x, 9), signed(y, 6), **scalars).plan
        Z.check(polymul_acc, signed(y, 3, 1, 5), signed(x, 3, 2, 3), signed(y, 2, 3), beta=0)
        Z.check(matmul_acc, signed(y, 3, 4), signed(x, 3, 5), signed(y, 5, 4), **scalars)
        Z.check(matmul_acc, signed(x, 2, 3), signed(x, 4, 2, 3, 5), signed(y, 5), verify=True)
        Z.check(matmul_acc, signed(x, 4), signed(x, 5), signed(y, 5, 4))
        Z.check(square_acc, signed(y, 3, 3), signed(x, 3, 3), alpha=5)
        Z.check(syrk_acc, signed(x, 3, 3), signed(y, 3, 2), alpha=-1)

    @pytest.mark.parametrize("bits", [*range(9, 52, 3), 64, 128])
    def test_digits_at_their_extremes(self, bits):
        """Bits that alternate in runs make every digit as large as it can be, at some width."""
        for width in range(11, 26):
            value = sum(1 << i for i in range(width - 1, bits, width)) or 1 << bits
            a = np.full(7, value, object)
            Z.check(polymul_acc, np.zeros(13, object), a, -a if width % 2 else a)

    @pytest.mark.parametrize("dtype", ["i1", ">i2", "u4", "i8", ">i8"])
    def test_machine_integers_and_limbs(self, dtype):
        info = np.iinfo(dtype)
        a = np.array([info.min, 0, info.max, 0, 1, 0], dtype)[::2]
        Z.check(polymul_acc, limbs(3, [-1, 2**130, 5, 0]), a, limbs(2, [-(2**63), 2**64 + 1]))
        c = np.full(4, 100, np.int8)
        with pytest.raises(InvalidValue, match="cannot hold"):
            polymul_acc(c, a, np.array([2, 2]), field="Z")
        assert c.tolist() == [100] * 4


def test_auto_takes_digits_for_long_entries_and_small_results_that_fit_the_workspace(rng):
    assert "digits" in Z.check(matmul_acc, signed(9, 2, 2), signed(50_000, 2, 2), signed(50_001, 2, 2)).plan
    c, a, b = np.zeros(39_999, np.int64), rng.integers(-9, 9, 20_000), rng.integers(-9, 9, 20_000)
    assert "digits" in polymul_acc(c, a, b, field="Z").plan
    assert polymul_acc(c, a, b, field="Z", alpha=2, borrow=False, workspace_bytes=1 << 18).plan.endswith("in place")
    assert np.array_equal(c, 3 * np.convolve(a, b))
