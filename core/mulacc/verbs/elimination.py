"""Rank, determinant, echelon form, inverse and null space, over any finite field."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, ClassVar

import numpy as np

from mulacc._kernels.elimination import Declined, Gives
from mulacc.errors import InvalidField, ShapeMismatch, Singular
from mulacc.fields import Field
from mulacc.fields.field import abridged, is_unit
from mulacc.fields.limbs import Array
from mulacc.fields.memory import require_memory, zeros
from mulacc.operands.bits import BitView, unpacked_bits
from mulacc.operands.obstacles import Obstacle
from mulacc.operands.options import Choices
from mulacc.operands.shapes import Geometry, Shape, broadcast, require_matrix, require_square
from mulacc.operands.values import named_entry
from mulacc.planner import Plan, Problem, pose
from mulacc.planner.matrix.product import best_matrix
from mulacc.running.checks import Checks
from mulacc.running.product import LayOut, Product, Work
from mulacc.running.steps import Steps
from mulacc.running.stepwise import StandIn, Stepwise
from mulacc.running.verb import Role
from mulacc.solving import certificates, elimination
from mulacc.solving.elimination import Elimination
from mulacc.solving.matrices import identity
from mulacc.solving.small import is_small, small_plan
from mulacc.verification import verify_matmul

Index = tuple[int, ...]

_MOST_LISTED = 1 << 16  # the matrices of a batch whose pivots an answer has
_SQUARE = {"a": [[1, 2], [3, 4]]}
_OF_RANK_2 = {"a": [[1, 2, 3], [2, 4, 7]]}


class Eliminating(Stepwise):
    """One kernel computes a whole batch of small matrices. Larger ones are eliminated in turn."""

    roles: ClassVar = {"a": Role.OVERWRITTEN}
    makes = ("result",)
    replaced: ClassVar[str | None] = "a"
    group = "linalg"
    rank = 2
    takes_compact = True
    method = "elimination by halves of the rows"
    square: ClassVar[bool] = False
    in_any_ring: ClassVar[bool] = False
    gives: ClassVar[Gives]  # what that kernel does
    columns = 1  # of what an item multiplies
    exponent: int | None = None

    def __init__(self, field: Field) -> None:
        if self.in_any_ring and field.order is None:
            raise InvalidField(f"{self.name} needs a finite field or Z/n, not Z", "/field")
        super().__init__(field)
        if not (field.is_field or self.in_any_ring):
            detail = f"{self.name} needs a field, and {field} is none: a pivot there may have no inverse"
            raise InvalidField(f"{detail}. Only inv, det and matrix_power work in it", "/field")

    def fit(self, *inputs: Shape) -> None:
        require_matrix(a := inputs[0])
        self.batch, (self.m, self.n) = broadcast(a[:-2], ()), a[-2:]
        if self.square:
            require_square(a)

    @property
    def made(self) -> tuple[Shape, ...]:
        return self.shapes if self.replaced else (self.batch,)

    @property
    def weight(self) -> float:
        return math.prod(self.batch) * elimination.weight(self.m, self.n)

    @property
    def classical_mul(self) -> int:
        return round(self.weight)

    @property
    def is_small(self) -> bool:
        return is_small(self.field, self.m, self.n, self.gives)

    @property
    def python_items(self) -> int:
        return 1 if self.is_small or not self.m * self.n else math.prod(self.batch)

    @property
    def own_bytes(self) -> int:
        """The list of row operations, beside the indices."""
        return super().own_bytes + 1000 * min(self.m, self.n)

    def seconds(self, problem: Callable[[Shape], Problem]) -> float:
        if self.is_small:
            return self._small_plan(problem(())).cost
        side = 1 << max(min(self.m, self.n) // 4, 1).bit_length()
        return self.weight * best_matrix(problem((side, side, side))).cost / side**3

    def as_product(self) -> Product | None:
        return self.stand_in(self.laid_out) if self.is_small else None

    def stand_in(self, lay_out: LayOut) -> Product:
        """Its kernel declines what the verb refuses."""
        shape, present = self.small_result()

        def work(verb: Eliminating, choices: Choices) -> Work:
            c = lay_out(*map(self.shaped_like, (shape, *self.shapes)))[0]
            return Work(verb.plan_alone(choices), self.field.shape_of(c)[-1], 0, verify_matmul, lay_out)

        return StandIn(self, 2, shape, work, present)

    def shaped_like(self, shape: Shape) -> Array:
        """Zeros that take no memory, to plan by."""
        zero = self.field.zeros(())
        return np.broadcast_to(zero, (*shape, *zero.shape))

    def plan_alone(self, choices: Choices) -> Plan:
        """Of the one kernel that a shortcut runs."""
        return self._small_plan(pose(choices, Geometry((), 1, 1), None))

    def small_result(self) -> tuple[Shape, Callable[[Array], Any] | None]:
        """The shape of that kernel's c, and what makes the result of it."""
        return self.made[0], None

    def laid_out(self, c: Array, *inputs: Array) -> tuple[Array, Array, Array]:
        """That kernel's operands."""
        return c if self.replaced else c[(*self.all_items, None, None)], inputs[0], inputs[0]

    def compute(self, steps: Steps, *arrays: Array, obstacle: Obstacle | None) -> tuple[Array, ...]:
        a = arrays[0]
        result = a if self.replaced else self.blank()
        if self.is_small:
            self.run_small(steps, result, a)
        for index in () if self.is_small else self.items():
            if (number := self.compute_one(steps, a[index], index)) is not None:
                result[index] = number
        return (result,)

    def blank(self) -> Array:
        """The results of empty matrices, if it makes numbers."""
        return self.field.zeros(self.batch)

    def compute_one(self, steps: Steps, a: Array, index: Index) -> Any:
        """Gives a number, or None if `a` has become the result."""
        raise NotImplementedError

    def run_small(self, steps: Steps, c: Array, *inputs: Array) -> None:
        steps.begin(self.weight)
        try:
            steps.run(self._small_plan(steps.problem((), None)), self.laid_out(c, *inputs), 2, 1)
        except Declined as declined:
            index = (*map(int, np.unravel_index(int(str(declined)), self.batch)),)
            own = self.own_index(index)
            raise self.refusal(own, Elimination(steps, inputs[0][own])) from None

    def items(self) -> Iterator[Index]:
        """Those of a, unless they are empty."""
        return np.ndindex(self.shapes[0][:-2] if self.m * self.n else (0,))

    @property
    def all_items(self) -> tuple[slice, ...]:
        return (slice(None),) * len(self.batch)

    def own_index(self, index: Index) -> Index:
        """That of the matrix of a that an item of the batch has."""
        own = self.shapes[0][:-2]
        return (*(i % length for i, length in zip(index[len(index) - len(own) :], own, strict=True)),)

    def refusal(self, index: Index, reduced: Elimination) -> Singular:
        name, pointer = named_entry("a", index)
        if self.field.is_field:
            return Singular(
                f"{name} has no inverse: it has rank {reduced.rank}, not {self.n}", pointer, reduced.rank
            )
        det = self.field.to_ints(reduced.det[None])[0]
        return Singular(
            f"{name} has no inverse: its determinant, {abridged(det)}, is no unit of {self.field}", pointer
        )

    def invert(self, steps: Steps, a: Array, index: Index) -> None:
        reduced, field = Elimination(steps, a), self.field
        if reduced.rank < self.n or not is_unit(field, field.to_ints(reduced.det[None])[0]):
            raise self.refusal(index, reduced)
        reduced.to_inverse()

    def _small_plan(self, problem: Problem) -> Plan:
        sized = problem._replace(sizes=(self.m, self.n, self.columns), batch=math.prod(self.batch))
        return small_plan(sized, self.gives, self.exponent)


