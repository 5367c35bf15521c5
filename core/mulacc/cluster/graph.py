"""A product as steps on tiles, each tile of `c` being the result of exactly one step."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from mulacc.cluster.tasks import Combine, Multiply, Result, Term
from mulacc.cluster.tiling import Position, Tiling
from mulacc.fields import Field
from mulacc.operands.shapes import Shape
from mulacc.running.verb import Verb

# The options that bind additions as well as products.
_EVERY_STEP = ("threads", "workspace_bytes", "auto", "verify")


@dataclass(frozen=True, slots=True)
class Tile:
    """A tile of the operand "c", "a" or "b"."""

    role: str
    index: Shape
    shape: Shape


@dataclass(eq=False, slots=True)
class Step:
    """A task and its inputs. Steps of one `chain` should share a worker, and different chains should not."""

    task: Callable[..., Result]
    inputs: tuple["Tile | Step", ...]
    shape: Shape
    chain: int | None = None
    carried: tuple[bool, ...] = ()


Node = Tile | Step


@dataclass(slots=True)
class Graph:
    """`steps` is in an order that can be run, and in which neighbours can mostly run side by side."""

    verb: type[Verb]
    ring: Field
    tiling: Tiling
    alpha: int
    beta: int
    options: Mapping[str, Any]
    steps: list[Step] = field(default_factory=list)
    outputs: dict[Step, Tile] = field(default_factory=dict)
    method: str = "tiles"

    def tile(self, role: str, position: Position) -> Tile:
        """An operand's tile."""
        index = self.tiling.index(role, position)
        return Tile(role, index, self.tiling.shape(role, index))

    def multiply(self, inputs: tuple[Node, ...], shape: Shape, chain: int, **options: Any) -> Step:
        """Add the product of `inputs`: a, b and perhaps c."""
        task = Multiply(self.verb, self.ring, shape, {**self.options, **options})
        self.steps.append(Step(task, inputs, shape, chain))
        return self.steps[-1]

    def combine(self, inputs: list[Node], shape: Shape, terms: list[Term]) -> Step:
        """Add a linear combination."""
        options = {key: value for key, value in self.options.items() if key in _EVERY_STEP}
        self.steps.append(Step(Combine(self.ring, shape, tuple(terms), options), tuple(inputs), shape))
        return self.steps[-1]

    def needed(self, outputs: Collection[Step]) -> list[Step]:
        """The steps that lead to `outputs`."""
        wanted: set[Node] = set(outputs)
        for step in reversed(self.steps):
            if step in wanted:
                wanted.update(step.inputs)
        return [step for step in self.steps if step in wanted]

    def finish(self) -> None:
        """Drop idle steps, and give each tally one path to an output, so that it counts once."""
        self.steps = self.needed(self.outputs)
        uncarried: set[Node] = set(self.steps)
        for step in self.steps:
            step.carried = tuple(node in uncarried for node in step.inputs)
            uncarried.difference_update(step.inputs)
