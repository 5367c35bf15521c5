"""What a verb declares. The library's calls, the service, the command line and the cluster all read it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from typing import Any, ClassVar, Literal, NamedTuple, Self

from mulacc._kernels.engine import Control, Part, with_default_floats
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.operands import limbs as fits
from mulacc.operands.arrays import Operands
from mulacc.operands.obstacles import Obstacle
from mulacc.operands.options import Choices
from mulacc.operands.shapes import Geometry, Shape
from mulacc.planner import Plan

# Called before the product. What it returns is called after, and raises if the result is wrong.
Verifier = Callable[[Choices, Array, Array, Array, Control], Callable[[], None]]


class Option(NamedTuple):
    """An option of one verb. `kind` tells the service and the command line how to read its value."""

    name: str
    kind: Literal["choice", "polynomial", "elements", "formula", "count"]
    help: str
    choices: tuple[str, ...] = ()  # the first is the default
    required: bool = False


def _as_given(c: Array, a: Array, b: Array) -> tuple[Array, Array, Array]:
    return c, a, b


class Work(NamedTuple):
    """One native call.

    `lay_out` turns the operands into the kernel's c, a and b, whose last axes, as many as the verb's rank,
    are one item of the batch. The product goes into the first `reach` columns of `part` of c.
    """

    plan: Plan
    reach: int
    classical_mul: int
    verifier: Verifier
    lay_out: Callable[..., tuple[Array, Array, Array]] = _as_given
    part: Part = Part.whole


class Verb(ABC):
    """A subclass is a verb. An instance has its own options checked, each in the attribute of its name.

    Shapes are in elements, and come in the order of `operands`.
    """

    name: ClassVar[str]
    summary: ClassVar[str]
    # What it computes, in a sentence or two, and a small request's inputs and own options, over GF(17).
    description: ClassVar[str]
    example: ClassVar[Mapping[str, Any]]
    # The first `written` operands get the result. The others are inputs, which end as they were.
    operands: ClassVar[tuple[str, ...]] = ("c", "a", "b")
    written: ClassVar[int] = 1
    # The axes of one item: 1 for a polynomial and 2 for a matrix.
    rank: ClassVar[int]
    # Whether a table of one row or one column means a vector, although the rank is 2.
    prefers_vectors: ClassVar[bool] = False
    options: ClassVar[tuple[Option, ...]] = ()
    # Whether it takes alpha, beta and a choice of algorithm.
    scaled: ClassVar[bool] = True
    algorithms: ClassVar[tuple[str, ...]] = ("auto",)
    # For a verb that a cluster can tile: each operand's own axes, labelled as in einsum.
    axes: ClassVar[Callable[..., tuple[str, ...]] | None] = None
    # For a product of two matrices, of which either may then be sparse: its factors, with ᵀ for a transpose.
    factors: ClassVar[tuple[str, str] | None] = None

    def __init__(self, field: Field) -> None:
        self.field = field

    @abstractmethod
    def result_shape(self, *inputs: Shape) -> Shape:
        """The shape of the product of the inputs."""

    @abstractmethod
    def geometry(self, *shapes: Shape) -> Geometry:
        """The sizes of the product, or a refusal of shapes that make none."""

    def work(self, choices: Choices, shapes: tuple[Shape, ...], obstacle: Obstacle | None) -> Work:
        """Plan in a finite ring. `obstacle` says why the inputs may not be borrowed, if they may not."""
        raise NotImplementedError

    def weight(self, geometry: Geometry) -> int:
        """Over Z, a bound on an entry of the product when no entry of an input exceeds 1 in magnitude."""
        raise NotImplementedError

    @property
    def own_scale(self) -> int:
        """Over Z, the most that its own options multiply an entry of c by."""
        return 1

    @property
    def plain(self) -> bool:
        """Whether its work is just the product of its laid-out inputs. Over Z that has faster ways."""
        return False

    @property
    def part(self) -> Part:
        """The part of c that it writes."""
        return Part.whole

    @property
    def arguments(self) -> dict[str, Any]:
        """Its own options."""
        return {option.name: getattr(self, option.name) for option in self.options}

    def in_steps(self, choices: Choices, operands: Operands) -> Any:
        """For a verb that is no single native call: a `Prepared` of its own, in place of `work`."""
        return None

    def plan(self, choices: Choices, shapes: tuple[Shape, ...], obstacle: Obstacle | None) -> Work:
        """`work` in the default rounding mode, since kernels make tables of doubles as they are built."""
        return with_default_floats(self.work, choices, shapes, obstacle)

    def over(self, field: Field) -> Self:
        """This verb over Z, in a finite ring."""
        return type(self)(field, **self.arguments)

    def grown(self, shapes: Mapping[str, Shape]) -> Shape:
        """The shape of a c that can be made anew: the product's if it is absent, and no short polynomial."""
        c = shapes.get(self.operands[0])
        if c is not None and (self.rank > 1 or not c):
            return c
        result = self.result_shape(*[shapes[name] for name in self.operands[self.written :]])
        return result if c is None else (*c[:-1], max(c[-1], result[-1]))

    def read_limbs(
        self, shapes: Mapping[str, Shape], words: Collection[str], limbs: bool | None, grows: bool = False
    ) -> dict[str, Shape]:
        """The shapes in elements of arrays of which `words` may end in limbs. c may be absent, or `grows`."""
        c = self.operands[0]

        def fit(read: Mapping[str, Shape]) -> int:
            return self._fit({**read, c: self.grown(read)} if grows and c in read else read)

        return fits.read_limbs(shapes, words, self.operands[: self.written], limbs, fit)

    def _fit(self, shapes: Mapping[str, Shape]) -> int:
        inputs = [shapes[name] for name in self.operands[self.written :]]
        result = self.result_shape(*inputs)
        if self.operands[0] not in shapes:
            return fits.EXACT
        self.geometry(*(shapes[name] for name in self.operands))
        return fits.EXACT if shapes[self.operands[0]][-1:] == result[-1:] else fits.LOOSE
