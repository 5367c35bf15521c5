"""Inputs as users hold them."""

import array
from fractions import Fraction

import flint
import galois
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import sympy

import mulacc
from tests.support.oracles import Oracle

ROWS, X = [[1, 0, 1], [0, 1, 1]], sympy.Symbol("x")


class Exported:
    """As a tensor on the processor is."""

    def __init__(self, values):
        self.__dlpack__, self.__dlpack_device__ = values.__dlpack__, values.__dlpack_device__


MATRICES = {
    "lists": (lambda: ROWS, True),
    "tuples": (lambda: tuple(map(tuple, ROWS)), True),
    "rows": (lambda: list(np.array(ROWS)), True),
    "mixed": (lambda: [[True, 0.0, Fraction(1)], [np.int8(0), flint.fmpz(1), np.float32(1)]], True),
    "floats": (lambda: np.array(ROWS, np.float16), True),
    "booleans": (lambda: np.array(ROWS, bool), False),
    "pandas": (lambda: pd.DataFrame(ROWS), False),
    "dlpack": (lambda: Exported(np.array(ROWS)), False),
    "fmpz_mat": (lambda: flint.fmpz_mat(ROWS), True),
    "sympy": (lambda: sympy.Matrix(ROWS), True),
}
POLYNOMIALS = {
    "text": lambda: "1 + 16x + 3x^3",
    "bytes": lambda: bytes([1, 16, 0, 3]),
    "memoryview": lambda: memoryview(array.array("H", [1, 16, 0, 3])),
    "fmpz_poly": lambda: flint.fmpz_poly([1, 16, 0, 3]),
    "sympy": lambda: sympy.Poly(3 * X**3 + 16 * X + 1),
    "poly1d": lambda: np.poly1d([3, 0, 16, 1]),
    "Polynomial": lambda: np.polynomial.Polynomial([1, 16, 0, 3]),
}


@pytest.mark.parametrize("kind", MATRICES)
@pytest.mark.parametrize("spec", ["2", "GF(7^3)", "Z/2^64", "bn254", "Z"])
def test_matrices(rng, kind, spec):
    oracle, (make, is_copied) = Oracle(spec), MATRICES[kind]
    c, b = oracle.random(rng, (2, 4)), oracle.random(rng, (3, 4))
    for _ in range(2):
        expected = oracle.expected("matmul", c, ROWS, b)
        plan = mulacc.matmul_acc(c, make(), b, field=spec).plan
        assert oracle.values(c).tolist() == expected
        assert ("converted inputs" in plan) == (is_copied or spec == "bn254")


@pytest.mark.parametrize("kind", POLYNOMIALS)
def test_polynomials(kind):
    c = np.ones(5, int)
    mulacc.polymul_acc(c, POLYNOMIALS[kind](), [2, 1], field=17)
    assert c.tolist() == Oracle(17).expected("polymul", [1] * 5, [1, 16, 0, 3], [2, 1])


@pytest.mark.parametrize(
    ("a", "message"),
    [
        (sympy.ring("x", sympy.ZZ)[1] ** 3 + 2, "no known order"),
        (flint.fmpz_mpoly_ctx.get(("x",)).from_dict({(3,): 1, (0,): 2}), "no known order"),
        (np.polynomial.Chebyshev([1, 2, 3]), "another basis"),
        (np.polynomial.Polynomial([1, 2], domain=[0, 1]), "another basis or domain"),
    ],
)
def test_a_polynomial_whose_coefficients_would_be_misread_is_refused(a, message):
    with pytest.raises(mulacc.InvalidRequest, match=message):
        mulacc.polymul(a, [1], field=17)


def test_a_column_named_like_a_method_makes_no_polynomial():
    assert mulacc.matmul(pd.DataFrame({"coeffs": [1, 2]}), [[3]], field=17).tolist() == [[3], [6]]


def test_a_divisor_may_be_any_library_s():
    for modulo in np.poly1d([1, 0, 2]), flint.nmod_poly([2, 0, 1], 17), sympy.Poly(X**2 - 15):
        assert mulacc.polymul([0, 1], [1, 1], field=17, modulo=modulo).tolist() == [15, 1]
    with pytest.raises(mulacc.InvalidField, match=r"modulo is over GF\(19\)"):
        mulacc.polymul([0, 1], [1, 1], field=17, modulo=flint.nmod_poly([2, 0, 1], 19))


