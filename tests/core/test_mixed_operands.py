"""What one verb gives, or another library holds, as the operands and options of another."""

import pickle

import flint
import numpy as np
import pytest

import mulacc
from mulacc import linalg

BN254 = mulacc.parse_field("bn254")
GOLDILOCKS = 2**64 - 2**32 + 1


def limbs(values):
    return BN254.from_ints(np.ravel(values).tolist(), np.shape(values))


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        (lambda x: mulacc.polymatmul(x([[[1, 2]]]), x([[[1, 2]]]), field=BN254), [[[1, 4, 4]]]),
        (lambda x: linalg.matrix_power(x([[1, 2], [3, 4]]), 2, field=BN254), [[7, 10], [15, 22]]),
        (lambda x: linalg.factor(x([[1, 2], [3, 4]]), field=BN254).solve(x([5, 11])), [1, 2]),
        (lambda x: linalg.factor(x([[0, 1]]), field=BN254).null_space(), [[1, 0]]),
    ],
)
def test_limbs_give_limbs_and_integers_give_integers(call, expected):
    for _ in range(2):
        assert np.array_equal(call(limbs), limbs(expected))
        assert call(list).tolist() == expected


def test_a_polynomial_as_long_as_an_element_has_limbs_is_plain_values():
    words, values = np.array([1, 2, 3, 4], np.uint64), mulacc.ntt([1, 2, 3, 4], field=BN254).tolist()
    for _ in range(2):
        assert mulacc.ntt(words, field=BN254).tolist() == values
        assert mulacc.ntt(mulacc.intt(words, field=BN254), field=BN254).tolist() == [1, 2, 3, 4]
        assert mulacc.polyval(words, 10, field=BN254) == 4321
        assert mulacc.polypow(words, 1, field=BN254).tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("spelling", ["bn254", f"GF({GOLDILOCKS}^2, x^2-7)"])
def test_an_element_in_limbs_is_an_option_or_a_fixed(spelling):
    field, x = mulacc.parse_field(spelling), 5 + (3 << 64)
    element = field.from_ints([x], ())
    assert mulacc.ntt([0, 1], shift=element, field=field)[0] == x
    mulacc.mul_acc(c := np.zeros(1, object), [1], [1], alpha=element, field=field)
    assert c.tolist() == [x]
    for fixed in mulacc.fixed(x, field=field), mulacc.fixed(element, field=field, limbs=True):
        for copy in fixed, pickle.loads(pickle.dumps(fixed)):
            assert field.to_ints(mulacc.mul([1], copy)) == [x]
    with pytest.raises(mulacc.AmbiguousInput):
        mulacc.fixed(element, field=field)


def test_with_coefficients_a_shift_is_those():
    options = {"field": f"GF({GOLDILOCKS}^2, x^2-7)", "coefficients": True}
    assert mulacc.ntt([[0, 0], [1, 0]], shift=np.array([5, 3], np.uint64), **options)[0].tolist() == [5, 3]
    assert mulacc.ntt([[0], [1]], shift=[5], field=17, coefficients=True).tolist() == [[5], [12]]


def test_single_elements_of_python_flint_are_operands():
    assert mulacc.mul(flint.nmod(3, 17), [1, 6]).tolist() == [3, 1]
    assert mulacc.mul(flint.fmpz(2**70), -3, field="Z") == -3 * 2**70
    assert mulacc.powers(flint.fmpz_mod_ctx(101)(10), 3).tolist() == [1, 10, 100]
    assert mulacc.polyval([1, 1], flint.fq_default_ctx(3, 2).gen()) == 1 + 3
    with pytest.raises(mulacc.InvalidField):
        mulacc.reciprocal(flint.nmod(3, 19), field=17)


def test_a_product_of_two_elements_is_a_python_integer():
    assert [mulacc.mul(15, x, field=251) * 2 for x in (15, 16, 251 + 16)] == [450, 480, 480]


@pytest.mark.parametrize("name", ["size", "threads", "negacyclic", "verify", "limbs", "control"])
def test_an_array_is_no_count_and_no_flag(name):
    with pytest.raises(mulacc.InvalidRequest, match=name):
        mulacc.ntt([1, 2], field=17, **{name: np.array([2, 2])})


def test_a_fixed_has_the_right_number_of_coefficients():
    with pytest.raises(mulacc.ShapeMismatch, match="is 2 coefficients"):
        mulacc.fixed([[1, 0, 1]], field="GF(3^2)", coefficients=True)


@pytest.mark.parametrize("call", [mulacc.polygcd, mulacc.polydivmod, mulacc.series_divide])
def test_batches_that_broadcast_past_the_memory_are_refused_before_the_work(call):
    with pytest.raises(mulacc.TooLarge):
        call(np.ones((1 << 20, 1, 4), np.uint8), np.ones((1 << 20, 4), np.uint8), field=17)


def test_a_power_has_no_more_axes_than_any_batch():
    with pytest.raises(mulacc.ShapeMismatch, match="at most 16 axes"):
        mulacc.polypow(np.ones((1,) * 20, int), 2, field=17)


@pytest.mark.parametrize("cap", [0, 4096, 1 << 16])
def test_algebra_keeps_to_a_workspace_that_is_given(rng, cap):
    p, n = 998244353, 3000
    a, f = rng.integers(p, size=n, dtype=np.uint32), np.append(rng.integers(p, size=n), 1).astype(np.uint32)
    x, y = flint.nmod_poly(a.tolist(), p), flint.nmod_poly(f.tolist(), p)
    options = {"field": p, "workspace_bytes": cap, "metrics": True}
    for (result, metrics), expected in [
        (mulacc.polypow(a, 5, modulo=f, **options), x**5 % y),
        (mulacc.polyinv(a, modulo=f, **options), x.xgcd(y)[1]),
        (mulacc.polygcd(a, f, **options), x.gcd(y)),
    ]:
        assert flint.nmod_poly(result.tolist(), p) == expected
        assert metrics.memory.workspace_bytes <= cap
        assert cap > 4096 or metrics.memory.scratch_file_bytes >= a.nbytes


def test_no_workspace_refuses_a_fixed_or_narrow_factor_with_a_dense_modulus(rng):
    p = 2**61 - 1
    f = np.append(rng.integers(p, size=600), 1)
    a, b = rng.integers(-(2**15), 2**15, 1200, np.int16), rng.integers(256, size=600, dtype=np.uint8)
    x, y, z = (flint.nmod_poly(v.tolist(), p) for v in (a, b, f))
    for cap in range(0, 200_000, 10_000):
        for factor in b, mulacc.fixed(b, field=p):
            product = mulacc.polymul(a, factor, modulo=f, field=p, workspace_bytes=cap, threads=1)
            assert flint.nmod_poly(product.tolist(), p) == x * y % z


@pytest.mark.parametrize("p", [2**32 - 5, 2**40 + 15, 2**62 - 57])
def test_a_narrow_polynomial_is_folded_under_one_prime_at_a_time(isa, rng, p):
    a, b = rng.integers(2**32 - 5, size=2048, dtype=np.uint32), rng.integers(p, size=1024, dtype=np.uint64)
    expected = flint.nmod_poly(a.tolist(), p) * flint.nmod_poly(b.tolist(), p)
    for cap in range(8000, 26000, 2000):
        assert flint.nmod_poly(mulacc.polymul(a, b, field=p, workspace_bytes=cap).tolist(), p) == expected
