"""Z/n, for n past 2^64."""

from collections.abc import Iterable

from mulacc.fields import Field
from mulacc.planner.costs import Costs
from mulacc.planner.costs.isas import isa_costs
from mulacc.planner.costs.rings import Leaf, Step
from mulacc.planner.plan import Problem
from mulacc.planner.polynomial.domain import Domain
from mulacc.planner.polynomial.domains import of_residues
from mulacc.planner.polynomial.lifts import Lift, MultiPrime
from mulacc.planner.rings.lifted import LiftedMethods


class WideMethods(LiftedMethods):
    def __init__(self, field: Field, isa: str) -> None:
        limbs, digits = field.limbs, -(-(field.characteristic - 1).bit_length() // 52)
        self.leaf = Leaf.on(isa_costs(isa).carrying, digits**2, 400, 4 * limbs, 22 * limbs + limbs**2, (1, 8))
        step = Step(40, 2 * limbs, 1.5 * limbs**2)
        self.costs = Costs(field, isa, step, self.leaf.karatsuba_threshold(step.addition))

    @staticmethod
    def serves(field: Field) -> bool:
        return field.family == "wide"

    def lifts(self, problem: Problem, threads: int) -> list[Lift]:
        return [MultiPrime(problem, threads)]

    def lifted_domains(self, length: int, node: int | None, capacity: int, memory: int) -> Iterable[Domain]:
        return of_residues(self.costs, length, node, capacity, memory)
