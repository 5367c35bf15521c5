"""The checks of elementwise products and of bilinear formulas, which take them again, a piece at a time."""

from collections.abc import Callable, Sequence

import numpy as np

from mulacc._kernels.engine import Control
from mulacc._kernels.verification import FormulaCheck
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.formulas.formula import Formula, Matrix
from mulacc.operands.options import Choices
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


_one_product = Checker(lambda field, *_: FormulaCheck(plain_products(field), 1, *[[(0, 0, 1)]] * 4))


def verify_products(choices: Choices, c: Array, a: Array, b: Array, control: Control) -> Callable[[], None]:
    """The longest axis is that of a formula's cases. If it is summed, the products are rows times columns."""
    field = choices.field
    shape = np.broadcast_shapes(field.shape_of(a), field.shape_of(b), (1,))
    axis, last = shape.index(max(shape)), len(shape) - 1

    def as_rows(x: Array, length: int | None = None) -> Array:
        x = np.expand_dims(x, (*range(len(shape) - len(field.shape_of(x))),))
        x = np.expand_dims(np.moveaxis(x, axis, last), last)
        return (
            x if length is None else np.broadcast_to(x, (*x.shape[: last + 1], length, *x.shape[last + 2 :]))
        )

    c, a, b = as_rows(c), as_rows(a, shape[axis]), as_rows(b, shape[axis])
    if c.shape[last + 1] == shape[axis]:
        return _one_product(choices, c, a, b, control)
    return verify_matmul(choices, c, a, b.swapaxes(last, last + 1), control)
