"""The ways that `auto` has for plain products over Z, each forced in turn."""

import numpy as np
import pytest

from mulacc import matmul_acc, polymul_acc, square_acc, syrk_acc
from mulacc.errors import InvalidValue
from mulacc.planner import Method
from mulacc.running.integers import product
from tests.core.integers.test_products import Z, limbs, signed

IN_PLACE = Method.wrapping, Method.planes


def check_own_products(c, a):
    expected = c + 5 * a @ a - a @ a.T
    square_acc(c, a, field="Z", alpha=5)
    syrk_acc(c, a, field="Z", alpha=-1)
    assert c.tolist() == expected.tolist()


@pytest.fixture(params=[0, -2, -1], ids=["narrow", "two primes", "wide"])
def digits(request, monkeypatch):
    monkeypatch.setattr(product, "_fastest", lambda task, bits: product.by_digits(task, bits)[request.param])


@pytest.fixture
def chosen(monkeypatch):
    """The plans that `auto` has taken."""
    plans, fastest = [], product._fastest
    monkeypatch.setattr(product, "_fastest", lambda *given: plans.append(fastest(*given)) or plans[-1])
    return plans


@pytest.mark.usefixtures("digits")
class TestDigits:
    @pytest.mark.parametrize("bits", [(2, 2), (9, 30), (64, 63), (65, 5), (3, 700), (3000, 2000)])
    def test_every_plain_verb(self, bits):
        (x, y), scalars = bits, {"alpha": -3, "beta": 2**70}
        Z.check(polymul_acc, signed(x, 16), signed(x, 9), signed(y, 6), **scalars)
        Z.check(polymul_acc, signed(y, 3, 1, 5), signed(x, 3, 2, 3), signed(y, 2, 3), beta=0)
        Z.check(matmul_acc, signed(y, 3, 4), signed(x, 3, 5), signed(y, 5, 4), **scalars)
        Z.check(matmul_acc, signed(x, 2, 3), signed(x, 4, 2, 3, 5), signed(y, 5), verify=True)
        Z.check(matmul_acc, signed(x, 4), signed(x, 5), signed(y, 5, 4))
        check_own_products(signed(y, 3, 3), signed(x, 3, 3))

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
        Z.check(polymul_acc, limbs(3, [-1, 2**130, 5, 0]), a, limbs(2, [-(2**63), 2**64 + 1]), limbs=True)
        c = np.full(4, 100, np.int8)
        with pytest.raises(InvalidValue, match="cannot hold"):
            polymul_acc(c, a, np.array([2, 2]), field="Z")
        assert c.tolist() == [100] * 4


def test_auto_takes_digits_for_long_entries_and_small_results_that_fit_the_workspace(rng, chosen):
    Z.check(matmul_acc, signed(9, 2, 2), signed(50_000, 2, 2), signed(50_001, 2, 2))
    c, a, b = np.zeros(39_999, np.int64), rng.integers(-9, 9, 20_000), rng.integers(-9, 9, 20_000)
    polymul_acc(c, a, b, field="Z")
    polymul_acc(c, a, b, field="Z", alpha=2, borrow=False, workspace_bytes=1 << 18)
    assert [plan.kind[0] for plan in chosen] == [Method.digits, Method.digits, Method.wrapping]
    assert np.array_equal(c, 3 * np.convolve(a, b))


class TestPlanes:
    @pytest.fixture(autouse=True)
    def planes(self, monkeypatch, every_isa):
        monkeypatch.setattr(product, "_fastest", lambda task, bits: product.by_planes(task, bits)[0])

    @pytest.mark.parametrize(
        "bits", [(1, 1), (4, 4), (7, 15), (13, 13), (16, 3), (31, 31), (32, 5), (63, 63)]
    )
    def test_the_largest_sums_of_either_sign(self, rng, bits):
        a, b = (np.full(shape, 2**x - 1) for x, shape in zip(bits, ((5, 4100), (4100, 6)), strict=True))
        a[1], b[:, 2] = -a[1], -b[:, 2]
        a[2:], b[:, 3:] = (
            rng.integers(1 - 2**x, 2**x, y.shape) for x, y in zip(bits, (a[2:], b[:, 3:]), strict=True)
        )
        Z.check(matmul_acc, signed(9, 5, 6), a, b, alpha=-3, beta=2**70)

    @pytest.mark.parametrize("dtype", ["i1", "u1", ">i2", "u2", "i4", "u4", "i8", ">i8"])
    def test_machine_integers_are_read_where_they_lie(self, rng, chosen, dtype):
        info = np.iinfo(dtype)
        values = np.array([info.min, info.max, 0, 1, info.min // 3, info.max // 5], dtype)
        a, b = rng.choice(values, (19, 70)).astype(dtype), rng.integers(-99, 99, (21, 70), np.int8).T
        for order in "CF":
            c = np.asarray(limbs(2, rng.integers(-9, 9, (19, 21)).tolist()), order=order)
            Z.check(matmul_acc, c, a, b)
            assert (chosen[-1].kind, chosen[-1].workspace) == (IN_PLACE, 0)
            Z.check(matmul_acc, c.swapaxes(0, 1), b.T, a.T, workspace_bytes=0)

    @pytest.mark.parametrize("dtype", ["i1", "i2", ">i4", "i8"])
    def test_a_narrow_c(self, rng, chosen, dtype):
        c, a, b = (rng.integers(-2, 3, shape) for shape in ((9, 37), (9, 7), (7, 37)))
        Z.check(matmul_acc, c.astype(dtype), a, b, alpha=-3)
        assert (chosen[-1].kind, chosen[-1].workspace) == (IN_PLACE, 0)

    def test_every_plain_verb_and_storage(self):
        a = signed(40, 6, 6)
        Z.check(matmul_acc, signed(300, 2, 6, 6), signed(62, 3, 2, 6, 6), limbs(3, a.tolist()), verify=True)
        check_own_products(signed(9, 6, 6), a)
        c = np.zeros((6, 6), object)
        syrk_acc(c, a, field="Z", triangle="lower")
        assert c.tolist() == np.tril(a @ a.T).tolist()


def test_auto_takes_the_planes_that_the_entries_need(rng, chosen):
    a, b = rng.integers(-15, 16, (2, 300, 300))
    c = np.zeros_like(a)
    matmul_acc(c, a, b, field="Z")
    assert np.array_equal(c, a @ b)
    matmul_acc(c, a << 20, b << 20, field="Z")
    small, large = chosen
    assert small.kind == IN_PLACE and 2 * small.cost < large.cost
