"""What the planner is asked, what it answers, and how it chooses."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Self, TypeVar

from mulacc._kernels.engine import Kernel
from mulacc.errors import AlgorithmNotApplicable
from mulacc.fields import Field
from mulacc.machine import active_isa
from mulacc.operands.obstacles import Obstacle
from mulacc.operands.options import Choices
from mulacc.operands.shapes import Geometry, Shape
from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.kinds import Kind, Method

if TYPE_CHECKING:
    import typing_extensions

    from mulacc.planner.rings import RingMethods

    Built = typing_extensions.TypeVar("Built", default=Kernel, covariant=True)
else:
    Built = TypeVar("Built", covariant=True)

WORKSPACE_PER_THREAD = 8 << 20


def workspace_cap(asked: int | None, threads: int) -> int:
    return WORKSPACE_PER_THREAD * threads if asked is None else asked


def aligned(size: int) -> int:
    """What so many bytes take from the workspace."""
    return size + -size % 64


def rounded_up(sizes: Shape, bits: int) -> Shape:
    """Each to its highest so many bits. A kernel takes any sizes up to its own, so few plans serve all."""
    return (*(size + -size % (1 << max(size.bit_length() - bits, 0)) for size in sizes),)


def on_threads(seconds: float, threads: int) -> float:
    return seconds if threads == 1 else seconds / threads**cutoffs.THREAD_EXPONENT


@functools.lru_cache(maxsize=256)
def methods_of(field: Field, isa: str) -> "RingMethods":
    # The rings' methods make plans, so their table cannot be imported before this module.
    from mulacc.planner.rings import RINGS

    return next(methods for methods in RINGS if methods.serves(field))(field, isa)


class Problem(NamedTuple):
    """All that a plan depends on, and so the key that caches it. The first three are a `Geometry`."""

    sizes: Shape
    batch: int
    summands: int
    field: Field
    algorithm: Any
    threshold: int | None
    workspace: int | None
    threads: int
    obstacle: Obstacle | None
    isa: str
    # In a batch: how many entries of c share each polynomial of b, and how many share each of a.
    sharing: tuple[int, int] = (1, 1)

    @property
    def methods(self) -> "RingMethods":
        return methods_of(self.field, self.isa)

    @property
    def costs(self) -> Costs:
        return methods_of(self.field, self.isa).costs

    def cap(self, threads: int) -> int:
        """The workspace that a plan on this many threads will have."""
        return workspace_cap(self.workspace, threads)

    def threads_for(self, seconds: float) -> int:
        """How many threads pay on work that takes one this long."""
        return max(1, min(self.threads, int(seconds / cutoffs.SECONDS_PER_THREAD)))

    def part(self, field: Field, sizes: Shape, algorithm: str, workspace: int, threads: int = 1) -> "Problem":
        """One product that a kernel makes for itself, of copies that it may borrow."""
        return Problem(sizes, 1, 1, field, algorithm, None, workspace, threads, None, self.isa)

    def require_writable(self, algorithm: str) -> None:
        if self.obstacle:
            reason = self.obstacle.reason
            raise refusal(f"{algorithm} borrows its inputs, changing and restoring them, but {reason}")


def pose(choices: Choices, geometry: Geometry, obstacle: Obstacle | None) -> Problem:
    options = choices.field, choices.algorithm, choices.threshold, choices.workspace, choices.threads
    return Problem._make((*geometry, *options, obstacle, active_isa(), (1, 1)))


@dataclass(slots=True)
class Plan(Generic[Built]):
    """A priced way to take a product. Plans are cached and shared, so none is ever changed.

    `cost` estimates the whole batch's seconds on one thread. `workspace` is the bytes that this estimate
    counts on. The kernel runs in that many, and takes more of the cap where that helps, as for its threads.
    Over Z the kernel is a Python function, and the workspace is the copies that it makes.
    """

    algorithm: str
    description: str
    cost: float
    workspace: int
    build: Callable[[], Built]
    writes_inputs: bool = False
    threads: int = 1
    skips_tiles: bool = False  # whether, for a triangle of c, it does no work outside it
    reusable: bool = True  # whether its kernel may serve several products at once
    rounded: bool = False  # whether it is the choice for all sizes with these `round_size`s. No copy is
    kind: Kind = ()
    _kernel: Built | None = None

    @property
    def kernel(self) -> Built:
        """Built when it is first read. The problem's instruction set must then be the active one."""
        if self._kernel is None:
            self._kernel = self.build()
        return self._kernel

    @property
    def seconds(self) -> float:
        """The estimate on its threads."""
        return on_threads(self.cost, self.threads)

    def built(self) -> Self:
        self._kernel = self.kernel
        return self

    def but(self, **changes: Any) -> Self:
        """A copy with these fields changed, whose kernel is not yet built."""
        facts = self.algorithm, self.description, self.cost, self.workspace
        traits = self.writes_inputs, self.threads, self.skips_tiles, self.reusable
        plan = type(self)(*facts, self.build, *traits, kind=self.kind)
        for name, value in changes.items():
            setattr(plan, name, value)
        return plan

    def under(self, method: Method, **changes: Any) -> Self:
        """The plan that `method` makes of this one."""
        return self.but(kind=(method, *self.kind), **changes)

    def for_batch(self, problem: Problem, threads: int | None = None) -> Self:
        """This plan of one product, for the whole batch. By default it has the threads that pay on one."""
        cost, threads = problem.batch * self.cost, threads or problem.threads_for(self.cost)
        return self if (cost, threads) == (self.cost, self.threads) else self.but(cost=cost, threads=threads)


def ranked(plans: Iterable[Plan[Built]]) -> list[Plan[Built]]:
    """Fastest first, except that a plan which borrows a and b must beat the others clearly."""
    return sorted(plans, key=lambda x: x.seconds * (cutoffs.BORROWING_PENALTY if x.writes_inputs else 1))


def contest(*lists: list[Plan]) -> list[Plan]:
    """Several lists of candidates as one: their choices are ranked, and what they rejected follows."""
    return ranked(plans[0] for plans in lists if plans) + [plan for plans in lists for plan in plans[1:]]


def refusal(detail: str) -> AlgorithmNotApplicable:
    return AlgorithmNotApplicable(detail, "/algorithm")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
