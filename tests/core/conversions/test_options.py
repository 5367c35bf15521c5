"""`reduce` and `coefficients`, and extensions of up to 2048 bits."""

import galois
import numpy as np
import pytest

import mulacc
from mulacc.sharing import scratch
from tests.support.oracles import Oracle

GOLDILOCKS_2 = "GF((2^64-2^32+1)^2, x^2-7)"
BABYBEAR_4 = "GF((2^31-2^27+1)^4, x^4-11)"
SIKE = "GF((2^216*3^137-1)^2, x^2+1)"


@pytest.mark.parametrize("spec", ["3", "dilithium", "Z/2^64", "bn254", "GF(7^3)"])
@pytest.mark.parametrize("algorithm", ["auto", "karatsuba"])
def test_reduce_takes_a_lattice_secret(rng, spec, algorithm):
    oracle = Oracle(spec)
    s, a, c = rng.integers(-1, 2, 70), oracle.random(rng, (70,)), oracle.random(rng, (139,))
    elements, before = [oracle.element(int(x)) for x in s], s.copy()
    for other, values in ((a, a), (s, elements))[: 1 + (algorithm == "auto")]:
        expected = oracle.expected("polymul", c, elements, values)
        mulacc.polymul_acc(c, s, other, field=spec, reduce=True, algorithm=algorithm, verify=True)
        assert oracle.values(c).tolist() == expected
    assert np.array_equal(s, before)


def test_reduce_is_offered_and_shows_in_the_metrics(monkeypatch):
    c, s = np.zeros(3, np.uint16), np.array([-1, 1])
    for _ in range(3):  # A call that has a shortcut is refused too.
        mulacc.polymul_acc(c, abs(s), abs(s), field="kyber", beta=0)
        with pytest.raises(mulacc.InvalidValue, match=r"a\[0\] is -1.*reduce=True"):
            mulacc.polymul_acc(c, s, abs(s), field="kyber", beta=0)
        assert "converted" not in mulacc.polymul_acc(c, abs(s), abs(s), field="kyber", reduce=True).plan
        metrics = mulacc.polymul_acc(c, s, s, field="kyber", reduce=True)
        assert c.tolist() == [3, 2, 3] and "4 bytes of converted" in metrics.plan
    monkeypatch.setattr(scratch, "MOST_IN_MEMORY", 0)
    product = mulacc.prepare_polymul(c, s, s, field="kyber", reduce=True)  # A shortcut's copies are small.
    assert product.run().memory.scratch_file_bytes == 4
    with pytest.raises(mulacc.InvalidValue, match=r"c\[0\] is -1, .* 3328$"):
        mulacc.polymul_acc(-np.ones(3, int), s, s, field="kyber", reduce=True)


def test_a_prepared_product_reads_its_inputs_when_it_runs():
    c, a = np.zeros(1, int), np.array([2.0])
    prepared = mulacc.prepare_polymul(c, a, [3], field=17)
    a[0] = 5
    prepared.run()
    assert c.tolist() == [15]


def test_the_square_of_x_in_goldilocks():
    x = np.array([[0, 1]], np.uint64)
    assert mulacc.polymul(x, x, field=GOLDILOCKS_2, coefficients=True).tolist() == [[7, 0]]


@pytest.mark.parametrize("spec", ["17", "GF(2^8)", "GF(7^3)", "GF(65521^3)", GOLDILOCKS_2, BABYBEAR_4, SIKE])
def test_coefficients(rng, spec):
    oracle = Oracle(spec)
    base, powers = Oracle(oracle.p), np.array([oracle.p**i for i in range(oracle.k)], object)

    def packed(array):
        return base.values(array) @ powers

    for verb, shapes in (("matmul", ((3, 5), (3, 4), (4, 5))), ("polymul", ((2, 8), (2, 4), (5,)))):
        c, a, b = (base.random(rng, (*shape, oracle.k)) for shape in shapes)
        c, alpha = np.asfortranarray(c), base.values(base.random(rng, (oracle.k,))).tolist()
        expected = oracle.expected(verb, packed(c), packed(a), packed(b), packed(alpha))
        options = {"field": spec, "coefficients": True, "alpha": alpha, "verify": True}
        metrics = getattr(mulacc, f"{verb}_acc")(c, a, base.values(b).tolist(), **options)
        assert packed(c).tolist() == expected
        # A polynomial's stay apart, unless a list of integers past 2^63 must be converted anyway.
        is_converted = verb == "matmul" or oracle.k == 1 or not 2 < oracle.p < 2**63
        assert ("converted operands" in metrics.plan) == is_converted
    dot = mulacc.matmul(a[0], a[1], field=spec, coefficients=True)
    assert dot.astype(object) @ powers == oracle.matmul(packed(a[0]), packed(a[1]))


def test_coefficients_are_refused_where_they_make_no_element():
    c, a = np.zeros((1, 3), int), np.array([[1, 2, 7]])
    with pytest.raises(mulacc.InvalidValue, match=r"a\[0, 2\] is 7"):
        mulacc.polymul_acc(c, a, a, field="GF(7^3)", coefficients=True)
    with pytest.raises(mulacc.ShapeMismatch, match="2 coefficients on a last axis"):
        mulacc.polymul_acc(c, a, a, field="GF(7^2)", coefficients=True)
    with pytest.raises(mulacc.InvalidRequest, match="no field"):
        mulacc.polymul_acc(c, a, a, field="Z/8", coefficients=True)
    with pytest.raises(mulacc.InvalidRequest, match="galois"):
        mulacc.polymul_acc(c, galois.GF(8, compile="python-calculate")(a), a, coefficients=True)
    assert not c.any()


LARGE = [SIKE, "GF((2^511+111)^4, x^4+x+6)", "GF(2^571, x^571+x^10+x^5+x^2+1)", "GF(2^2047, x^2047+x^3+1)"]


@pytest.mark.parametrize("spec", LARGE)
def test_extensions_of_up_to_2048_bits(rng, spec):
    oracle = Oracle(spec)
    n = 2 if oracle.k > 4 else 40
    for function, shapes in (
        (mulacc.matmul_acc, ((2, 2), (2, n), (n, 2))),
        (mulacc.polymul_acc, ((2 * n - 1,), (n,), (n,))),
    ):
        c, a, b = (oracle.random(rng, shape) for shape in shapes)
        oracle.check(function, c, a, b, alpha=oracle.field.order - 2, verify=True)


def test_the_limits_on_an_order():
    for spec in ("GF(2^2049, x^2049+x^124+1)", "GF(2^521-1)", "Z/2^513", "GF((2^521-1)^2, x^2+1)"):
        with pytest.raises(mulacc.InvalidField, match="2\\^512, or the order of an extension to 2\\^2048"):
            mulacc.parse_field(spec)
    with pytest.raises(mulacc.InvalidField, match="reducible"):
        mulacc.parse_field("GF(2^600, x^600+x+1)")