def test_operands_bring_their_modulus():
    held = (
        flint.nmod_poly([1, 16], 17),
        flint.fmpz_mod_poly_ctx(17)([1, 16]),
        sympy.Poly(1 - X, modulus=17),
        galois.Poly([16, 1], field=galois.GF(17, compile="python-calculate")),
    )
    for a in held:
        c = np.zeros(3, int)
        mulacc.polymul_acc(c, a, a)
        assert c.tolist() == [1, 15, 1]
        with pytest.raises(mulacc.InvalidField, match=r"a is over GF\(17\), .* GF\(19\)"):
            mulacc.polymul_acc(c, a, a, field=19)
    for a in (flint.nmod_mat([[5, 7]], 12), flint.fmpz_mod_mat([[5, 7]], flint.fmpz_mod_ctx(12))):
        assert mulacc.matmul(a, [2, 3]).tolist() == [7]


def test_long_integers_in_lists_are_values_and_never_limbs():
    values = [2**63, 2**64 - 1, 5, 2**63 + 1]
    for spec in ("Z", "bn254"):
        assert mulacc.polymul(values, [1], field=spec).tolist() == values
    assert mulacc.polymul([2**63 + 1, -1, 2.0], [1], field="Z").tolist() == [2**63 + 1, -1, 2]


@pytest.mark.parametrize("dtype", ["i1", "i2", ">i4", "i8"])
def test_signed_words_are_twos_complement(rng, dtype):
    info = np.iinfo(dtype)
    for _ in range(3):
        c, a, b = rng.integers(info.min, info.max, (3, 9, 9), endpoint=True).astype(dtype)
        exact = c.astype(object) + a.astype(object) @ b.astype(object)
        metrics = mulacc.matmul_acc(c, a, b, field=f"Z/2^{info.bits}")
        assert c.tolist() == ((exact - info.min) % 2**info.bits + info.min).tolist()
        assert "converted" not in metrics.plan


@pytest.mark.parametrize("spec", ["17", "GF(7^3)", "bn254"])
def test_with_beta_0_c_may_hold_anything(rng, spec):
    oracle = Oracle(spec)
    a, b = oracle.random(rng, (3,)), oracle.random(rng, (2,))
    for c in (~oracle.field.zeros((5,)), np.empty(5, object)):
        before = c.copy()
        with pytest.raises(mulacc.InvalidValue, match=r"b\[0\]"):
            mulacc.polymul_acc(c, a, [-1, 0], field=spec, beta=0)
        assert np.array_equal(c, before)
        mulacc.polymul_acc(c, a, b, field=spec, beta=0, verify=True)
        assert oracle.values(c).tolist() == oracle.polymul(a, b, 5).tolist()


@pytest.mark.parametrize(
    ("a", "error", "message", "pointer"),
    [
        ([[1, 2], [3]], mulacc.ShapeMismatch, "differ in length", "/a"),
        ([np.ones((2, 2)), np.ones((2, 3))], mulacc.ShapeMismatch, "differ in length", "/a"),
        ([[1, 2.5]], mulacc.InvalidValue, "2.5, which is no integer", "/a/0/1"),
        ([[1, Fraction(1, 2)]], mulacc.InvalidValue, "no integer", "/a/0/1"),
        ([["1", 2]], mulacc.InvalidValue, "no integer", "/a/0/0"),
        (np.array([[1, np.nan]]), mulacc.InvalidValue, "no integer", "/a/0/1"),
        (np.array([[np.inf, 1]]), mulacc.InvalidValue, "no integer", "/a/0/0"),
        (np.array([[1, 2.0**53]]), mulacc.InvalidValue, "may have been rounded", "/a/0/1"),
        (np.float32([[2**24, 1]]), mulacc.InvalidValue, "may have been rounded", "/a/0/0"),
        (np.ones((1, 2), complex), mulacc.InvalidValue, "integer dtype", "/a"),
        (sympy.Matrix([[1, X]]), mulacc.InvalidValue, "no integer", "/a/0/1"),
        ("1+x", mulacc.InvalidRequest, "a matrix or a vector, not str", "/a"),
        (flint.fmpz_poly([1, 2]), mulacc.InvalidRequest, "a matrix or a vector", "/a"),
        (np.poly1d([1, 2]), mulacc.InvalidRequest, "a matrix or a vector", "/a"),
        (np.ma.array([[1, 2]], mask=[[0, 1]]), mulacc.InvalidRequest, "MaskedArray", "/a"),
        (scipy.sparse.csr_array([[1j, 2]]), mulacc.InvalidValue, "complex", "/a"),
        ({1, 2}, mulacc.InvalidRequest, "not set", "/a"),
    ],
)
def test_refusals(a, error, message, pointer):
    c = np.ones((1, 1), int)
    with pytest.raises(error, match=message) as refusal:
        mulacc.matmul_acc(c, a, [[1], [1]], field="Z")
    assert (refusal.value.pointer, c.tolist()) == (pointer, [[1]])
