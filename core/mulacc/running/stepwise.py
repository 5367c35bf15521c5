"""A verb that Python computes, by native steps: a division or an elimination."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np

from mulacc.errors import InvalidField
from mulacc.fields import Field
from mulacc.fields.apart import Coefficients
from mulacc.fields.limbs import Array
from mulacc.operands.obstacles import Obstacle
from mulacc.operands.options import Choices
from mulacc.operands.shapes import Geometry, Shape
from mulacc.planner import Problem
from mulacc.running.checks import Checks
from mulacc.running.product import Product, Work
from mulacc.running.steps import Steps
from mulacc.running.verb import Role, Verb

Results = tuple[Array, ...]


class Stepwise(Verb):
    """It works in a finite ring. The methods from `fit` on belong to the copy that `on` gives."""

    method: ClassVar[str]
    # Whether the kernel of `as_product` may have its one input for c, and never stops at a value.
    replaces_at_once: ClassVar[bool] = False
    shapes: tuple[Shape, ...] = ()
    batch: Shape = ()

    def __init__(self, field: Field) -> None:
        super().__init__(field)
        if field.order is None:
            raise InvalidField(
                f"{self.name} needs a finite {'field' if self.rank == 2 else 'ring'}, not Z", "/field"
            )

    def on(self, *inputs: Shape) -> Self:
        """This verb, for inputs of those shapes."""
        if inputs == self.shapes:
            return self
        fitted = object.__new__(type(self))
        vars(fitted).update(vars(self), shapes=inputs)
        fitted.fit(*inputs)
        return fitted

    def result_shapes(self, *inputs: Shape) -> tuple[Shape, ...]:
        return self.on(*inputs).made

    def result_shape(self, *inputs: Shape) -> Shape:
        first, *others = self.result_shapes(*inputs)
        return (*first[:-1], first[-1] + sum(shape[-1] for shape in others)) if others else first

    @abstractmethod
    def fit(self, *inputs: Shape) -> None:
        """Refuse these shapes, or note their sizes and the `batch`."""

    @property
    @abstractmethod
    def made(self) -> tuple[Shape, ...]:
        """The shapes of its results."""

    def working_shape(self, name: str) -> Shape:
        """That of the array it works in. The overwritten input is broadcast into its first corner, or cut."""
        return (*self.batch, *self.shapes[self.inputs.index(name)][-self.rank :])

    @property
    @abstractmethod
    def weight(self) -> float:
        """The total of its steps' weights."""

    @property
    @abstractmethod
    def classical_mul(self) -> int: ...

    @abstractmethod
    def seconds(self, problem: Callable[[Shape], Problem]) -> float:
        """An estimate, on one thread."""

    @property
    def python_items(self) -> int:
        """How many items of the batch Python takes in turn."""
        return math.prod(self.batch)

    @property
    def own_bytes(self) -> int:
        """A bound on the memory that `compute` takes beside its arrays, its results and the workspace.

        By default, that of a few indices for each row and column of a matrix.
        """
        return 40 * sum(sum(shape[-2:]) for shape in self.shapes) if self.rank == 2 else 0

    def as_product(self) -> Product | None:
        """For inputs so small that one kernel gives the result, as a product into zeros: that product."""
        return None

    def as_accumulation(self, choices: Choices, c: Shape) -> tuple[Product, Work] | None:
        """Likewise for one that adds into c: a product that a shortcut may run in its place."""
        return None

    def must_borrow(self, workspace: int) -> bool:
        """Whether, in so small a workspace, it would work inside the inputs that it only reads."""
        return False

    def check_values(self, *arrays: Array) -> None:
        """Refuse what can be known before any write."""

    def check_replacing(self, *arrays: Array) -> None:
        """Refuse values whose results would not fit the operand that they must replace."""

    @abstractmethod
    def compute(self, steps: Steps, *arrays: Array, obstacle: Obstacle | None) -> Results:
        """On all its operands. `obstacle` is to borrowing the last, if it only reads that."""

    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: Results) -> None:
        """`inputs` are as they were at the start."""
        raise NotImplementedError

    def start_verifying(self, checks: Checks, *arrays: Array) -> Callable[[Results], None]:
        """Called before any write. What it gives is called after, and raises if the results are wrong."""
        before = (*map(checks.copy, arrays),)

        def confirm(results: Results) -> None:
            self.verify(checks, before, results)
            for role, now, then in zip(self.roles.values(), arrays, before, strict=True):
                checks.require(
                    role is not Role.READ or np.array_equal(now, then), "an input is not as it was"
                )

        return confirm


class StandIn(Product):
    """A fitted verb whose result one kernel makes, as a product into zeros of that `shape`.

    `work` plans that kernel, for this verb or for the same one with its coefficients apart.
    """

    def __init__(
        self,
        verb: Stepwise,
        rank: int,
        shape: Shape,
        work: Callable[[Any, Choices], Work],
        present: Callable[[Array], Any] | None = None,
    ) -> None:
        super().__init__(verb.field)
        roles = {"c": Role.ADDED_INTO} | dict.fromkeys(verb.inputs, Role.READ)
        vars(self).update(operands=(*roles,), inputs=verb.inputs, roles=roles, rank=rank)
        vars(self).update(keeps_coefficients=verb.keeps_coefficients, mixes_fields=verb.mixes_fields)
        self._verb, self._shape, self._work, self.present = verb, shape, work, present

    def apart(self, field: Coefficients) -> Self:
        verb = self._verb.apart(field).on(*self._verb.shapes)
        return type(self)(verb, self.rank, self._shape, self._work, self.present)

    def result_shape(self, *inputs: Shape) -> Shape:
        return self._shape

    def geometry(self, *shapes: Shape) -> Geometry:
        return Geometry(self._shape, 1, 1)

    def weight(self, geometry: Geometry) -> int:
        raise NotImplementedError("it works in a finite ring")

    def work(self, choices: Choices, shapes: tuple[Shape, ...], obstacle: Obstacle | None) -> Work:
        return self._work(self._verb, choices)
