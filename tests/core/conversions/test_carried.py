"""What an operand carries besides its values is honoured, or the call is refused. So too in the client."""

import dask.array as da
import flint
import galois
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import sympy
from sympy.polys.domains.modularinteger import ModularIntegerFactory
from sympy.polys.matrices import DomainMatrix

import mulacc
from mulacc_service.client import Client
from tests.support.oracles import Oracle
from tests.support.server import server  # noqa: F401

X, Y = sympy.symbols("x y")
GF7, GF8 = (galois.GF(order, compile="python-calculate") for order in (7, 8))
WIDE = 2**127 - 1


@pytest.fixture(params=["library", "client"])
def run(request):
    """Either has the `_acc` verbs, the divisions and `linalg`."""
    if request.param == "library":
        yield mulacc
    else:
        with Client(str(request.getfixturevalue("server").http.base_url)) as client:
            yield client


def product(verb, shape, *inputs, **options):
    c = np.zeros(shape, object)
    verb(c, *inputs, **options)
    return c.tolist()


def boxed(items):
    return np.fromiter(items, object, len(items))


POLYNOMIALS = {
    "galois": lambda terms: galois.Poly(terms[::-1], field=GF7),
    "poly1d": lambda terms: np.poly1d(terms[::-1]),
    "Polynomial": np.polynomial.Polynomial,
    "nmod_poly": lambda terms: flint.nmod_poly(terms, 7),
    "fmpz_poly": flint.fmpz_poly,
    "sympy": lambda terms: sympy.Poly(terms[::-1], X, modulus=7),
}


@pytest.mark.parametrize("kind", POLYNOMIALS)
@pytest.mark.parametrize("container", [list, tuple, boxed])
def test_a_list_of_polynomials_is_a_batch_of_them(run, kind, container):
    batch = container([POLYNOMIALS[kind](terms) for terms in ([3, 2, 6], [1, 5])])
    expected = [(np.convolve(terms, [1, 2]) % 7).tolist() for terms in ([3, 2, 6], [1, 5, 0])]
    assert product(run.polymul_acc, (2, 4), batch, [1, 2], field=7) == expected
    assert product(run.polymul_acc, (1, 2, 4), [batch], [1, 2], field=7) == [expected]
    quotient, remainder = run.polydivmod(batch, [0, 1], field=7)
    assert (quotient.tolist(), remainder.tolist()) == ([[2, 6], [5, 0]], [[3], [1]])
    with pytest.raises(mulacc.InvalidRequest, match="a matrix or a vector"):
        product(run.matmul_acc, (), batch, [1, 2], field=7)


def test_a_polynomial_is_never_one_integer(run):
    f = galois.Poly([1, 2], field=GF7)
    with pytest.raises(mulacc.InvalidValue, match="alpha"):
        product(run.polymul_acc, (1,), [1], [1], field=7, alpha=f)
    for a in ([1, f], boxed([1, f])):
        with pytest.raises(mulacc.MulaccError, match=r"differ in length|no integer"):
            product(run.polymul_acc, (2,), a, [1], field=7)


ELEMENTS = {
    "galois": GF7,
    "nmod": lambda x: flint.nmod(x, 7),
    "fmpz_mod": flint.fmpz_mod_ctx(7),
    "fq_default": flint.fq_default_ctx(7, 1),
    "sympy": ModularIntegerFactory(7, sympy.ZZ, True, sympy.GF(7)),
}


