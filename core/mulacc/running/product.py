"""A verb that one native kernel computes."""

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple, Self

from mulacc._kernels.engine import Control, Part, with_default_floats
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.metrics import Metrics
from mulacc.operands.bounds import Bounds
from mulacc.operands.obstacles import Obstacle
from mulacc.operands.options import Choices
from mulacc.operands.shapes import Geometry, Shape
from mulacc.planner import Plan
from mulacc.running.verb import Verb

# Called before the product. What it returns is called after, and raises if the result is wrong.
Verifier = Callable[[Choices, Array, Array, Array, Control], Callable[[], None]]
LayOut = Callable[..., tuple[Array, Array, Array]]


def _as_given(c: Array, a: Array, b: Array) -> tuple[Array, Array, Array]:
    return c, a, b


class Work(NamedTuple):
    """One native call.

    `lay_out` turns the operands into the kernel's c, a and b, whose last axes, as many as the verb's rank,
    are one item of the batch. The product goes into the first `reach` columns of `part` of c. A kernel
    that `sets` c does not read it, and so needs no pass for a beta of 0. `instead` does the whole work
    by steps, as the plan is priced. Where it gives None for want of a scratch file, the kernel runs.
    """

    plan: Plan
    reach: int
    classical_mul: int
    verifier: Verifier
    lay_out: LayOut = _as_given
    part: Part = Part.whole
    sets: bool = False
    divides: bool = False  # by b, which is right only if b's last coefficient is a unit
    rank: int | None = None  # where it is not the verb's
    instead: Callable[[Choices, Array, Array, Array, Control], Metrics | None] | None = None

    def beta(self, choices: Choices) -> int:
        """What c is scaled by, before the kernel runs."""
        return 1 if self.sets else choices.beta


class Product(Verb):
    """It adds into c, in any ring."""

    # Whether a beta of 0 is the quickest way to a new result, since its kernel may then set c.
    may_set: ClassVar[bool] = False
    # For one that stands in for a verb that makes its result: what gives that from c, unless it is c.
    present: Callable[[Array], Array] | None = None

    @abstractmethod
    def geometry(self, *shapes: Shape) -> Geometry:
        """The sizes of the product, or a refusal of shapes that make none."""

    def check_shapes(self, *shapes: Shape) -> None:
        self.geometry(*shapes)

    @abstractmethod
    def work(self, choices: Choices, shapes: tuple[Shape, ...], obstacle: Obstacle | None) -> Work:
        """Plan in a finite ring. `obstacle` says why the inputs may not be borrowed, if they may not."""

    def narrow_work(self, choices: Choices, shapes: tuple[Shape, ...], bounds: Bounds) -> Work | None:
        """A plan that only reads its inputs, and is right for all integers within their bounds, if any is.

        No other plan is ever given a negative number.
        """
        return None

    def thin_work(self, choices: Choices, shapes: tuple[Shape, ...], seconds: float) -> Work | None:
        """The same product element by element, if that beats a plan of so many seconds on one thread."""
        return None

    @abstractmethod
    def weight(self, geometry: Geometry) -> int:
        """Over Z, a bound on an entry of the product when no entry of an input exceeds 1 in magnitude."""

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

    def plan(self, choices: Choices, shapes: tuple[Shape, ...], obstacle: Obstacle | None) -> Work:
        """`work` in the default rounding mode, since kernels make tables of doubles as they are built."""
        return with_default_floats(self.work, choices, shapes, obstacle)

    def over(self, field: Field) -> Self:
        """This verb over Z, in a finite ring."""
        return type(self)(field, **self.arguments)
