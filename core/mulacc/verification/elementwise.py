"""The check of a bilinear formula: its three matrices applied outright, a piece at a time."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from mulacc._kernels.engine import Control
from mulacc.checks.options import Choices
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.formulas.formula import Formula, Matrix
from mulacc.verification.reference import Reference, batch_items, confirmation


def verify_bilinear(
    formula: Formula, gamma: Sequence[int], choices: Choices, c: Array, a: Array, b: Array, control: Control
) -> Callable[[], None]:
    """The operands' last two axes are the variables and the cases."""
    field, reference = choices.field, Reference(choices.field, control)
    alpha, beta, mu = (_elements(field, formula, key) for key in ("alpha", "beta", "mu"))
    diagonal = (g * (i == j) for i, g in enumerate(gamma) for j in range(len(gamma)))
    factors = field.from_ints(diagonal, (len(gamma),) * 2)
    width = max(1, reference.piece // max(len(alpha), len(mu)))

    def images(before: bool) -> Iterator[Array]:
        for target, pairs in batch_items(field, 2, c, a, b):
            ((left, right),) = pairs
            for start in range(0, target.shape[1], width):
                cases = slice(start, start + width)
                old = target[:, cases]
                if not before:
                    yield np.array(old, field.dtype, order="C")
                    continue
                x, y = reference.product(alpha, left[:, cases]), reference.product(beta, right[:, cases])
                products, image = field.zeros(field.shape_of(x)), field.zeros(field.shape_of(old))
                z, x, y = (array.reshape(-1, 1, 1, *array.shape[2:]) for array in (products, x, y))
                reference.accumulate(z, x, y)
                reference.accumulate(image, factors, old)
                yield reference.accumulate(image, mu, products)

    return confirmation((a, b), images(before=True), lambda: images(before=False))


def _elements(field: Field, formula: Formula, key: str) -> Array:
    """A void product may have constants that the field lacks, and they play no part."""
    matrix: Matrix = getattr(formula, key)
    values = (field.element(value) if value in formula.constants else 0 for row in matrix for value in row)
    return field.from_ints(values, (len(matrix), len(matrix[0])))
