"""The records in which a ring states its nanoseconds on an instruction set."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

from mulacc._kernels.transforms import LARGEST_SHORT_MODULUS
from mulacc.fields import Field
from mulacc.operands.shapes import Shape
from mulacc.planner.costs.cutoffs import CACHED_BLOCK_BYTES, NANOSECOND
from mulacc.planner.costs.isas import Multiplier, PolynomialSpeeds, isa_costs


class Leaf(NamedTuple):
    """A leaf's time for each call, each product of elements, each element read and each one written."""

    call: float
    product: float
    read: float
    write: float
    suffix: str = ""
    tile: Shape = (1, 1)  # the rows and columns of c that are computed together
    repacking: float = 0  # what a cramped workspace adds to each product of a matrix

    @classmethod
    def on(cls, unit: Multiplier, uses: float, call: float, read: float, write: float, tile: Shape) -> "Leaf":
        """One that `uses` a multiplier so many times for each product of elements."""
        return cls(call, unit.product * uses, read, write, unit.suffix, tile, unit.repacking * uses)

    def karatsuba_threshold(self, addition: float) -> int:
        """A level pays once a quarter of the products outweighs its additions and reductions."""
        return max(32, round(4 * (self.read + self.write + 5 * addition) / self.product))


class Step(NamedTuple):
    """A linear step's time for each call and each element, and what a factor other than ±1 adds to that."""

    call: float
    addition: float
    scaling: float
    uncached_addition: float = 0  # in a block that is too large for the cache, if that differs


@dataclass(frozen=True, eq=False)
class Costs:
    field: Field
    isa: str
    step: Step
    karatsuba_threshold: int
    product: float = 60  # one product outside a leaf, for each limb and digit
    term: float = 0.3  # one term of a sum in `verify`, for each byte, limb and digit
    digits: int = 1  # how many numbers the ring's arithmetic takes an element apart into

    def passes_seconds(self, size: int, count: int, scaled: int = 0) -> float:
        """`count` steps on blocks of `size` elements, of which `scaled` also multiply."""
        call, addition, scaling, uncached = self.step
        if uncached and size * self.element_bytes > CACHED_BLOCK_BYTES:
            addition = uncached
        return (count * (call + size * addition) + scaled * size * scaling) * NANOSECOND

    def transform_seconds(self, length: int, leaf: int) -> float:
        """The passes of the paper's transforms, by the ring's own steps, down to nodes of `leaf`."""
        step, levels = self.step, (max(length // leaf, 1) - 1).bit_length()
        passes = 2.5 * length * levels * (3 * step.addition + 2 * step.scaling)
        # Each node also multiplies its twiddle together, once for each of its six passes.
        nodes = length / leaf * 6 * (4 + levels / 2) * (step.call + step.scaling)
        return (passes + nodes) * NANOSECOND

    @functools.cached_property
    def butterfly(self) -> float:
        """One element's part in one level of the block FFT."""
        return 0.7 * self.step.addition

    @functools.cached_property
    def word_speeds(self) -> PolynomialSpeeds:
        own, n = isa_costs(self.isa), self.field.characteristic
        speeds = own.polynomial(n)
        return speeds._replace(classical=own.short_term) if n <= LARGEST_SHORT_MODULUS else speeds

    @functools.cached_property
    def element_bytes(self) -> int:
        return self.field.element_bytes
