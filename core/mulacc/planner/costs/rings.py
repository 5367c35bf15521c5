"""One record for each ring on an instruction set: the methods that it has, and their nanoseconds."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

from mulacc._kernels.transforms import LARGEST_SHORT_MODULUS
from mulacc.fields import Field
from mulacc.fields.extension import Extension
from mulacc.operands.shapes import Shape
from mulacc.planner.costs.cutoffs import CACHED_BLOCK_BYTES, NANOSECOND
from mulacc.planner.costs.isas import IsaCosts, Multiplier, PolynomialSpeeds, isa_costs


class Leaf(NamedTuple):
    """A leaf's time for each call, each product of elements, each element read and each one written."""

    call: float
    product: float
    read: float
    write: float
    suffix: str = ""
    tile: Shape = (1, 1)  # the rows and columns of c that are computed together
    repacking: float = 0  # what a cramped workspace adds to each product of a matrix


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
    # The ring's own leaves. Without them it has those of a word modulus.
    matrix_leaf: Leaf | None
    polynomial_leaf: Leaf | None
    # Moving elements to their coefficients over the prime field and back, in an extension.
    conversion: Leaf | None = None
    leaves_convert: bool = False  # whether the leaves only do that, and multiply in the prime field
    word_transforms: bool = False
    product: float = 60  # one product outside a leaf, for each limb and digit
    term: float = 0.3  # one term of a sum in `verify`, for each byte, limb and digit

    @property
    def digits(self) -> int:
        """How many numbers the ring's arithmetic takes an element apart into."""
        return self.field.degree if self.leaves_convert else 1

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


@functools.lru_cache(maxsize=256)
def costs_of(field: Field, isa: str) -> Costs:
    return FAMILIES[field.family](field, isa, isa_costs(isa))


def _word(field: Field, isa: str, own: IsaCosts) -> Costs:
    step = Step(25, 0.04 * field.element_bytes, 0.4, 0.12 * field.element_bytes)
    threshold, bits, carryless = own.polynomial(field.characteristic).karatsuba_threshold, None, None
    if field.order == 2:
        bits = _leaf(own.byte, 1 / 48, 400, 0.1, 0.1, (32, 64))
        carryless = bits._replace(product=bits.product / 2, suffix=own.carryless.suffix)
        threshold = _threshold(bits, 0.1)
    return Costs(field, isa, step, threshold, bits, carryless, word_transforms=True, product=3, term=0.06)


def _wide(field: Field, isa: str, own: IsaCosts) -> Costs:
    limbs, digits = field.limbs, -(-(field.characteristic - 1).bit_length() // 52)
    leaf = _leaf(own.carrying, digits**2, 400, 4 * limbs, 22 * limbs + limbs**2, (1, 8))
    step = Step(40, 2 * limbs, 1.5 * limbs**2)
    return Costs(field, isa, step, _threshold(leaf, step.addition), leaf, leaf)


def _binary(field: Field, isa: str, own: IsaCosts) -> Costs:
    limbs, width = max(field.limbs, 1), field.element_bytes
    if field.degree <= 16:
        read, scaling = (0.1 + 12 * own.byte.product) * width, 0.3
        leaf = _leaf(own.byte, width**2, 400, read, 0.15 * width, (4 // width, 64))
    else:
        write, scaling = 30 + 2 * limbs**2 * max(own.carryless.product, 1.5), 25 + 5 * limbs**2
        leaf = _leaf(own.carryless, limbs**2, 300, 3 * limbs, write, (1, 8))
    step = Step(40, 0.09 * width, scaling)
    return Costs(field, isa, step, _threshold(leaf, step.addition), leaf, leaf, _conversion(field))


def _extension(field: Field, isa: str, own: IsaCosts) -> Costs:
    assert isinstance(field, Extension)
    moving = _conversion(field)
    # Between dense rows, small elements are taken apart a vector at a time.
    addition = moving.read * (3 if field.element_bytes > 4 else field.element_bytes / 8)
    step = Step(100 + moving.call / 4, addition, field.degree * 8 * field.prime_field.limbs)
    threshold = max(16, 512 // field.degree // max(field.dtype.itemsize // 2, 1))
    return Costs(field, isa, step, threshold, moving, moving, moving, leaves_convert=True)


FAMILIES = {"word": _word, "wide": _wide, "binary": _binary, "extension": _extension}


def _leaf(unit: Multiplier, uses: float, call: float, read: float, write: float, tile: Shape) -> Leaf:
    """A leaf that `uses` a multiplier so many times for each product of elements."""
    return Leaf(call, unit.product * uses, read, write, unit.suffix, tile, unit.repacking * uses)


def _conversion(field: Field) -> Leaf:
    assert isinstance(field, Extension)
    wide = field.prime_field.limbs
    digit = 20 * field.limbs if wide else 8 if field.limbs else 1.5 if field.element_bytes > 4 else 0.5
    fold = sum(map(bool, field.quotient.f)) * (8 * wide or 0.1)
    return Leaf(400 * field.degree, 0, digit * field.degree, (3 * digit + fold) * field.degree)


def _threshold(leaf: Leaf, addition: float) -> int:
    """A level of Karatsuba pays once a quarter of the products outweighs its additions and reductions."""
    return max(32, round(4 * (leaf.read + leaf.write + 5 * addition) / leaf.product))
