"""Products that are better taken element by element: dots, outer products and batches of tiny ones."""

from typing import NamedTuple

from mulacc.fields.limbs import Array
from mulacc.operands.options import Choices
from mulacc.operands.shapes import Geometry, Shape
from mulacc.planner import pose
from mulacc.planner.costs import cutoffs
from mulacc.planner.strips import plan_products, product_seconds
from mulacc.running.product import Work
from mulacc.verification.elementwise import verify_products

_MOST_AXES = 8


class Thin(NamedTuple):
    """A product as in einsum. Each of `own` labels the last axes of an operand, in the order of `labels`."""

    labels: str
    own: tuple[str, ...]
    shapes: tuple[Shape, ...]

    def lay_out(self, *arrays: Array) -> tuple[Array, Array, Array]:
        """With an axis for every label."""
        c, a, b = (
            x[
                (
                    *[slice(None)] * (len(shape) - len(own)),
                    *(slice(None) if i in own else None for i in self.labels),
                )
            ]
            for x, own, shape in zip(arrays, self.own, self.shapes, strict=True)
        )
        return c, a, b

    def work(self, choices: Choices, batch: int, each: int, seconds: float) -> Work | None:
        """For a batch with `each` products in an item, if it clearly beats a plan of so many `seconds`."""
        if choices.algorithm != "auto" or not each or max(map(len, self.shapes)) > _MOST_AXES:
            return None
        gathering = cutoffs.GATHERED_SECONDS * (1 < each <= cutoffs.TINY_PRODUCT)
        cost = batch * each * (product_seconds(choices.field) + gathering) + cutoffs.THIN_SECONDS
        if cutoffs.THIN_GAIN * cost > seconds:
            return None
        plan = plan_products(pose(choices, Geometry((), batch * each, 1), None), adds=True).but(cost=cost)
        return Work(plan.built(), 1, batch * each, verify_products, self.lay_out, rank=0)
