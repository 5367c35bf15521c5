"""The checks of elementwise products and of bilinear formulas, which take them again, a piece at a time."""

from collections.abc import Sequence

import numpy as np

from mulacc._kernels.verification import Check, FormulaCheck
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.formulas.formula import Formula, Matrix
from mulacc.operands.shapes import Shape
from mulacc.verification.matrices import verify_matmul
from mulacc.verification.rings import plain_products
from mulacc.verification.trials import Checker


def formula_check(formula: Formula, gamma: Sequence[int], field: Field, *_: Shape) -> FormulaCheck:
    """The operands' last two axes are the variables and the cases."""

    def terms(matrix: Matrix) -> list[tuple[int, int, int]]:
        # A void product may have constants that the field lacks, and they play no part.
        places = ((i, j, x) for i, row in enumerate(matrix) for j, x in enumerate(row) if x)
        return [(i, j, field.element(x)) for i, j, x in places if x in formula.constants]

    matrices = terms(formula.alpha), terms(formula.beta), terms(formula.mu)
    diagonal = [(i, i, factor) for i, factor in enumerate(gamma)]
    return FormulaCheck(plain_products(field), len(formula.alpha), *matrices, diagonal)


def _check(field: Field, c: Shape, a: Shape, b: Shape) -> Check:
    if c[-1] == a[-1]:
        return FormulaCheck(plain_products(field), 1, *[[(0, 0, 1)]] * 4)
    return verify_matmul.choose(field, c, a, b)


def _in_rows(field: Field, c: Array, a: Array, b: Array) -> tuple[Array, Array, Array]:
    """The longest axis is that of a formula's cases. If it is summed, the products are rows times columns."""
    shape = np.broadcast_shapes(field.shape_of(a), field.shape_of(b), (1,))
    axis, last = shape.index(max(shape)), len(shape) - 1

    def as_rows(x: Array, length: int | None = None) -> Array:
        x = np.expand_dims(x, (*range(len(shape) - len(field.shape_of(x))),))
        x = np.expand_dims(np.moveaxis(x, axis, last), last)
        return (
            x if length is None else np.broadcast_to(x, (*x.shape[: last + 1], length, *x.shape[last + 2 :]))
        )

    c, a, b = as_rows(c), as_rows(a, shape[axis]), as_rows(b, shape[axis])
    return c, a, b if c.shape[last + 1] == shape[axis] else b.swapaxes(last, last + 1)


verify_products = Checker(_check, _in_rows)
