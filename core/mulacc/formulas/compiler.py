"""From a formula's constants to its proved in-place programs."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, cast, get_args

from mulacc.errors import InvalidFormula, InvalidRequest
from mulacc.fields import Field, parse_field
from mulacc.fields.foreign import own_field
from mulacc.formulas.compiled import CompiledFormula
from mulacc.formulas.constants import constant_matrix
from mulacc.formulas.formula import Formula, Kind, Matrix
from mulacc.formulas.limits import check_density, check_size
from mulacc.formulas.optimiser import EFFORT, shorten
from mulacc.formulas.optimiser.prices import balanced
from mulacc.formulas.readers import read_files
from mulacc.formulas.recognition import recognise
from mulacc.formulas.units import missing_unit
from mulacc.operands.nested import parts


def compile_formula(
    alpha: object = None,
    beta: object = None,
    mu: object = None,
    *,
    files: Sequence[str | bytes] | None = None,
    name: str | None = None,
    field: Any = None,
    kind: str | None = None,
) -> CompiledFormula:
    """Compiles c += mu·((alpha·a) ⊙ (beta·b)) to a short in-place program, and proves it.

    Give the three matrices, of integers, Fractions or "p/q", or the contents of `files`. `field` is for a
    formula that holds only in that characteristic, and `kind` is a claim to be checked. A matrix or
    polynomial formula then serves as an `algorithm`, and any formula in `bilinear_acc`.

    >>> rows = [[1, 0], [1, 1], [0, 1]]
    >>> compile_formula(rows, rows, [[1, 0, 0], [-1, 1, -1], [0, 0, 1]]).kind
    'polynomial'
    """
    return optimise(read_formula(alpha, beta, mu, files=files, name=name, field=field, kind=kind))


def read_formula(
    alpha: object = None,
    beta: object = None,
    mu: object = None,
    *,
    files: Sequence[str | bytes] | None = None,
    name: str | None = None,
    field: Any = None,
    kind: str | None = None,
) -> Formula:
    """The quick half of `compile_formula`, which makes every refusal and settles the id."""
    if kind not in (None, *get_args(Kind)):
        raise InvalidRequest(f"kind must be one of {', '.join(get_args(Kind))}, not {kind!r}", "/kind")
    if files is None:
        formula = formula_of_matrices(alpha, beta, mu)
    elif alpha is None and beta is None and mu is None:
        formula = _checked(read_files(files), "/files")
    else:
        raise InvalidFormula("give alpha, beta and mu, or files, but not both", "/files")
    if (ring := formula.field if field is None else parse_field(field)) is not None:
        formula = _restricted(formula, ring)
    return recognise(replace(formula, name=name), cast(Kind | None, kind))


def optimise(formula: Formula, effort: int = EFFORT) -> CompiledFormula:
    """The slow half of `compile_formula`: the search for short programs."""
    if formula.kind != "polynomial":
        return CompiledFormula(formula.id, formula, shorten(formula, False, effort))
    programs = shorten(formula, False, effort // 3), shorten(formula, True, 2 * effort // 3)
    return CompiledFormula(formula.id, formula, *programs)


def formula_of_matrices(alpha: object, beta: object, mu: object) -> Formula:
    """The checked constants, without asking what they compute."""
    for key, rows in (("alpha", alpha), ("beta", beta), ("mu", mu)):
        if rows is None:
            raise InvalidFormula(f"{key} is missing: a formula has alpha, beta and mu", f"/{key}")
    matrices = constant_matrix(alpha, "alpha"), constant_matrix(beta, "beta")
    formula = _checked(Formula(*matrices, constant_matrix(mu, "mu", transposed=True)))
    for key, rows in (("alpha", alpha), ("beta", beta), ("mu", mu)):
        for own in set(filter(None, map(own_field, parts(key, rows)))):
            if own.degree > 1:
                detail = f"{key} is over an extension field, but constants are rational numbers"
                raise InvalidFormula(detail, f"/{key}")
            formula = _restricted(formula, own)
    return formula


def _checked(formula: Formula, pointer: str = "") -> Formula:
    products = len(formula.alpha)
    for key, count, what in (("beta", len(formula.beta), "rows"), ("mu", len(formula.mu[0]), "columns")):
        if count != products:
            detail = f"{key} has {count} {what} but alpha has {products} rows, one for each product"
            hint = " (SMS files go in the order L, R, P)" if pointer else ""
            raise InvalidFormula(detail + hint, pointer or f"/{key}")
    check_size(products, max(formula.blocks), pointer)
    check_density(formula)
    return formula


def _restricted(formula: Formula, field: Field) -> Formula:
    """The formula as one that holds in the field's characteristic, with its integers reduced."""
    n = field.characteristic
    if formula.field and (not n or formula.modulus % n):
        raise InvalidFormula(f"the formula holds only over {formula.field}, not {field}", "/field")

    def reduced(matrix: Matrix) -> Matrix:
        return tuple(
            tuple(Fraction(balanced(v, n)) if v and n and v.denominator == 1 else v for v in row)
            for row in matrix
        )

    fractions = {value for value in formula.constants if value.denominator != 1}
    formula = Formula(reduced(formula.alpha), reduced(formula.beta), reduced(formula.mu), field=field)
    if fault := missing_unit(formula.constants | fractions, field):
        raise InvalidFormula(f"the formula cannot hold there: {fault}", "/field")
    return formula
