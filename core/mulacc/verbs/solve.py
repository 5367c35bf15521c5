"""Linear systems of any shape and rank, over any finite field."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from mulacc._kernels import elimination as native
from mulacc._kernels.elimination import Declined, Gives
from mulacc.errors import ShapeMismatch, Singular
from mulacc.fields.limbs import Array
from mulacc.operands.obstacles import Obstacle
from mulacc.operands.shapes import Shape, broadcast
from mulacc.operands.values import named_entry
from mulacc.running.checks import Checks
from mulacc.running.steps import Steps
from mulacc.running.verb import Role
from mulacc.solving import elimination
from mulacc.solving.elimination import Elimination
from mulacc.solving.matrices import zeros_like
from mulacc.solving.substitution import substitute
from mulacc.verbs.elimination import Eliminating, Index

_MOST_SHARING = 256


class Solve(Eliminating):
    name = "solve"
    summary = "Solve a linear system"
    description = (
        "An x with a·x = b, for a of any shape and a vector or a matrix b. Its free unknowns are 0. "
        "With overwrite, b becomes x."
    )
    example: ClassVar = {"a": [[1, 2], [3, 4]], "b": [5, 6]}
    roles: ClassVar = {"a": Role.OVERWRITTEN, "b": Role.OVERWRITTEN}
    gives = Gives.solution
    replaced = "b"

    def fit(self, *inputs: Shape) -> None:
        super().fit(*inputs)
        a, b = inputs
        if not b:
            raise ShapeMismatch("b must be a matrix or a vector, not a single number", "/b")
        self._own = b[-2:]
        if self._own[0] != self.m:
            raise ShapeMismatch(
                f"b has {self._own[0]} {'rows' if b[1:] else 'entries'} but a has {self.m} rows", "/b"
            )
        self._matrices = a[:-2]
        self.batch, self.columns = broadcast(a[:-2], b[:-2]), math.prod(self._own[1:])

    @property
    def made(self) -> tuple[Shape, ...]:
        return ((*self.batch, self.n, *self._own[1:]),)

    def working_shape(self, name: str) -> Shape:
        return self.shapes[0] if name == "a" else (*self.batch, *self._own)

    @property
    def weight(self) -> float:
        return math.prod(self._matrices) * elimination.weight(self.m, self.n) + self.substituting

    @property
    def substituting(self) -> int:
        """The products of elements that the right-hand sides take."""
        return math.prod(self.batch) * self.m * min(self.m, self.n) * self.columns

    @property
    def is_small(self) -> bool:
        # Many items that share a matrix are solved side by side.
        is_shared = math.prod(self.batch) > math.prod(self._matrices) * _MOST_SHARING
        return super().is_small and 0 not in self.made[0] and not is_shared

    @property
    def python_items(self) -> int:
        return 1 if self.is_small else math.prod(self._matrices)

    def laid_out(self, c: Array, *inputs: Array) -> tuple[Array, Array, Array]:
        a, b = inputs
        return self.as_matrices(c), a, self.as_matrices(b)

    def compute(self, steps: Steps, *arrays: Array, obstacle: Obstacle | None) -> tuple[Array, ...]:
        b = arrays[-1]
        x = b if self.n <= self.m else zeros_like(self.field, b, self.made[0])
        solution = x[(*self.all_items, slice(self.n))]
        if self.is_small:
            self.run_small(steps, solution, *arrays)
        elif b.size:
            self.solve_all(steps, arrays, self.as_matrices(x), self.as_matrices(b))
        return (solution,)

    def solve_all(self, steps: Steps, arrays: Sequence[Array], x: Array, b: Array) -> None:
        """Each matrix is factored once, for all the items that share it."""
        if not self.n and native.is_zero(b, steps.limbed):
            return
        for own in np.ndindex(self._matrices):
            shared = (i if length > 1 else slice(None) for i, length in zip(own, self._matrices, strict=True))
            items = (*self.all_items[len(own) :], *shared)
            self.solve_from(steps, Elimination(steps, arrays[0][own]), x[items], b[items], own, None)

    def solve_from(
        self, steps: Steps, reduced: Elimination, x: Array, b: Array, index: Index, obstacle: Obstacle | None
    ) -> None:
        try:
            substitute(steps, reduced, x, b, obstacle)
        except Declined:
            raise self.refusal(index, reduced) from None

    def refusal(self, index: Index, reduced: Elimination) -> Singular:
        name, pointer = named_entry("a", index)
        detail = f"{name} has rank {reduced.rank}, and b is outside its column space"
        return Singular(f"the system has no solution: {detail}", pointer, reduced.rank)

    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: tuple[Array, ...]) -> None:
        x, a, b = self.laid_out(results[0], *inputs)
        checks.require_sum(
            np.broadcast_to(b, self.batch + b.shape[-2 - (self.field.limbs > 0) :]), a, x, rank=2
        )

    def as_matrices(self, x: Array) -> Array:
        """Vectors become columns."""
        return x if len(self._own) > 1 else x[(slice(None),) * len(self.field.shape_of(x)) + (None,)]
