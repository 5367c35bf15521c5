"""A verb that makes one result, by one native kernel. So a small call has a shortcut."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import ClassVar

from mulacc.fields.limbs import Array
from mulacc.operands.obstacles import Obstacle
from mulacc.operands.options import Choices
from mulacc.operands.shapes import Geometry, Shape
from mulacc.planner import Problem, pose
from mulacc.running.product import Product, Work
from mulacc.running.steps import Steps
from mulacc.running.stepwise import Results, StandIn, Stepwise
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

    def as_product(self) -> Product | None:
        return StandIn(self, self.kernel_rank, self.made[0], OneKernel._work_alone)

    def _work_alone(self, choices: Choices) -> Work:
        products = max(self.classical_mul, math.prod(self.made[0]))
        return self.work(pose(choices, Geometry((), products, 1), None))

    def compute(self, steps: Steps, *arrays: Array, obstacle: Obstacle | None) -> Results:
        return (self.run(steps, self.field.zeros(self.made[0]), *arrays),)

    def run(self, steps: Steps, result: Array, *inputs: Array) -> Array:
        work = self.work(steps.problem((), None)._replace(batch=self.classical_mul))
        steps.begin(self.weight)
        steps.run_elementwise(work.plan, work.lay_out(result, *inputs), self.kernel_rank)
        steps.remark(f" in {steps.isa} lanes")
        return result
