"""Extension fields whose coefficients lie apart, against the oracle on whole elements."""

import numpy as np
import pytest

import mulacc
from tests.support.oracles import Oracle

BABYBEAR4, GOLDILOCKS2 = "GF(babybear^4, x^4-11)", "GF(goldilocks^2, x^2-7)"
# With many roots, in each kind of lanes; with few or none; and the two kinds that are packed.
ROOTED = [BABYBEAR4, GOLDILOCKS2, "GF(12289^3, x^3+x+4)", "GF(3221225473^2, x^2-5)"]
OTHERS = ["GF(mersenne31^2, x^2+1)", "GF(7^3)", "GF(257^2)", "GF(2^8)", "GF((2^127-1)^2, x^2+1)"]


class Apart(Oracle):
    def draw(self, rng, shape, *, base=False):
        return self.field.prime_field.random(rng, (*shape, 1 if base else self.k))

    def whole(self, array):
        digits = Oracle(self.field.prime_field).values(array)
        return np.asarray(digits @ np.array([self.p**i for i in range(digits.shape[-1])], object), object)

    def check_polymul(self, c, a, b, **options):
        known = {key: options[key] for key in ("alpha", "beta", "modulo") if key in options}
        expected = self.expected("polymul", *map(self.whole, (c, a, b)), **known)
        before = a.copy(), b.copy()
        metrics = mulacc.polymul_acc(c, a, b, field=self.field, coefficients=True, **options)
        is_right = self.whole(c).tolist() == expected
        assert is_right, metrics.plan
        assert np.array_equal(a, before[0]) and np.array_equal(b, before[1])
        return metrics


def layouts(array):
    yield array
    yield np.asfortranarray(array)
    yield np.repeat(array, 2, 0)[::2]
    yield np.flip(np.flip(array).astype(np.uint64))
    yield array.astype(array.dtype.newbyteorder())


@pytest.mark.parametrize("spec", [*ROOTED, *OTHERS])
def test_the_elementwise_verbs(spec, rng):
    oracle = Apart(spec)
    options = {"field": spec, "coefficients": True, "verify": True}
    alpha, n = oracle.field.order - 2, 70
    for a_in_base, b_in_base in ((False, False), (True, False), (True, True)):
        c = oracle.draw(rng, (n,))
        a, b = oracle.draw(rng, (3, n), base=a_in_base), oracle.draw(rng, (3, 1), base=b_in_base)
        product = oracle.multiply(oracle.whole(a), oracle.whole(b))
        assert np.array_equal(oracle.whole(mulacc.mul(a, b, **options)), product)
        expected = oracle.accumulate(oracle.whole(c), product, alpha, 3)
        mulacc.mul_acc(c, a, b, alpha=alpha, beta=3, **options)
        assert np.array_equal(oracle.whole(c), expected)

        x = b[0, 0]
        powers = oracle.whole(mulacc.powers(x, n, **options))
        assert powers[0] == 1 and np.array_equal(powers[1:], oracle.multiply(powers[:-1], oracle.whole(x)))
        values = oracle.whole(mulacc.polyval(a, x, **options))
        assert np.array_equal(values, oracle.matmul(oracle.whole(a), powers))
    c[oracle.whole(c) == 0] = 1
    assert (oracle.multiply(oracle.whole(c), oracle.whole(mulacc.reciprocal(c, **options))) == 1).all()


