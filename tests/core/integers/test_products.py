import random
import re

import flint
import numpy as np
import pytest

from mulacc import matmul_acc, polymul_acc
from mulacc.errors import AlgorithmNotApplicable, InvalidValue, TooLarge, VerificationFailed
from mulacc.fields import Integers
from mulacc.fields.integers import MAX_BITS
from mulacc.fields.limbs import from_limbs, to_limbs
from mulacc.running.integers.task import Task
from tests.support.oracles import Oracle

Z = Oracle("Z")


def signed(bits, *shape):
    source = random.Random(bits + sum(shape))
    values = [source.getrandbits(bits) - (1 << bits - 1) for _ in range(int(np.prod(shape)))]
    return np.array(values, object).reshape(shape)


def limbs(count, values):
    return Integers.with_limbs(count).reduce(np.array(values, object))


@pytest.mark.parametrize("bits", [2, 30, 64, 65, 200, 252, 256, 700, 20_000])
def test_python_integers_of_any_size(bits):
    scalars = {"alpha": -3, "beta": -(2**70)}
    Z.check(matmul_acc, signed(bits, 3, 4), signed(bits, 3, 5), signed(bits, 5, 4), **scalars)
    a, b = signed(bits, 9), signed(bits, 6)
    Z.check(polymul_acc, signed(bits, 15), a, b, algorithm="karatsuba", threshold=1, **scalars)


@pytest.mark.parametrize("bits", [31, 32, 63, 64, 255, 256, 511])
def test_a_result_at_its_bound(bits):
    for sign in (1, -1):
        a, b = np.full((1, 2), sign << bits, object), np.full((2, 1), 1 << bits - 1, object)
        Z.check(matmul_acc, np.zeros((1, 1), object), a, b)


@pytest.mark.parametrize("dtype", ["i1", "i2", ">i4", "i8", "u1", "u4"])
def test_machine_integers_hold_what_fits_and_refuse_the_rest(dtype):
    info = np.iinfo(dtype)
    a, b = np.array([[1, 1]], dtype), np.array([[2, 0], [3, 1]], dtype)
    c = np.array([[info.max - 5, info.min + 1]], dtype)
    matmul_acc(c, a, b, field="Z")
    assert c.tolist() == [[info.max, info.min + 2]]
    for alpha, pointer in ((1, "/c/0/0"), (-3, "/c/0/1")):
        with pytest.raises(InvalidValue, match="cannot hold") as refusal:
            matmul_acc(c, a, b, field="Z", alpha=alpha)
        assert refusal.value.pointer == pointer
        assert c.tolist() == [[info.max, info.min + 2]]


@pytest.mark.parametrize("count", [1, 2, 8, 9, 20])
def test_limbs_hold_what_fits_and_refuse_the_rest(count):
    half = 1 << 64 * count - 1
    c, a, b = limbs(count, [half - 2, 1 - half]), limbs(3, [1, -1]), np.array([1])
    Z.check(polymul_acc, c, a, b)
    with pytest.raises(InvalidValue, match=f"needs limbs={count + 1}"):
        polymul_acc(c, a, b, field="Z")
    assert Z.field.to_ints(c) == [half - 1, -half]


def test_terms_that_cancel_may_be_wider_than_c():
    c = np.zeros((1, 1), np.int8)
    matmul_acc(c, np.array([[2**300, 1 - 2**300]], object), np.array([[5], [5]]), field="Z")
    assert c.tolist() == [[5]]


def test_the_metrics_tell_copies_from_work_in_place():
    a, b = signed(20, 40, 30), signed(20, 30, 20)
    for store in (lambda x: x.astype(np.int64), lambda x: limbs(1, x), lambda x: limbs(3, x)):
        metrics = Z.check(matmul_acc, store(signed(20, 40, 20)), store(a), store(b), workspace_bytes=0)
        assert metrics.plan.endswith("in place")
        assert metrics.memory.workspace_bytes == 0
    metrics = Z.check(matmul_acc, signed(20, 40, 20), a, b, workspace_bytes=0)
    assert "copies" in metrics.plan
    assert metrics.memory.workspace_bytes == 8 * (40 * 20 + a.size + b.size)


def test_verification_finds_a_result_that_wrapped(monkeypatch):
    c, a, b = signed(60, 3), signed(60, 2), signed(61, 2)
    assert Z.check(polymul_acc, c, a, b, verify=True).verified
    monkeypatch.setattr(Task, "bits", lambda self, sizes: 64)
    with pytest.raises(VerificationFailed):
        polymul_acc(c, a, b, field="Z", verify=True)


def test_the_limit_on_size():
    one, large = np.array([1], object), np.array([1 << MAX_BITS], object)
    with pytest.raises(TooLarge, match=str(MAX_BITS)):
        polymul_acc(one, large, one.copy(), field="Z")
    with pytest.raises(TooLarge, match="result"):
        polymul_acc(one, large >> 2, np.array([2]), field="Z")
    assert one.tolist() == [1]
    with pytest.raises(TooLarge, match="split it"):
        polymul_acc(np.zeros(10**4, object), large >> 2, np.ones(10**4, int), field="Z")


