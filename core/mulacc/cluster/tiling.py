"""How a product's axes are cut into tiles.

Axes are labelled as in einsum: matrices are mk·kn → mn, polynomials i·j → o, and batch axes "0", "1", …
from the right. A label that `c` lacks is summed over.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Self

from mulacc.operands.shapes import Shape
from mulacc.running.verb import Verb

# Which tile, along each label. A label that is left out is at its first.
Position = dict[str, int]

COEFFICIENTS = ("i", "j", "o")

# The label of an axis of length 1, which is never cut and so broadcasts.
_UNIT = ""


@dataclass(slots=True)
class Tiling:
    """Along each label, every tile but the last has length `steps[label]`."""

    labels: dict[str, tuple[str, ...]]
    lengths: dict[str, int]
    steps: dict[str, int]
    element_bytes: int

    @classmethod
    def whole(cls, verb: type[Verb], shapes: Mapping[str, Shape], element_bytes: int) -> Self:
        """One tile for each of "c", "a" and "b", whose shapes must make a product."""
        assert verb.axes
        cores = dict(zip(shapes, verb.axes(*shapes.values()), strict=True))
        labels: dict[str, tuple[str, ...]] = {}
        lengths: dict[str, int] = {}
        for role, shape in shapes.items():
            batch = range(len(shape) - len(cores[role]))
            labels[role] = (*(_UNIT if shape[i] == 1 else str(batch[-1 - i]) for i in batch), *cores[role])
            lengths.update(zip(labels[role], shape, strict=True))
        return cls(
            labels, lengths, {label: max(length, 1) for label, length in lengths.items()}, element_bytes
        )

    @property
    def kept(self) -> list[str]:
        """The labels along which tiles of `c` are independent."""
        return [label for label in self.labels["c"] if label not in (_UNIT, *COEFFICIENTS)]

    @property
    def summed(self) -> list[str]:
        """The labels along which products are summed into one tile of `c`."""
        return [label for label in self.lengths if label not in (_UNIT, *COEFFICIENTS, *self.labels["c"])]

    def count(self, *labels: str) -> int:
        """The number of tiles along these labels together. An empty axis has one."""
        return math.prod(max(-(-self.lengths[label] // self.steps[label]), 1) for label in labels)

    def positions(self, labels: list[str]) -> Iterator[Position]:
        """Every position along these labels."""
        for indices in itertools.product(*(range(self.count(label)) for label in labels)):
            yield dict(zip(labels, indices, strict=True))

    def index(self, role: str, position: Position) -> Shape:
        """An operand's tile at `position`."""
        return tuple(position.get(label, 0) for label in self.labels[role])

    def slices(self, role: str, index: Shape) -> tuple[slice, ...]:
        """Where a tile lies in its operand."""
        return tuple(
            slice(i * self.steps[label], min((i + 1) * self.steps[label], self.lengths[label]))
            for label, i in zip(self.labels[role], index, strict=True)
        )

    def shape(self, role: str, index: Shape) -> Shape:
        """A tile's shape."""
        return tuple(part.stop - part.start for part in self.slices(role, index))

    def tile_bytes(self, role: str) -> int:
        """The size of an operand's largest tile."""
        return math.prod(self.steps[label] for label in self.labels[role]) * self.element_bytes

    def fit(self, limit: int) -> None:
        """Cut until no tile passes `limit` bytes, or only coefficients are left to cut."""
        for role, labels in self.labels.items():
            while self.tile_bytes(role) > limit and self._halve(list(labels)):
                pass

    def spread(self, slots: int) -> None:
        """Cut until `slots` threads have even shares. Sums are cut last, since their parts must be added."""
        while (outputs := self.count(*self.kept)) % slots and outputs < 4 * slots and self._halve(self.kept):
            pass
        while self.count(*self.kept, *self.summed) < slots and self._halve(self.summed):
            pass

    def _halve(self, labels: list[str]) -> bool:
        """Halve a batch axis, which costs nothing, or else the longest."""
        choices = [label for label in labels if self.steps[label] > 1 and label not in COEFFICIENTS]
        if choices:
            label = max(choices, key=lambda label: (label.isdigit(), self.steps[label]))
            self.steps[label] = -(-self.steps[label] // 2)
        return bool(choices)