def require_one(a: Shape, why: str) -> None:
    if a[:-2]:
        raise ShapeMismatch(f"a must be one matrix, {why}, not of shape {a}", "/a")


class Rank(Eliminating):
    name = "rank"
    summary = "The rank of a matrix"
    description = "The rank of a."
    example: ClassVar = _OF_RANK_2
    counts = True
    replaced = None
    gives = Gives.rank

    @property
    def weight(self) -> float:
        return math.prod(self.batch) * elimination.weight(*self._sizes)

    @property
    def _sizes(self) -> Shape:
        """A wide matrix is transposed, since the rows that follow a full rank cost nothing."""
        return (self.n, self.m) if self.n >= 2 * self.m else (self.m, self.n)

    def small_result(self) -> tuple[Shape, Callable[[Array], Any] | None]:
        return self.batch, partial(np.asarray, dtype=np.int64) if self.batch else None

    def laid_out(self, c: Array, *inputs: Array) -> tuple[Array, Array, Array]:
        if self.field.limbs:  # whose kernels take every array to end in limbs
            c = c[..., None]
        return super().laid_out(c, *inputs)

    def blank(self) -> Array:
        return zeros(self.batch, np.int64)

    def compute_one(self, steps: Steps, a: Array, index: Index) -> int:
        return Elimination(steps, a if self._sizes[0] == self.m else a.swapaxes(0, 1)).rank

    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: tuple[Array, ...]) -> None:
        for index in self.items():
            rank = len(certificates.true_pivots(checks, inputs[0][index]))
            checks.require(rank == results[0][index], "the rank differs")


