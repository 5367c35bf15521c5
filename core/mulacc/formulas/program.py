"""An in-place program: elementary steps on the blocks of a, b and c, and no other memory."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

Operand = Literal["a", "b", "c"]
Region = Literal["whole", "low", "up", "left", "right"]
OPERANDS: tuple[Operand, ...] = ("a", "b", "c")
ONE = Fraction(1)


class Variable(NamedTuple):
    """A block of an operand, counted from 0: row-major in a matrix, ascending in a polynomial.

    The schedules for a·aᵀ also transpose blocks, and take a triangle of one, or half of its columns.
    """

    operand: Operand
    index: int  # type: ignore[assignment]  # hides tuple.index
    region: Region = "whole"
    transposed: bool = False

    def __str__(self) -> str:
        name = f"{self.operand}{self.index}{'ᵀ' * self.transposed}"
        return name if self.region == "whole" else f"{self.region.title()}({name})"


@dataclass(frozen=True, slots=True)
class Add:
    """dst += by·src, within one operand."""

    dst: Variable
    src: Variable
    by: Fraction = ONE


@dataclass(frozen=True, slots=True)
class Scale:
    """dst *= by."""

    dst: Variable
    by: Fraction


@dataclass(frozen=True, slots=True)
class Swap:
    """Exchanges two blocks of one operand."""

    dst: Variable
    src: Variable


@dataclass(frozen=True, slots=True)
class Multiply:
    """dst += by·left·right. In a double-width program the high half goes to the block after dst."""

    dst: Variable
    left: Variable
    right: Variable
    by: Fraction = ONE

    @property
    def is_general(self) -> bool:
        """Whether, in a·a or a·aᵀ, it takes two different blocks, and so is no smaller case of the same."""
        return self.left.operand == self.right.operand and self.left.index != self.right.index


Linear = Add | Scale | Swap
Step = Linear | Multiply


class Counts(NamedTuple):
    """`additions` leaves out the products' own; `scalings` counts the steps whose constant is not ±1."""

    products: int
    additions: int
    scalings: int


@dataclass(frozen=True)
class Program:
    """Steps that add a bilinear map of a and b to c, and leave a and b as they were.

    `blocks` is the number of blocks in a, b and c. A formula for matrices has the `shape` (m, k, n), and
    one for polynomials (blocks of a, blocks of b). A `double_width` program runs on blocks of
    coefficients. Its last block of c is short in memory, so it is never a step's source, nor swapped.
    """

    steps: tuple[Step, ...]
    blocks: tuple[int, int, int]
    shape: tuple[int, ...] | None = None
    double_width: bool = False

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        # Programs key the caches of every call, and a Fraction is slow to hash.
        return hash((self.blocks, tuple(step.dst.index for step in self.steps)))

    @cached_property
    def counts(self) -> Counts:
        """How long the program is."""
        return Counts(
            products=sum(isinstance(step, Multiply) for step in self.steps),
            additions=sum(isinstance(step, Add) for step in self.steps),
            scalings=sum(map(_scales, self.steps)),
        )

    @cached_property
    def passes(self) -> list[tuple[int, int]]:
        """For a, b and c: how many linear steps write to it, and how many of those multiply."""
        linear = [step for step in self.steps if not isinstance(step, Multiply)]
        groups = ([step for step in linear if step.dst.operand == operand] for operand in OPERANDS)
        return [(len(steps), sum(map(_scales, steps))) for steps in groups]

    @cached_property
    def constants(self) -> frozenset[Fraction]:
        """The steps' constants other than ±1. The program serves the rings where these are units."""
        return frozenset(step.by for step in self.steps if not isinstance(step, Swap) and abs(step.by) != 1)

    @cached_property
    def writes_inputs(self) -> bool:
        """Whether a step changes a or b."""
        return any(step.dst.operand != "c" for step in self.steps)


def _scales(step: Step) -> bool:
    return not isinstance(step, Swap) and abs(step.by) != 1


def inverse(step: Linear) -> Linear:
    """The step that undoes a linear one."""
    match step:
        case Add(dst, src, by):
            return Add(dst, src, -by)
        case Scale(dst, by):
            return Scale(dst, 1 / by)
    return step


def undo(steps: Sequence[Linear]) -> list[Linear]:
    """The steps that undo a run of linear ones."""
    return [inverse(step) for step in reversed(steps)]
