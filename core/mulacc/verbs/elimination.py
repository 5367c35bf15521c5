"""Rank, determinant, echelon form, inverse, solutions and null space, over any finite field."""

import math
from collections.abc import Callable, Iterator
from typing import ClassVar

import numpy as np

from mulacc._kernels.elimination import Gives, most_rows
from mulacc.errors import InvalidField, ShapeMismatch, Singular
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.operands.obstacles import Obstacle
from mulacc.operands.shapes import Shape, broadcast, require_matrix
from mulacc.operands.values import field_zeros
from mulacc.planner import Problem
from mulacc.planner.matrix.product import best_matrix
from mulacc.running.checks import Checks
from mulacc.running.product import Product
from mulacc.running.steps import Steps
from mulacc.running.stepwise import Stepwise
from mulacc.running.verb import Role
from mulacc.solving import certificates, elimination
from mulacc.solving.elimination import Elimination, permute
from mulacc.solving.small import SmallProduct

_SQUARE = {"a": [[1, 2], [3, 4]]}
_OF_RANK_2 = {"a": [[1, 2, 3], [2, 4, 7]]}


class _Eliminating(Stepwise):
    roles: ClassVar = {"a": Role.OVERWRITTEN}
    makes = ("result",)
    replaced: ClassVar[str | None] = "a"
    group = "linalg"
    rank = 2
    method = "elimination by halves of the rows"
    square: ClassVar[bool] = False
    gives: ClassVar[Gives | None] = None  # what one kernel can give of a small square matrix
    columns = 0  # of a right-hand side

    def __init__(self, field: Field) -> None:
        super().__init__(field)
        if not field.is_field:
            detail = f"{self.name} needs a field, and {field} is none: a pivot there may have no inverse"
            raise InvalidField(detail, "/field")

    def fit(self, *inputs: Shape) -> None:
        require_matrix(a := inputs[0])
        self.batch, (self.m, self.n) = a[:-2], a[-2:]
        if self.square and self.m != self.n:
            raise ShapeMismatch(f"a must be square, but has {self.m} rows and {self.n} columns", "/a")

    @property
    def weight(self) -> float:
        return math.prod(self.batch) * elimination.weight(self.m, self.n, self.columns)

    @property
    def classical_mul(self) -> int:
        return round(self.weight)

    def seconds(self, problem: Callable[[Shape], Problem]) -> float:
        side = 1 << max(min(self.m, self.n) // 4, 1).bit_length()
        return self.weight * best_matrix(problem((side, side, side))).cost / side**3

    def as_product(self) -> Product | None:
        is_small = self.m == self.n <= most_rows(self.field.element_bytes)
        return SmallProduct(self, self.gives) if self.gives is not None and is_small else None

    def items(self) -> Iterator[tuple[int, ...]]:
        return np.ndindex(self.batch)

    def refusal(self, index: tuple[int, ...], detail: str) -> Singular:
        place = f"[{', '.join(map(str, index))}]" if index else ""
        return Singular(detail.format(a=f"a{place}"), "/".join(["/a", *map(str, index)]))


class Rank(_Eliminating):
    name = "rank"
    summary = "The rank of a matrix"
    description = "The rank of a."
    example: ClassVar = _OF_RANK_2
    counts = True
    replaced = None

    @property
    def made(self) -> tuple[Shape, ...]:
        return (self.batch,)

    def compute(self, steps: Steps, *arrays: Array, obstacle: Obstacle | None) -> tuple[Array, ...]:
        ranks = [Elimination(steps, arrays[0][index]).rank for index in self.items()]
        return (np.array(ranks, np.int64).reshape(self.batch),)

    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: tuple[Array, ...]) -> None:
        for index in self.items():
            checks.require(
                certificates.rank_of(checks, inputs[0][index]) == results[0][index], "the rank differs"
            )


class Det(_Eliminating):
    name = "det"
    summary = "The determinant of a matrix"
    description = "The determinant of the square matrix a."
    example: ClassVar = _SQUARE
    square = True
    replaced = None
    gives = Gives.determinant

    @property
    def made(self) -> tuple[Shape, ...]:
        return (self.batch,)

    def compute(self, steps: Steps, *arrays: Array, obstacle: Obstacle | None) -> tuple[Array, ...]:
        dets = self.field.zeros(self.batch)
        for index in self.items():
            dets[index] = Elimination(steps, arrays[0][index]).det
        return (dets,)

    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: tuple[Array, ...]) -> None:
        for index in self.items():
            certificates.check_det(checks, inputs[0][index], results[0][index])


class Rref(_Eliminating):
    name = "rref"
    summary = "The reduced row echelon form of a matrix"
    description = "The reduced row echelon form of a, with its rows of zeros."
    example: ClassVar = _OF_RANK_2

    @property
    def made(self) -> tuple[Shape, ...]:
        return self.shapes

    def compute(self, steps: Steps, *arrays: Array, obstacle: Obstacle | None) -> tuple[Array, ...]:
        for index in self.items():
            Elimination(steps, arrays[0][index]).to_echelon_form()
        return arrays

    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: tuple[Array, ...]) -> None:
        for index in self.items():
            certificates.check_echelon_form(checks, inputs[0][index], results[0][index])