def test_refusals():
    c, a = np.zeros(7, object), np.array([1, 2, 3.0, 4], object)
    with pytest.raises(InvalidValue, match=r"a\[2\] is 3.0"):
        polymul_acc(c, a, np.arange(4), field="Z")
    for algorithm in ("toom-3", "fft", "tft", "block-fft"):
        with pytest.raises(AlgorithmNotApplicable) as refusal:
            polymul_acc(c, np.arange(4), np.arange(4), field="Z", algorithm=algorithm)
        assert "Z/" not in refusal.value.detail
    with pytest.raises(AlgorithmNotApplicable, match="share memory"):
        polymul_acc(c, *[np.arange(4)] * 2, field="Z", algorithm="karatsuba")


@pytest.mark.parametrize("modulo", [[1, 0, 0, 1], [0, 0, 0, 1], [-(2**40), 7, -5, 1]])
def test_remainders_grow_without_wrapping(modulo):
    c, a, b = signed(40, 3), signed(40, 20), signed(40, 12)
    Z.check(polymul_acc, c, a, b, modulo=modulo)


def test_an_algorithm_needs_units_of_z_itself():
    with pytest.raises(AlgorithmNotApplicable, match=r"not a unit in Z$"):
        polymul_acc(signed(8, 5), signed(8, 3), signed(9, 3), field="Z", algorithm="toom-3")


@pytest.mark.parametrize("count", [1, 2, 5])
@pytest.mark.parametrize("is_signed", [False, True])
def test_limbs_hold_exactly_their_range(count, is_signed):
    low = -(1 << 64 * count - 1) * is_signed
    high = low + (1 << 64 * count) - 1
    ends = [low, low + 1, 0, high // 2 + 1, high]
    assert from_limbs(to_limbs(ends, (5,), count, signed=is_signed), signed=is_signed).tolist() == ends
    for outside in (low - 1, high + 1):
        with pytest.raises(OverflowError):
            to_limbs([outside], (1,), count, signed=is_signed)


def remainder(a, b, divisor):
    product = flint.fmpz_poly(a.tolist()) * flint.fmpz_poly(b.tolist()) % flint.fmpz_poly(divisor)
    return [int(product[i]) for i in range(len(divisor) - 1)]


def test_a_remainder_borrows_copies_in_the_ring_that_runs():
    c, a, b = np.zeros(257, np.int64), np.ones(258, np.int64), np.ones(2, np.int64)
    polymul_acc(c, a, b, field="Z", modulo="x^257+x+1", workspace_bytes=0)
    assert c.tolist() == remainder(a, b, [1, 1, *[0] * 255, 1])
    with pytest.raises(AlgorithmNotApplicable, match="borrow is false"):
        polymul_acc(c, a, a, field="Z", modulo="x^257+x+1", workspace_bytes=0, borrow=False)


@pytest.mark.parametrize("workspace", [0, 8000])
def test_a_negacyclic_remainder_costs_what_it_does_in_its_ring(rng, workspace):
    c, a, b = np.zeros(1000, np.int64), rng.integers(-9, 9, 8000), rng.integers(-9, 9, 8000)
    options = {"modulo": "x^1000+1", "workspace_bytes": workspace}
    in_ring = polymul_acc(*(x.astype(np.uint64) for x in (c, a, b)), field="Z/2^64", **options)
    assert polymul_acc(c, a, b, field="Z", **options).operations.mul == in_ring.operations.mul
    assert c.tolist() == remainder(a, b, [1, *[0] * 999, 1])


@pytest.mark.parametrize("dtype", [np.int64, object])
def test_the_workspace_that_a_refusal_asks_for_is_enough(dtype):
    c, a = np.zeros(5999, dtype), np.full(3000, -(2**20) if dtype is np.int64 else 2**100, dtype)
    with pytest.raises(AlgorithmNotApplicable) as refusal:
        polymul_acc(c, a, a, field="Z", algorithm="multi-prime-fft", workspace_bytes=64)
    asked = max(map(int, re.findall(r"\d+", refusal.value.detail)))
    polymul_acc(c, a, a, field="Z", algorithm="multi-prime-fft", workspace_bytes=asked)
    assert c[2999] == 3000 * int(a[0]) ** 2


@pytest.mark.parametrize("bits", [3, 700])
def test_a_divisor_in_limbs(bits):
    divisor, c, a, b = [-(2**70), 5, 1], np.zeros(2, object), signed(bits, 3), signed(bits, 2)
    polymul_acc(c, a, b, field="Z", modulo=limbs(2, divisor), verify=True)
    assert c.tolist() == remainder(a, b, divisor)
