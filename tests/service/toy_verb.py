"""A verb that the service has never heard of. Its names differ from those of the real ones."""

from typing import ClassVar

from mulacc.running.verb import Option, Verb
from mulacc.verbs import Matmul


class CrossProduct(Verb):
    name = "cross-product"
    summary = "Accumulate a product with one factor transposed"
    description = "c ← beta·c + alpha·xᵀ·y, or x·yᵀ."
    example: ClassVar = {"x": [[1, 2]], "y": [[3, 4]]}
    operands = ("c", "x", "y")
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
