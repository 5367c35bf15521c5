"""The plain bilinear algorithms against Fractions, and the translation and its kernel against them."""

from fractions import Fraction

import numpy as np
import pytest

import mulacc
from mulacc.formulas.compiled import CompiledFormula
from mulacc.formulas.compiler import read_formula
from mulacc.formulas.direct import translate
from mulacc.paper.bilinear import bilinear
from mulacc.paper.catalogue import built_in
from mulacc.paper.double_width import double_width, doubled
from tests.core.paper.counting import run_plain

PRIME = 65521
CONSTANTS = np.array(list(map(Fraction, [1, -1, 2, "1/3", "-5/2", 0, 0, 0])))


def matrix(rng, rows, columns):
    """It has no row of zeros."""
    constants = rng.choice(CONSTANTS, (rows, columns))
    constants[range(rows), rng.integers(columns, size=rows)] = rng.choice(CONSTANTS[:5], rows)
    return constants


def vectors(rng, *lengths):
    return [Fraction(1) * rng.integers(PRIME, size=length).astype(object) for length in lengths]


def random_formula(rng):
    t, m, n, s = rng.integers(1, 6, 4)
    return matrix(rng, t, m), matrix(rng, t, n), matrix(rng, t, s).T


def test_bilinear_computes_any_formula_in_the_counts_of_the_theorem(rng):
    for _ in range(100):
        alpha, beta, mu = matrices = random_formula(rng)
        c, a, b = vectors(rng, len(mu), alpha.shape[1], beta.shape[1])
        found, counts = run_plain(bilinear, PRIME, c, a, b, *matrices)
        wanted = c + mu @ ((alpha @ a) * (beta @ b))
        assert found == [x.numerator * pow(x.denominator, -1, PRIME) % PRIME for x in wanted]
        t, constants = len(alpha), [x for each in matrices for x in each.flat if x]
        assert (counts["mul"], counts["add"]) == (t, 2 * len(constants) - 5 * t)
        assert counts["sca"] == 2 * sum(abs(x) != 1 for x in constants)


def test_the_translation_and_its_kernel_agree_with_bilinear(rng, isa):
    for _ in range(30):
        formula = read_formula(*(matrices := random_formula(rng)), kind="bilinear")
        a, b, c = (rng.integers(PRIME, size=length) for length in formula.blocks)
        wanted, counts = run_plain(bilinear, PRIME, c, a, b, *matrices)
        program = translate(formula)
        assert program.counts == (counts["mul"], counts["add"] - counts["mul"], counts["sca"])
        compiled = CompiledFormula(formula.id, formula, program, None)
        operations = mulacc.bilinear_acc(c, a, b, compiled, field=PRIME).operations
        assert c.tolist() == wanted
        assert (operations.mul, operations.add) == (counts["mul"], counts["add"])


def test_double_width_computes_any_formula_of_full_rank(rng):
    for _ in range(100):
        t, m, n, s = rng.integers(2, 5, 4)
        alpha, beta, mu = matrix(rng, t, m), matrix(rng, t, n), matrix(rng, 2 * t, s).T
        if any(np.linalg.matrix_rank(mu[:, i : i + 2].astype(float)) < 2 for i in range(0, 2 * t, 2)):
            continue
        c, a, b = vectors(rng, s, m, n)
        halves = [half for product in (alpha @ a) * (beta @ b) for half in divmod(product, 1000)]
        wanted = [(c + mu @ halves).tolist(), a.tolist(), b.tolist()]
        double_width(c, a, b, alpha, beta, mu, lambda x, y: divmod(x * y, 1000))
        assert [c.tolist(), a.tolist(), b.tolist()] == wanted


@pytest.mark.parametrize("name", ["karatsuba", "toom-3", "toom-4"])
def test_the_double_width_translation_adds_as_often_as_double_width(rng, name):
    formula = built_in(name).formula
    alpha, beta, mu = map(np.array, (formula.alpha, formula.beta, formula.mu))
    c, a, b = vectors(rng, len(mu) + 1, alpha.shape[1], beta.shape[1])
    found, counts = run_plain(
        double_width, PRIME, c, a, b, alpha, beta, doubled(mu), lambda x, y: [x * y] * 2
    )
    assert found == ((c + np.convolve(np.convolve(a, b), [1, 1])) % PRIME).tolist()
    products, additions, _ = translate(formula, double_width=True).counts
    assert (counts["mul"], counts["add"]) == (products, additions + 2 * products)
