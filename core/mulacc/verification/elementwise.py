"""The check of a bilinear formula: its three matrices applied outright, a piece at a time."""

from collections.abc import Sequence

from mulacc._kernels.verification import FormulaCheck
from mulacc.fields import Field
from mulacc.formulas.formula import Formula, Matrix
from mulacc.operands.shapes import Shape
from mulacc.verification.rings import plain_products


def formula_check(formula: Formula, gamma: Sequence[int], field: Field, *_: Shape) -> FormulaCheck:
    """The operands' last two axes are the variables and the cases."""

    def terms(matrix: Matrix) -> list[tuple[int, int, int]]:
        # A void product may have constants that the field lacks, and they play no part.
        places = ((i, j, x) for i, row in enumerate(matrix) for j, x in enumerate(row) if x)
        return [(i, j, field.element(x)) for i, j, x in places if x in formula.constants]

    matrices = terms(formula.alpha), terms(formula.beta), terms(formula.mu)
    diagonal = [(i, i, factor) for i, factor in enumerate(gamma)]
    return FormulaCheck(plain_products(field), len(formula.alpha), *matrices, diagonal)