@pytest.mark.parametrize("kind", ELEMENTS)
def test_an_element_brings_its_field_wherever_it_stands(run, kind):
    six, one = ELEMENTS[kind](6), ELEMENTS[kind](1)
    assert product(run.matmul_acc, (1,), [[0, six]], [3, 2]) == [5]
    for field, error in ((7, None), (11, r"over GF\(7\), but the product is over GF\(11\)")):
        for a, options, expected in [
            ([six, one], {}, [5, 2]),
            ([0, six], {}, [0, 5]),
            (boxed([six, 1]), {}, [5, 2]),
            (boxed([1, six]), {}, [2, 5]),
            (pd.Series(boxed([1, six])), {}, [2, 5]),
            (np.poly1d(boxed([1, six])), {}, [5, 2]),
            ([1, 1], {"alpha": six}, [5, 5]),
            ([1, 1], {"beta": six}, [2, 2]),
            ([0, 0, 1], {"modulo": [six, 0, 1]}, [2, 0]),
        ]:
            if error is None:
                assert product(run.polymul_acc, (2,), a, [2], field=field, **options) == expected
            else:
                with pytest.raises(mulacc.InvalidField, match=error):
                    product(run.polymul_acc, (2,), a, [2], field=field, **options)
    with pytest.raises(mulacc.InvalidField, match=r"c is over GF\(7\)"):
        run.polymul_acc(boxed([six]), [1], [1], field=11)
    with pytest.raises(mulacc.InvalidField, match=r"over GF\(7\)"):
        run.linalg.det([[1, 0], [0, six]], field=11)
    with pytest.raises(mulacc.InvalidField, match=r"over GF\(7\)"):
        product(run.bilinear_acc, (3,), [1, 1], [1, 1], "karatsuba", field=11, gamma=[1, 1, six])


@pytest.mark.parametrize("residue", [flint.nmod, lambda x, n: flint.fmpz_mod_ctx(n)(x)])
def test_one_stranger_among_residues_is_found(residue):
    for a in ([residue(1, 7), 0, residue(1, 11)], [residue(1, 7), flint.nmod(1, 11), residue(1, 7)]):
        with pytest.raises(mulacc.InvalidField, match=r"a is over GF\(11\)"):
            mulacc.polymul(a, [1], field=7)


def test_rows_and_matrices_in_a_list_keep_their_field(run):
    rows = [[1, 2], [3, 7]]
    assert product(run.matmul_acc, (2, 2), [*GF8(rows)], rows) == (GF8(rows) @ GF8(rows)).tolist()
    matrices = [flint.nmod_mat(rows, 11), DomainMatrix.from_list(rows, sympy.GF(11))]
    assert product(run.matmul_acc, (2, 2), matrices, [1, 2]) == [[5, 6]] * 2
    for a in ([*GF8(rows)], [GF7([1, 2]), GF8([1, 2])], matrices[:1], matrices[1:]):
        with pytest.raises(mulacc.InvalidField, match="a is over"):
            product(run.matmul_acc, (2,), a, [1, 2], field=7)
    with pytest.raises(mulacc.InvalidField, match="modulo is over"):
        product(run.polymul_acc, (1,), [1], [1], field=7, modulo=GF8([1, 1]))


def test_elements_of_the_prime_field_are_coefficients(run):
    x = [[flint.nmod(0, 7), flint.nmod(1, 7)]]
    assert product(run.polymul_acc, (1, 2), x, x, field="GF(7^2, x^2+1)", coefficients=True) == [[6, 0]]


def test_a_formula_s_constants_keep_their_field(run):
    formula = {"alpha": GF7([[6]]), "beta": [GF7([1])], "mu": [[1]]}
    assert product(run.bilinear_acc, (1,), [2], [1], formula, field=7) == [5]
    with pytest.raises(mulacc.MulaccError, match=r"GF\(7\)|modulo 7"):
        product(run.bilinear_acc, (1,), [2], [1], formula, field=11)


def test_constants_of_another_ring_are_refused():
    with pytest.raises(mulacc.InvalidField, match=r"mu is over GF\(7\)"):
        mulacc.linear_acc(np.zeros(1, int), GF7([[6]]), [print], field=11)
    with pytest.raises(mulacc.InvalidFormula, match="extension"):
        mulacc.compile_formula([GF8([2])], [[1]], [[1]])


def test_a_mask_is_refused_wherever_it_stands(run):
    row = np.ma.array([1, 5, 1], mask=[0, 1, 0])
    for a, options in [
        (row, {}),
        ([row], {}),
        (boxed([row, row]), {}),
        ([1, np.ma.array(5, mask=True)], {}),
        (boxed([1, np.ma.array(5, mask=True)]), {}),
        ([1], {"modulo": row}),
        ([1], {"alpha": np.ma.array(5, mask=True)}),
    ]:
        with pytest.raises(mulacc.InvalidRequest, match="has a mask"):
            product(run.polymul_acc, (3,), a, [1], field=7, **options)
    with pytest.raises(mulacc.InvalidRequest, match="has a mask"):
        run.linalg.rank([row, row], field=7)


