"""Finds what a formula computes, from its tensor."""

from dataclasses import replace
from fractions import Fraction
from math import isqrt

from mulacc.errors import InvalidFormula
from mulacc.formulas.formula import Formula, Kind
from mulacc.formulas.tensor import Tensor, differences, matrix_tensor, polynomial_tensor

# A formula this near to a product, yet not one, came from a numerical search or has rounded constants.
NEARLY = Fraction(1, 1000)


def recognise(formula: Formula, claim: Kind | None = None) -> Formula:
    """The formula with its kind and shape. A claim that does not hold is refused."""
    candidates = _candidates(*formula.blocks)
    if claim in ("matrix", "polynomial"):
        if claim not in candidates:
            m, n, s = formula.blocks
            detail = f"no {claim} product has {m} variables in a, {n} in b and {s} in c"
            raise InvalidFormula(detail, "/kind")
        candidates = {claim: candidates[claim]}
    for kind, (shape, wanted) in candidates.items():
        wrong = differences(formula.tensor, wanted, formula.modulus)
        if not wrong:
            return replace(formula, kind=kind, shape=shape)
        product, fault = f"{'×'.join(map(str, shape))} {kind} product", _fault(formula, wanted, wrong[0])
        gaps = (abs(formula.tensor.get(entry, 0) - wanted.get(entry, 0)) for entry in wrong)
        if claim != "bilinear" and not formula.modulus and max(gaps) < NEARLY:
            raise InvalidFormula(f"the formula is approximate, and only near a {product}: {fault}")
        if claim == kind:
            raise InvalidFormula(f"the formula is no {product}: {fault}", "/kind")
    return formula


def _candidates(a: int, b: int, c: int) -> dict[Kind, tuple[tuple[int, ...], Tensor]]:
    """The products that have so many variables."""
    found: dict[Kind, tuple[tuple[int, ...], Tensor]] = {}
    m = max(isqrt(a * c // b), 1)
    k, n = a // m, c // m
    if (m * k, k * n, m * n) == (a, b, c):
        found["matrix"] = (m, k, n), matrix_tensor(m, k, n)
    if c == a + b - 1:
        found["polynomial"] = (a, b), polynomial_tensor(a, b)
    return found


def _fault(formula: Formula, wanted: Tensor, entry: tuple[int, int, int]) -> str:
    k, i, j = entry
    found, where = formula.tensor.get(entry, 0), f" in {formula.field}" if formula.modulus else ""
    coefficient = f"the coefficient {found}, not {wanted.get(entry, 0)}{where}"
    return f"the first entry that fails is c{k}, where a{i}·b{j} has {coefficient}"
