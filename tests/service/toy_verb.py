"""Verbs that the service has never heard of. Their names differ from those of the real ones."""

from typing import ClassVar

import numpy as np

from mulacc.errors import ShapeMismatch
from mulacc.running.product import Product
from mulacc.running.stepwise import Stepwise
from mulacc.running.verb import Option, Role
from mulacc.verbs import Matmul


class CrossProduct(Product):
    name = "cross-product"
    summary = "Accumulate a product with one factor transposed"
    description = "c ← beta·c + alpha·xᵀ·y, or x·yᵀ."
    example: ClassVar = {"x": [[1, 2]], "y": [[3, 4]]}
    roles: ClassVar = {"c": Role.ADDED_INTO, "x": Role.READ, "y": Role.READ}
    rank = 2
    options = (Option("turned_side", "choice", "The factor to transpose.", ("left", "right")),)

    def __init__(self, field, turned_side="left"):
        super().__init__(field)
        self.turned_side, self._matmul = turned_side, Matmul(field)

    def _turned(self, x, y):
        return (x[::-1], y) if self.turned_side == "left" else (x, y[::-1])

    def result_shape(self, *inputs):
        return self._matmul.result_shape(*self._turned(*inputs))

    def geometry(self, c, x, y):
        return self._matmul.geometry(c, *self._turned(x, y))

    def weight(self, geometry):
        return self._matmul.weight(geometry)

    def work(self, choices, shapes, obstacle):
        def lay_out(c, x, y):
            return (c, x.swapaxes(0, 1), y) if self.turned_side == "left" else (c, x, y.swapaxes(0, 1))

        work = self._matmul.work(choices, (shapes[0], *self._turned(*shapes[1:])), obstacle)
        return work._replace(lay_out=lay_out)


class Rescale(Stepwise):
    name = "rescale"
    group = "toys"
    summary = description = "A polynomial times a small number."
    method = "one pass"
    example: ClassVar = {"p": [1, 2]}
    roles: ClassVar = {"p": Role.OVERWRITTEN}
    makes = ("result",)
    replaced = "p"
    rank = 1
    options = (Option("times", "count", "The number; 2 by default."),)
    weight = classical_mul = 1

    def __init__(self, field, times=None):
        super().__init__(field)
        self.times = 2 if times is None else times

    def fit(self, p):
        if not p:
            raise ShapeMismatch("p must be a polynomial", "/p")
        self.batch = p[:-1]

    @property
    def made(self):
        return self.shapes

    def seconds(self, problem):
        return 1e-9 * np.prod(self.shapes[0])

    def compute(self, steps, p, obstacle):
        steps.scale(p, self.field.element(self.times))
        return (p,)