class Det(Eliminating):
    name = "det"
    summary = "The determinant of a matrix"
    description = "The determinant of the square matrix a, in a finite field or modulo any number."
    example: ClassVar = _SQUARE
    square = in_any_ring = True
    replaced = None
    gives = Gives.determinant

    def blank(self) -> Array:
        dets = super().blank()
        dets[...] = self.field.from_ints([1], (1,))[0]
        return dets

    def compute_one(self, steps: Steps, a: Array, index: Index) -> Array:
        return Elimination(steps, a).det

    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: tuple[Array, ...]) -> None:
        for index in self.items():
            certificates.check_det(checks, inputs[0][index], results[0][index])


class Rref(Eliminating):
    name = "rref"
    summary = "The reduced row echelon form of a matrix"
    description = (
        "The reduced row echelon form of a, with its rows of zeros. The answer also has its `pivots`."
    )
    example: ClassVar = _OF_RANK_2
    gives = Gives.echelon_form

    def compute(self, steps: Steps, *arrays: Array, obstacle: Obstacle | None) -> tuple[Array, ...]:
        is_asked = self.facts is not None and math.prod(self.batch) <= _MOST_LISTED
        self._pivots = np.empty(self.batch, object) if is_asked else None
        (forms,) = super().compute(steps, *arrays, obstacle=obstacle)
        if self.facts is not None and self._pivots is not None:
            for index in np.ndindex(self.batch) if self.is_small or not self.m * self.n else ():
                filled = unpacked_bits(forms[index]) != 0
                filled = filled.any(axis=2) if self.field.limbs else filled
                self._pivots[index] = filled.argmax(axis=1)[filled.any(axis=1)].tolist() if self.n else []
            self.facts["pivots"] = self._pivots.tolist()
        return (forms,)

    def compute_one(self, steps: Steps, a: Array, index: Index) -> None:
        (reduced := Elimination(steps, a)).to_echelon_form()
        if self._pivots is not None:
            self._pivots[index] = reduced.pivots.tolist()

    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: tuple[Array, ...]) -> None:
        for index in self.items():
            certificates.check_echelon_form(checks, inputs[0][index], results[0][index])


class Inv(Eliminating):
    name = "inv"
    summary = "The inverse of a matrix"
    description = "The inverse of the square matrix a, in a finite field or modulo any number."
    example: ClassVar = _SQUARE
    square = in_any_ring = True
    gives = Gives.inverse

    @property
    def weight(self) -> float:
        return math.prod(self.batch) * self.n**3

    def compute_one(self, steps: Steps, a: Array, index: Index) -> None:
        self.invert(steps, a, index)

    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: tuple[Array, ...]) -> None:
        ones = np.broadcast_to(identity(self.field, self.n), inputs[0].shape)
        checks.require_sum(ones, inputs[0], results[0], rank=2)


class NullSpace(Eliminating):
    name = "null-space"
    summary = "The null space of a matrix"
    description = "A basis of the x with a·x = 0, as the rows of a matrix in reduced row echelon form."
    example: ClassVar = _OF_RANK_2
    shapes_vary = True
    gives = Gives.null_space

    def fit(self, *inputs: Shape) -> None:
        super().fit(*inputs)
        require_one(inputs[0], "since null spaces differ in size")

    @property
    def made(self) -> tuple[Shape, ...]:
        return ((max(self.n - self.m, 0), self.n),)

    def small_result(self) -> tuple[Shape, Callable[[Array], Any] | None]:
        return (self.n + 1, self.n), lambda c: c[: c[-1, 0]]

    def compute(self, steps: Steps, *arrays: Array, obstacle: Obstacle | None) -> tuple[Array, ...]:
        """With pivots from the right each vector starts at its free column, as echelon form asks."""
        least, is_packed = self.made[0], isinstance(arrays[0], BitView)
        require_memory((least[0], least[1] // 8) if is_packed else least, self.field.element_bytes)
        return (Elimination(steps, arrays[0], backwards=True).null_space(in_place=True),)

    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: tuple[Array, ...]) -> None:
        certificates.check_null_space(checks, inputs[0], results[0])
