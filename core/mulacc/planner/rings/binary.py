"""GF(2), and GF(2^k) up to k = 512."""

from collections.abc import Sequence

from mulacc.fields import Field
from mulacc.fields.extension import Extension
from mulacc.planner.costs import Costs
from mulacc.planner.costs.isas import isa_costs
from mulacc.planner.costs.rings import Leaf, Step
from mulacc.planner.plan import Plan, Problem, ranked
from mulacc.planner.polynomial.additive import (
    BLOCK,
    ROW_LEVELS,
    additive_domain,
    additive_fft_candidates,
    additive_transforms,
)
from mulacc.planner.polynomial.domain import Domain
from mulacc.planner.polynomial.domains import summed_batches
from mulacc.planner.polynomial.leaves import native_polynomial
from mulacc.planner.rings.extension import ExtensionLifts
from mulacc.planner.rings.methods import RingMethods
from mulacc.planner.rings.word import WordTransforms, word_costs


class Additive(RingMethods):
    """The additive FFT wherever it fits, and otherwise the transforms of the next base class."""

    tail = 0  # the defining polynomial, without its leading term

    def with_transforms(self, problem: Problem, plans: list[Plan]) -> list[Plan]:
        if additive := additive_transforms(problem, self.tail):
            return ranked([*plans, *additive, *summed_batches(problem)])
        return super().with_transforms(problem, plans)

    def domains(self, length: int, node: int | None, capacity: int, memory: int) -> Sequence[Domain]:
        found = [*super().domains(length, node, capacity, memory)]
        if node is None:
            levels = max(((length - 1) // BLOCK).bit_length(), ROW_LEVELS[0])
            found.append(additive_domain(self.costs, self.tail, levels))
        return sorted(found, key=lambda domain: domain.product.cost)

    def squares(self, problem: Problem, threads: int, to_beat: float) -> list[Plan]:
        return additive_transforms(problem, self.tail, whole=True)

    def additive_fft(self, problem: Problem) -> list[Plan]:
        return additive_fft_candidates(problem, self.tail)


class BitMethods(Additive, WordTransforms):
    def __init__(self, field: Field, isa: str) -> None:
        own = isa_costs(isa)
        self.leaf = Leaf.on(own.byte, 1 / 48, 400, 0.1, 0.1, (32, 64))
        self._carryless = self.leaf._replace(product=self.leaf.product / 2, suffix=own.carryless.suffix)
        self.costs = word_costs(field, isa, self.leaf.karatsuba_threshold(0.1))

    @staticmethod
    def serves(field: Field) -> bool:
        return field.order == 2

    def polynomial_leaf(self, problem: Problem) -> Plan:
        return native_polynomial(problem, self._carryless)


class BinaryMethods(Additive, ExtensionLifts):
    def __init__(self, field: Field, isa: str) -> None:
        assert isinstance(field, Extension)
        own, limbs, width = isa_costs(isa), max(field.limbs, 1), field.element_bytes
        if field.degree <= 16:
            read, scaling = (0.1 + 12 * own.byte.product) * width, 0.3
            self.leaf = Leaf.on(own.byte, width**2, 400, read, 0.15 * width, (4 // width, 64))
        else:
            write, scaling = 30 + 2 * limbs**2 * max(own.carryless.product, 1.5), 25 + 5 * limbs**2
            self.leaf = Leaf.on(own.carryless, limbs**2, 300, 3 * limbs, write, (1, 8))
        step = Step(40, 0.09 * width, scaling)
        self.costs = Costs(field, isa, step, self.leaf.karatsuba_threshold(step.addition))
        self.tail = field.tail

    @staticmethod
    def serves(field: Field) -> bool:
        return field.family == "binary"
