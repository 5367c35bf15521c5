from fractions import Fraction

import flint
import numpy as np
import pytest

from mulacc.fields import parse_field
from mulacc.formulas.interpolation import RATIONALS, lagrange_basis


def evaluations(basis, points):
    """Each polynomial at each point and at ∞. For a right basis, this is the identity matrix."""
    return [[*(sum(y * x**i for i, y in enumerate(f)) for x in points), f[-1]] for f in basis]


@pytest.mark.parametrize("count", range(1, 7))
def test_over_the_rationals(count):
    points = list(map(Fraction, [0, 1, -1, "1/2", 7, "-2/3"][:count]))
    assert evaluations(lagrange_basis(RATIONALS, points), points) == np.eye(count + 1).tolist()


@pytest.mark.parametrize(("modulus", "count"), [(2, 2), (2**64, 2), (35, 5), (7, 7), (2**127 - 1, 6)])
def test_over_residues(modulus, count):
    found = evaluations(lagrange_basis(parse_field(f"Z/{modulus}"), range(count)), range(count))
    assert (np.array(found, object) % modulus).tolist() == np.eye(count + 1).tolist()


def test_over_an_extension_field():
    field = flint.fq_default_ctx(modulus=flint.fmpz_mod_poly_ctx(2)([1, 1, 0, 1, 1, 0, 0, 0, 1]))

    def elements(numbers):
        return [field([number >> bit & 1 for bit in range(8)]) for number in numbers]

    basis = lagrange_basis(parse_field("aes"), range(6))
    assert evaluations(map(elements, basis), elements(range(6))) == np.eye(7, dtype=int).tolist()