@pytest.mark.parametrize("spec", ROOTED)
def test_columns_share_the_prime_fields_transforms(spec, rng, isa):
    oracle = Apart(spec)
    for m, n, workspace, words in (
        (256, 256, None, "columns"),
        (1500, 1100, 1 << 15, "folded pieces"),
        (130, 3000, 1 << 15, ""),
        (2, 3000, None, "parts, each 4 columns"),
    ):
        c, a, b = (oracle.draw(rng, (size,)) for size in (m + n, m, n))
        a[::2] = oracle.p - 1
        options = {"alpha": oracle.field.order // m, "workspace_bytes": workspace, "borrow": False}
        metrics = oracle.check_polymul(c, a, b, **options)
        assert metrics.memory.workspace_bytes <= (workspace or 1 << 17)
        assert words in metrics.plan or spec != BABYBEAR4


def test_columns_of_any_layout(rng):
    oracle = Apart(BABYBEAR4)
    options = {"field": BABYBEAR4, "coefficients": True, "workspace_bytes": 1 << 15, "alpha": 5}
    c, a, b = (oracle.draw(rng, (size,)) for size in (2600, 1500, 1101))
    expected = c.copy()
    oracle.check_polymul(expected, a, b, alpha=5)
    for i in range(5):
        for j in range(2):
            z, x, y = ([*layouts(v.copy())][(i + j * k) % 5] for k, v in enumerate((c, a, b)))
            assert "columns" in mulacc.polymul_acc(z, x, y, **options).plan
            assert np.array_equal(z, expected)
    oracle.check_polymul(oracle.draw(rng, (2999,)), a, a, workspace_bytes=1 << 15)


@pytest.mark.parametrize("borrow", [False, True])
def test_a_long_product_on_threads(borrow, rng):
    """Over the prime field, x^4 = 11 makes it sixteen products."""
    oracle, n = Apart(BABYBEAR4), 70001
    a, b, c = oracle.draw(rng, (n,)), oracle.draw(rng, (n,)), np.zeros((2 * n - 1, 4), np.uint32)
    options = {"threads": 2, "borrow": borrow, "workspace_bytes": 1 << 15 if borrow else 1 << 20}
    metrics = mulacc.polymul_acc(c, a, b, field=BABYBEAR4, coefficients=True, **options)
    assert metrics.threads == 2 or borrow
    assert metrics.memory.workspace_bytes <= options["workspace_bytes"]
    for i, j in np.ndindex(4, 4):
        alpha = -1 if i + j < 4 else -11
        mulacc.polymul_acc(c[:, (i + j) % 4], a[:, i], b[:, j], field="babybear", alpha=alpha)
    assert not c.any()


@pytest.mark.parametrize("spec", [*ROOTED[:2], *OTHERS])
def test_batches_remainders_and_the_prime_field(spec, rng):
    oracle = Apart(spec)
    top = oracle.field.order - 2
    moduli = [1, *[0] * 63, 1], [top, *[0] * 39, 1], [*range(1, 7), *[0] * 30, 1], [top, 3, top, 1]
    for modulo in (None, *moduli):
        length = len(modulo) - 1 if modulo else 127
        for batches, base, options in (
            (((), (), ()), 0, {"borrow": True, "workspace_bytes": 0}),
            (((2,), (3, 1), (3, 2)), 0, {"alpha": top, "beta": top, "verify": True}),
            (((2,), (), (2,)), 1, {"alpha": -1, "verify": True}),
            (((), (2,), (2,)), 2, {"beta": 0}),
            (((), (), ()), 1, {"alpha": top}),
            (((), (), ()), 0, {"algorithm": "karatsuba"}),
        ):
            sizes = length, 64, 64
            c, a, b = (oracle.draw(rng, (*batches[i], sizes[i]), base=0 < i == base) for i in range(3))
            oracle.check_polymul(c, a, b, modulo=modulo, **options)


@pytest.mark.parametrize("base", [False, True])
def test_matrices_of_polynomials(base, rng):
    oracle = Apart(BABYBEAR4)
    c, a, b = (
        oracle.draw(rng, (2, 3, 79)),
        oracle.draw(rng, (2, 4, 40)),
        oracle.draw(rng, (4, 3, 40), base=base),
    )
    products = oracle.polymul(oracle.whole(a)[:, :, None], oracle.whole(b), 79)
    expected = oracle.accumulate(oracle.whole(c), products.swapaxes(0, 1))
    mulacc.polymatmul_acc(c, a, b, field=BABYBEAR4, coefficients=True, verify=True)
    assert np.array_equal(oracle.whole(c), expected)


def test_a_factor_in_the_prime_field_takes_no_copy(rng):
    oracle = Apart(BABYBEAR4)
    c, a, b = oracle.draw(rng, (999,)), oracle.draw(rng, (500,), base=True), oracle.draw(rng, (500,))
    for _ in range(2):
        assert oracle.check_polymul(c, a, b, workspace_bytes=0).memory.workspace_bytes == 0
    b[7, 2] = oracle.p
    with pytest.raises(mulacc.InvalidValue, match=r"b\[7, 2\]"):
        mulacc.polymul_acc(c, a, b, field=BABYBEAR4, coefficients=True)


@pytest.mark.parametrize("spec", [BABYBEAR4, "GF(mersenne31^2, x^2+1)"])
def test_one_fixed_factor_serves_every_way_of_storing(spec, rng):
    oracle = Apart(spec)
    b = oracle.draw(rng, (300,))
    key, alpha = mulacc.fixed(b, field=spec, coefficients=True), oracle.field.order - 2
    for base, scale in ((False, alpha), (True, alpha), (True, 1), (False, 1)):
        c, a = oracle.draw(rng, (599,)), oracle.draw(rng, (300,), base=base)
        found = c.copy()
        mulacc.polymul_acc(found, a, key, coefficients=True, alpha=scale)
        oracle.check_polymul(c, a, b, alpha=scale)
        assert np.array_equal(found, c)


@pytest.mark.parametrize("spec", [BABYBEAR4, GOLDILOCKS2, OTHERS[-1]])
def test_a_modulus_may_be_coefficients_too(spec, rng):
    oracle = Apart(spec)
    a, modulo = oracle.draw(rng, (9,)), oracle.draw(rng, (5,))
    modulo[-1] = oracle.field.prime_field.from_ints([1, *[0] * (oracle.k - 1)], (oracle.k,))
    whole = oracle.whole(a)
    expected = oracle.remainder(oracle.polymul(whole, whole, 17), oracle.whole(modulo).tolist())
    for given in (modulo, oracle.field.prime_field.to_ints(modulo)):
        found = mulacc.polymul(a, a, modulo=given, field=spec, coefficients=True)
        assert np.array_equal(oracle.whole(found), expected)
