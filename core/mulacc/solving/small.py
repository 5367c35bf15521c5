"""The elimination of a small square matrix as one kernel, which a shortcut can run."""

import math

from mulacc._kernels.elimination import Gives, SmallElimination
from mulacc.fields.limbs import Array
from mulacc.operands.obstacles import Obstacle
from mulacc.operands.options import Choices
from mulacc.operands.shapes import Geometry, Shape
from mulacc.planner import pose
from mulacc.planner.costs import cutoffs
from mulacc.planner.matrix.leaves import matrix_leaf
from mulacc.running.product import Product, Work
from mulacc.running.stepwise import Stepwise
from mulacc.verification import verify_matmul


class SmallProduct(Product):
    """It puts what `verb` makes into a c of zeros. Its kernel declines a matrix that `verb` would refuse."""

    rank = 2

    def __init__(self, verb: Stepwise, gives: Gives) -> None:
        super().__init__(verb.field)
        vars(self).update(operands=("c", *verb.inputs), inputs=verb.inputs)
        self._verb, self._gives = verb, gives

    def result_shape(self, *inputs: Shape) -> Shape:
        return self._verb.made[0]

    def geometry(self, *shapes: Shape) -> Geometry:
        n = shapes[1][-1]
        return Geometry((n, n, shapes[-1][-1] if shapes[-1][1:] else 1), math.prod(self._verb.batch), 1)

    def weight(self, geometry: Geometry) -> int:
        raise NotImplementedError("it works in a field")

    def work(self, choices: Choices, shapes: tuple[Shape, ...], obstacle: Obstacle | None) -> Work:
        geometry, gives = self.geometry(*shapes), self._gives
        n, _, columns = geometry.sizes
        leaf = matrix_leaf(pose(choices._replace(threads=1), geometry._replace(batch=1), obstacle))
        cost = geometry.batch * (leaf.cost + n * n * cutoffs.SMALL_ROW_SECONDS)
        plan = leaf.but(cost=cost, build=lambda: SmallElimination(leaf.kernel, gives))

        def lay_out(c: Array, *inputs: Array) -> tuple[Array, Array, Array]:
            if gives == Gives.determinant:
                return c[..., None, None], inputs[0], inputs[0]
            return (
                (c, inputs[0], inputs[-1])
                if shapes[-1][1:]
                else (c[..., None], inputs[0], inputs[1][:, None])
            )

        return Work(plan, 1 if gives == Gives.determinant else columns, 0, verify_matmul, lay_out)
