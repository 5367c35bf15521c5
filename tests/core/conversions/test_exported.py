"""python-flint's long polynomials and matrices, whose words are copied at once."""

import flint
import numpy as np
import pytest

import mulacc
from mulacc.operands import exported


def holders(values, n):
    """Each kind of object that can hold these 120 residues."""
    yield flint.fmpz_poly(values)
    yield flint.fmpz_mod_poly_ctx(n)(values)
    yield flint.fmpz_mat(8, 15, values)
    yield flint.fmpz_mod_mat(120, 1, values, flint.fmpz_mod_ctx(n))
    if n < 2**64:
        yield flint.nmod_poly(values + [1] * 900, n) - flint.nmod_poly([0] * 120 + [1] * 900, n)
        yield flint.nmod_mat(1, 120, values, n)
        yield flint.nmod_mat(15, 8, values, n)


@pytest.mark.parametrize("n", [2, 120, 2**62, 2**62 + 1, 2**64 - 59, 2**130 - 5])
def test_every_kind(rng, n):
    values = [x * (n >> 30 or 1) % n for x in rng.integers(1 << 28, size=120).tolist()]
    values[7] = values[-1] = n - 1
    for held in holders(values, n):
        shape = (held.nrows(), held.ncols()) if hasattr(held, "nrows") else (120,)
        assert exported.exported(held).tolist() == np.array(values, object).reshape(shape).tolist()
        if n <= 2**62 and flint.__version__.startswith(exported.KNOWN_LAYOUTS):
            assert exported._words(held, shape, np.dtype(np.int64)) is not None


def test_an_unknown_release_is_read_entry_by_entry(monkeypatch):
    monkeypatch.setattr(flint, "__version__", "0.90.0")
    held = flint.nmod_poly([*range(1, 121)], 251)
    assert exported._words(held, (120,), np.dtype(np.uint64)) is None
    assert exported.exported(held).tolist() == [*range(1, 121)]


@pytest.mark.parametrize("odd_one", [-(2**62) + 1, -(2**62), -(2**63), 2**62, -(2**200)])
def test_signed_integers(odd_one):
    values = [*range(-60, 60)]
    values[9] = odd_one
    assert mulacc.polymul(flint.fmpz_poly(values), [1], field="Z").tolist() == values


def test_a_matrix_whose_rows_were_exchanged(rng):
    a = rng.integers(7, size=(9, 12))
    a[:4, :3] = 0
    reduced, _ = flint.nmod_mat(a.tolist(), 7).rref(inplace=True)
    assert exported.exported(reduced).tolist() == [[*map(int, row)] for row in reduced.tolist()]


@pytest.mark.parametrize(("p", "k"), [(7, 3), (2, 63), (2**61 - 1, 2), (5, 1)])
def test_polynomials_over_an_extension(p, k):
    field = flint.fq_default_ctx(p, k)
    for digits in ([], [[p - 1] * k, [0], [1]]):
        polynomial = flint.fq_default_poly_ctx(field)([field(x) for x in digits])
        assert exported.exported(polynomial).tolist() == [p**k - 1, 0, 1][: len(digits)]