class Inv(_Eliminating):
    name = "inv"
    summary = "The inverse of a matrix"
    description = "The inverse of the square matrix a. A singular one is refused, with its rank."
    example: ClassVar = _SQUARE
    square = True
    gives = Gives.inverse

    @property
    def made(self) -> tuple[Shape, ...]:
        return self.shapes

    @property
    def weight(self) -> float:
        return math.prod(self.batch) * self.n**3

    def compute(self, steps: Steps, *arrays: Array, obstacle: Obstacle | None) -> tuple[Array, ...]:
        for index in self.items():
            factors = Elimination(steps, arrays[0][index])
            if factors.rank < self.n:
                raise self.refusal(index, f"{{a}} has no inverse: it has rank {factors.rank}, not {self.n}")
            factors.to_inverse()
        return arrays

    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: tuple[Array, ...]) -> None:
        identity = field_zeros(self.field, (self.n, self.n))
        identity[np.diag_indices(self.n)] = self.field.from_ints([1], (1,))
        checks.require_sum(np.broadcast_to(identity, inputs[0].shape), inputs[0], results[0], rank=2)


class Solve(_Eliminating):
    name = "solve"
    summary = "Solve a linear system"
    description = (
        "An x with a·x = b, for a of any shape and a vector or a matrix b. Its free unknowns are 0. "
        "With overwrite, b becomes x."
    )
    example: ClassVar = {**_SQUARE, "b": [5, 6]}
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
        self.batch, self.columns = broadcast(a[:-2], b[:-2]), math.prod(self._own[1:])

    @property
    def made(self) -> tuple[Shape, ...]:
        return ((*self.batch, self.n, *self._own[1:]),)

    def compute(self, steps: Steps, *arrays: Array, obstacle: Obstacle | None) -> tuple[Array, ...]:
        a, b = arrays
        rows = (slice(None),) * len(self.batch)
        x = b[(*rows, slice(self.n))] if self.n <= self.m else self.field.zeros(self.made[0])
        for index in self.items():
            right, solution = self._as_matrix(b[index]), self._as_matrix(x[index])
            reduced = Elimination(steps, a[index], right)
            if right[reduced.rank :].any():
                detail = f"{{a}} has rank {reduced.rank}, and b is outside its column space"
                raise self.refusal(index, f"the system has no solution: {detail}")
            if self.n > self.m:
                solution[: self.m] = right
            permute(steps, solution.swapaxes(0, 1), reduced.numbers)
        return (x,)

    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: tuple[Array, ...]) -> None:
        b, x = inputs[1], results[0]
        if len(self._own) == 1:
            b, x = b[:, None], np.expand_dims(x, len(self.batch) + 1)
        checks.require_sum(
            np.broadcast_to(b, self.batch + b.shape[-2 - (self.field.limbs > 0) :]), inputs[0], x, rank=2
        )

    def _as_matrix(self, x: Array) -> Array:
        return x if len(self._own) > 1 else x[:, None]


class NullSpace(_Eliminating):
    name = "null-space"
    summary = "The null space of a matrix"
    description = "A basis of the x with a·x = 0, as the rows of a matrix in reduced row echelon form."
    example: ClassVar = _OF_RANK_2
    shapes_vary = True

    def fit(self, *inputs: Shape) -> None:
        super().fit(a := inputs[0])
        if self.batch:
            raise ShapeMismatch(
                f"a must be one matrix, since null spaces differ in size, not of shape {a}", "/a"
            )

    @property
    def made(self) -> tuple[Shape, ...]:
        return ((max(self.n - self.m, 0), self.n),)

    def compute(self, steps: Steps, *arrays: Array, obstacle: Obstacle | None) -> tuple[Array, ...]:
        """With pivots from the right each vector starts at its free column, as echelon form asks."""
        (a,), n = arrays, self.n
        reduced = Elimination(steps, a, backwards=True)
        rank = reduced.rank
        basis = a[rank:n] if n <= self.m else self.field.zeros((n - rank, n))
        steps.add(basis[:, :rank], a[:rank, rank:].swapaxes(0, 1), steps.minus, 0, rank=2)
        basis[np.arange(n - rank), np.arange(rank, n)] = self.field.from_ints([1], (1,))
        permute(steps, basis, reduced.numbers)
        permute(steps, basis.swapaxes(0, 1), np.argsort(np.argsort(reduced.numbers[rank:])))
        return (basis,)

    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: tuple[Array, ...]) -> None:
        (a,), (basis,) = inputs, results
        dimension = len(certificates.pivots_of(checks, basis))
        checks.require(
            dimension == len(basis) == self.n - certificates.rank_of(checks, a), "the dimension differs"
        )
        checks.require_sum(field_zeros(self.field, (self.m, dimension)), a, basis.swapaxes(0, 1), rank=2)
