"""The built-in formulas, and what an `algorithm` stands for."""

import re
from fractions import Fraction
from functools import cache

from mulacc.errors import AlgorithmNotApplicable
from mulacc.fields import Field
from mulacc.formulas.compiled import CompiledFormula
from mulacc.formulas.direct import translate
from mulacc.formulas.formula import Formula, Kind, Matrix
from mulacc.formulas.limits import LARGEST_TOOM
from mulacc.formulas.toom import toom_formula, toom_program
from mulacc.paper.karatsuba import KARATSUBA
from mulacc.paper.strassen_winograd import STRASSEN_WINOGRAD

# The ones that are listed. The larger Tooms would take seconds to make and prove, and are made when named.
BUILT_IN = ("strassen-winograd", "karatsuba", *(f"toom-{k}" for k in range(3, 9)))
_TOOMS = {f"toom-{k}": k for k in range(2, LARGEST_TOOM + 1)}


def built_in(name: str) -> CompiledFormula | None:
    """The built-in formula of that name, if there is one."""
    if name == "strassen-winograd":
        return strassen_winograd()
    if name == "karatsuba":
        return karatsuba()
    return toom(_TOOMS[name]) if name in _TOOMS else None


def resolve(algorithm: object, kind: Kind, field: Field) -> CompiledFormula | None:
    """The formula that an `algorithm` names, or None if it names none. One that cannot serve is refused."""
    formula = built_in(algorithm) if isinstance(algorithm, str) else algorithm
    if not isinstance(formula, CompiledFormula):
        if isinstance(algorithm, str) and re.fullmatch(r"toom-\d+", algorithm):
            detail = f"there is no {algorithm[:20]}: Toom-k is generated for k from 2 to {LARGEST_TOOM}"
            raise AlgorithmNotApplicable(detail, "/algorithm")
        return None
    if formula.kind != kind:
        reason: str | None = f"it is a {formula.kind} formula, and this is a {kind} product"
    else:
        reason = formula.obstacle(field, formula.recursive)
    if reason:
        raise AlgorithmNotApplicable(f"{formula.id} cannot serve as the algorithm: {reason}", "/algorithm")
    return formula


@cache
def toom(k: int) -> CompiledFormula:
    """Toom-k, for k from 2 to `LARGEST_TOOM`."""
    formula = toom_formula(k)
    return CompiledFormula(f"toom-{k}", formula, toom_program(formula, False), toom_program(formula, True))


@cache
def strassen_winograd() -> CompiledFormula:
    alpha = _signs("+... .+.. --++ ...+ ..++ -.+. -.++")
    beta = _signs("+... ..+. ...+ -++- -+.. .+.- -+.-")
    mu = _signs("++..... +.-.+.- +..+.+- +...++-")
    formula = Formula(alpha, beta, mu, "matrix", (2, 2, 2), name="strassen-winograd")
    return CompiledFormula("strassen-winograd", formula, STRASSEN_WINOGRAD)


@cache
def karatsuba() -> CompiledFormula:
    evaluate = _signs("+. .+ +-")
    formula = Formula(evaluate, evaluate, _signs("+.. ++- .+."), "polynomial", (2, 2), name="karatsuba")
    return CompiledFormula("karatsuba", formula, translate(formula), KARATSUBA)


def _signs(rows: str) -> Matrix:
    """A matrix with a word for each row, where `+`, `-` and `.` are 1, −1 and 0."""
    return tuple(tuple(Fraction("-.+".index(sign) - 1) for sign in row) for row in rows.split())