def test_a_row_of_floats_keeps_its_precision():
    with pytest.raises(mulacc.InvalidValue, match=r"a\[0, 1\] .* may have been rounded"):
        mulacc.matmul([np.float32([1, 2**24])], [1, 1], field=7)


def test_a_list_that_holds_itself_is_refused():
    a = []
    a += [a, a]
    with pytest.raises(mulacc.ShapeMismatch, match="nested"):
        mulacc.matmul(a, [1], field=7)


@pytest.mark.parametrize("field", [2, 257, "aes", "Z/2^8", "Z", WIDE])
def test_true_is_1_whatever_its_byte(run, field):
    clean, raw, b = np.eye(2, dtype=bool), np.uint8([[255, 0], [0, 2]]).view(bool), np.ones((2, 2), np.uint8)
    c = np.zeros((2, 2), object if field in ("Z", WIDE) else np.uint16)
    for a in (clean, clean, raw, [*raw], sp.csr_array((raw.diagonal(), [0, 1], [0, 1, 2]))):
        run.matmul_acc(c, a, b, field=field, beta=0)  # The first two could leave a shortcut.
        assert c.tolist() == b.tolist()
    assert raw.view(np.uint8).tolist() == [[255, 0], [0, 2]]


def test_a_prepared_product_reads_its_booleans_when_it_runs():
    c, a = np.zeros(1, int), np.zeros(1, bool)
    prepared = mulacc.prepare_polymul(c, a, np.array([3]), field=257)
    a.view(np.uint8)[0] = 255
    prepared.run()
    assert c.tolist() == [3]


def test_uint64_matrices_in_a_wide_ring(run):
    a = np.array([[1, 2], [3, 2**64 - 1]], np.uint64)
    values, limbs = a.astype(object), a.astype(object) @ [1, 2**64]
    square = (values @ values % WIDE).tolist()
    assert product(run.matmul_acc, (2, 2), a, a, field=WIDE, limbs=False) == square
    with pytest.raises(mulacc.AmbiguousInput, match="limbs=False"):
        product(mulacc.matmul_acc, (2, 2), a, a, field=WIDE)
    assert run.linalg.det(a, field=WIDE, limbs=False) == 2**64 - 7
    assert run.linalg.rank(np.eye(3, dtype=np.uint64), field=WIDE) == 3
    assert product(run.polymul_acc, (3,), a[0], a[0], field=WIDE) == [1, 4, 4]
    identity = [[1, 0], [0, 1]]
    with pytest.raises(mulacc.AmbiguousInput, match="limbs=False"):
        run.linalg.solve(identity, a, field=WIDE)
    assert run.linalg.solve(identity, a, field=WIDE, limbs=False).tolist() == a.tolist()
    assert run.linalg.solve(identity, a, field=WIDE, limbs=True).tolist() == (limbs % WIDE).tolist()
    # As plain values these would be a batch, which is far less likely than the ring's own storage.
    f = mulacc.parse_field(WIDE).from_ints([5, -1], (2,))
    assert product(run.polymul_acc, (3,), f, f, field=WIDE) == [25, WIDE - 10, 1]
    with pytest.raises(mulacc.AmbiguousInput, match=r"numpy\.stack"):
        product(run.polymul_acc, (2, 3), [f, f], f, field=WIDE)


@pytest.mark.parametrize("spec", ["17", "Z/2^64", "2^127-1", "bn254", "GF(2^128, x^128+x^7+x^2+x+1)", "Z"])
def test_limbs_false_works_in_every_ring(rng, spec):
    oracle = Oracle(spec)
    for n in (2, 3, 4):
        a, b = rng.integers(2**64, size=(2, n, n), dtype=np.uint64)
        expected = oracle.matmul(a.astype(object), b.astype(object))
        assert mulacc.matmul(a, b, field=spec, limbs=False).tolist() == expected.tolist()
        expected = oracle.polymul(a.astype(object), b[0].astype(object), 2 * n - 1)
        assert mulacc.polymul([*a], b[0], field=spec, limbs=False).tolist() == expected.tolist()


