"""A verb that makes one result, by one native kernel. So a small call has a shortcut."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import ClassVar, Self

from mulacc.fields.apart import Coefficients
from mulacc.fields.limbs import Array
from mulacc.operands.obstacles import Obstacle
from mulacc.operands.options import Choices
from mulacc.operands.shapes import Geometry, Shape
from mulacc.planner import Problem, pose
from mulacc.running.product import Product, Work
from mulacc.running.steps import Steps
from mulacc.running.stepwise import Results, Stepwise
from mulacc.running.verb import Role


class OneKernel(Stepwise):
    """Its kernel is called as that of a product is, with zeros for c unless its work `sets` that."""

    roles: ClassVar[Mapping[str, Role]] = {"a": Role.READ}
    makes: tuple[str, ...] = ("result",)
    keeps_coefficients = keeps_limbs = True
    borrows = copies = False
    weight = 1
    # The axes of one item of its kernel's batch.
    kernel_rank: ClassVar[int]

    @abstractmethod
    def work(self, problem: Problem) -> Work:
        """The problem's `batch` is `classical_mul`. Its verifier is never called."""

    def seconds(self, problem: Callable[[Shape], Problem]) -> float:
        return self.work(problem(())._replace(batch=self.classical_mul)).plan.cost

    def as_product(self) -> Product:
        return _AsProduct(self)

    def compute(self, steps: Steps, *arrays: Array, obstacle: Obstacle | None) -> Results:
        return (self.run(steps, self.field.zeros(self.made[0]), *arrays),)

    def run(self, steps: Steps, result: Array, *inputs: Array) -> Array:
        work = self.work(steps.problem((), None)._replace(batch=self.classical_mul))
        steps.begin(self.weight)
        steps.run_elementwise(work.plan, work.lay_out(result, *inputs), self.kernel_rank)
        steps.remark(f" in {steps.isa} lanes")
        return result


class _AsProduct(Product):
    keeps_coefficients = True

    def __init__(self, verb: OneKernel) -> None:
        super().__init__(verb.field)
        roles = {"c": Role.ADDED_INTO} | dict.fromkeys(verb.inputs, Role.READ)
        vars(self).update(operands=(*roles,), inputs=verb.inputs, roles=roles, rank=verb.kernel_rank)
        self._verb, self.mixes_fields = verb, verb.mixes_fields

    def apart(self, field: Coefficients) -> Self:
        return type(self)(self._verb.apart(field).on(*self._verb.shapes))

    def result_shape(self, *inputs: Shape) -> Shape:
        return self._verb.made[0]

    def geometry(self, *shapes: Shape) -> Geometry:
        return Geometry((), max(self._verb.classical_mul, math.prod(shapes[0])), 1)

    def weight(self, geometry: Geometry) -> int:
        raise NotImplementedError("it works in a finite ring")

    def work(self, choices: Choices, shapes: tuple[Shape, ...], obstacle: Obstacle | None) -> Work:
        return self._verb.work(pose(choices, self.geometry(*shapes), None))