def test_two_vectors_of_limbs_are_no_matrices_unless_that_is_said():
    a = np.array([[1, 2], [3, 4]], np.uint64)
    with pytest.raises(mulacc.AmbiguousInput, match="limbs=True or limbs=False"):
        mulacc.matmul(a, a, field=WIDE)
    dot = ((1 + 2**65) ** 2 + (3 + 2**66) ** 2) % WIDE
    assert mulacc.matmul(a, a, field=WIDE, limbs=True) == dot
    assert product(mulacc.matmul_acc, (), a, a, field=WIDE) == dot


@pytest.mark.parametrize("spec", ["GF(2^8)", "GF(3^5)", "3"])
def test_duplicate_entries_add_up_as_in_scipy(run, spec):
    coo = sp.coo_array(([1, 1, 2], ([0, 0, 1], [1, 1, 0])), (2, 2))
    csr = sp.csr_array(([1, 1, 2], [1, 1, 0], [0, 2, 3]), (2, 2))
    for a in (coo, csr, csr.T):
        assert product(run.matmul_acc, (2, 2), a, np.eye(2), field=spec) == a.toarray().tolist()
        assert product(run.matmul_acc, (2, 2), np.eye(2), a, field=spec) == a.toarray().tolist()
        assert a.nnz == 3


@pytest.mark.parametrize(("field", "dtype"), [("aes", "i1"), ("GF(2^16)", ">i2"), ("GF(2^64)", "i8")])
def test_a_signed_word_as_wide_as_a_binary_field_has_no_negatives(run, field, dtype):
    a = np.array([-54, 1], dtype)
    held = [(x, {}) for x in (a, [a], [*a], boxed([*a]), np.poly1d(a))]
    for given, options in [*held, ([1], {"modulo": a}), ([1], {"alpha": a[0]})]:
        with pytest.raises(mulacc.AmbiguousInput, match="negative of 54 or the bits of"):
            product(run.polymul_acc, (2,), given, [1], field=field, reduce=True, **options)
    with pytest.raises(mulacc.AmbiguousInput):
        run.linalg.rank(a[None], field=field)
    bits = a.astype(f"uint{8 * a.itemsize}")
    assert product(run.polymul_acc, (2,), bits, [1], field=field) == [256**a.itemsize - 54, 1]
    for given in (a.tolist(), abs(a)):
        assert product(run.polymul_acc, (2,), given, [1], field=field, reduce=True) == [54, 1]


def test_polynomials_in_two_variables_are_refused(run):
    f, g = sympy.Poly(1 + X), sympy.Poly(1 + Y)
    u, v = (np.polynomial.Polynomial([1, 1], symbol=symbol) for symbol in "xy")
    for a, b, options in [(f, g, {}), ([f, g], [1], {}), (f, f, {"modulo": g}), (u, v, {})]:
        with pytest.raises(mulacc.InvalidValue, match="polynomial in y, but a has one in x"):
            product(run.polymul_acc, (3,), a, b, field=7, **options)
    with pytest.raises(mulacc.InvalidValue, match="one variable"):
        run.polydivmod(f, g, field=7)
    assert product(run.polymul_acc, (3,), g, g, field=7) == [1, 2, 1]


def test_a_series_keeps_its_precision(run):
    one, b = flint.fmpz_series([1], prec=6), flint.fmpz_series([1, -1, -1], prec=5)
    fibonacci = [*map(int, (one / flint.fmpz_series(b.coeffs(), prec=6)).coeffs())]
    assert run.series_divide(one, [1, -1, -1], field=101).tolist() == fibonacci == [1, 1, 2, 3, 5, 8]
    assert run.series_divide([one, one], b, field=101).tolist() == [fibonacci[:5]] * 2
    assert run.series_divide(one, b, field=101, length=3).tolist() == fibonacci[:3]
    assert run.series_divide([1], flint.fmpq_series(b), field=101, length=5).tolist() == fibonacci[:5]
    with pytest.raises(mulacc.InvalidRequest, match="b is known to only 5 terms"):
        run.series_divide(one, b, field=101, length=6)
    with pytest.raises(mulacc.InvalidRequest, match="length="):
        run.series_divide([1], b, field=101)
    for a, options in ((one, {}), ([one], {}), ([1], {"modulo": one})):
        with pytest.raises(mulacc.InvalidRequest, match="known to 6 terms"):
            product(run.polymul_acc, (6,), a, [1, 1], field=101, **options)


@pytest.mark.parametrize("p", [101, WIDE])
@pytest.mark.parametrize("length", [0, 1, 4, 7, 300])
def test_a_quotient_of_any_length(run, rng, p, length):
    ring, a, b = flint.fmpz_mod_poly_ctx(p), rng.integers(1, 100, (2, 7)), rng.integers(1, 100, 5)
    before, inverse = a.copy(), ring(b.tolist()).inverse_series_trunc(300)
    expected = [[int((ring(row) * inverse)[i]) for i in range(length)] for row in a.tolist()]
    assert run.series_divide(a, b, field=p, length=length, verify=True).tolist() == expected
    assert np.array_equal(a, before)
    a = a if p < 2**63 else a.astype(object)
    assert run.series_divide(a, b, field=p, length=length, overwrite=True).tolist() == expected


@pytest.mark.parametrize("length", [-1, 2.5, True, "3", 2**40])
def test_a_length_that_is_none_is_refused(run, length):
    with pytest.raises(mulacc.MulaccError, match="length"):
        run.series_divide([1], [1, 1], field=7, length=length)


@pytest.mark.parametrize("domain", [sympy.ZZ, sympy.QQ, sympy.GF(7), sympy.GF(WIDE)])
def test_a_domain_matrix(run, domain):
    a = DomainMatrix.from_list([[1, -2], [0, 4]], domain)
    field = None if domain.is_FiniteField else "Z"
    expected = [[int(x) for x in row] for row in (a * a).to_list()]
    for given in (a, a.to_sparse()):
        assert product(run.matmul_acc, (2, 2), given, a, field=field) == expected


@pytest.mark.parametrize(("p", "k"), [(7, 1), (2, 8), (7, 3), (2**61 - 1, 2)])
def test_a_polynomial_over_flint_s_extension_field(run, rng, p, k):
    field = flint.fq_default_ctx(p, k)
    f, g = (
        flint.fq_default_poly_ctx(field)([*map(field, rng.integers(1, p, (n, k)).tolist())]) for n in (4, 3)
    )

    def packed(polynomial):
        return [sum(int(d) * p**i for i, d in enumerate(x.to_list())) for x in polynomial.coeffs()]

    assert product(run.polymul_acc, (6,), f, g) == packed(f * g)
    assert run.polydivmod(f.coeffs(), g)[0].tolist() == packed(f // g)
    with pytest.raises(mulacc.InvalidField, match="a is over"):
        product(run.polymul_acc, (6,), f, g, field="aes")


@pytest.mark.parametrize(
    "make",
    [
        sympy.zeros,
        lambda m, n: DomainMatrix.zeros((m, n), sympy.GF(7)),
        flint.fmpz_mat,
        lambda m, n: flint.nmod_mat(m, n, 7),
        lambda m, n: flint.fmpz_mod_mat(m, n, flint.fmpz_mod_ctx(7)),
    ],
)
def test_a_matrix_with_no_rows_keeps_its_columns(run, make):
    assert product(run.matmul_acc, (2, 3), make(2, 0), make(0, 3), field=7) == [[0] * 3] * 2
    assert run.linalg.null_space(make(0, 2), field=7).tolist() == [[1, 0], [0, 1]]


def test_a_dask_array_carries_what_its_chunks_do():
    c = np.zeros((1, 1), int)
    with pytest.raises(mulacc.InvalidRequest, match="has a mask"):
        mulacc.matmul_acc(c, da.ma.masked_equal(da.ones((1, 1), dtype=int), 1), c + 1, field=7)


def test_a_cluster_does_not_ignore_limbs():
    c, a = np.zeros((), object), da.ones((2, 2), dtype=np.uint64)
    with pytest.raises(mulacc.InvalidRequest, match="limbs=False"):
        mulacc.matmul_acc(c, a, a, field=WIDE, limbs=False)


def test_an_object_array_is_asked_for_its_field_in_every_call():
    c, b = np.zeros(1, int), np.array([3])
    for p in (7, 11, 7):
        mulacc.polymul_acc(c, boxed([flint.nmod(5, p)]), b, beta=0)
        assert c.tolist() == [15 % p]
    with pytest.raises(mulacc.InvalidField, match="field is missing"):
        mulacc.polymul_acc(c, boxed([5]), b, beta=0)
