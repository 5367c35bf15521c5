"""Z/n, for n up to 2^64."""

from collections.abc import Iterable, Sequence

from mulacc._kernels.transforms import TransformSteps, WordSteps
from mulacc.fields import Field
from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.costs.isas import isa_costs
from mulacc.planner.costs.rings import Step
from mulacc.planner.matrix.words import word_leaves
from mulacc.planner.plan import Plan, Problem, contest
from mulacc.planner.polynomial.convolvers import Convolver, convolvers, own_roots
from mulacc.planner.polynomial.domain import Domain
from mulacc.planner.polynomial.domains import transform_size, word_domains
from mulacc.planner.polynomial.evaluated import evaluations
from mulacc.planner.polynomial.folding import interpolations, plan_multi_prime
from mulacc.planner.polynomial.in_place import truncated_transforms
from mulacc.planner.polynomial.leaves import word_classical
from mulacc.planner.polynomial.words import small_word_product, word_candidates
from mulacc.planner.rings.methods import RingMethods


def word_costs(field: Field, isa: str, karatsuba_threshold: int) -> Costs:
    step = Step(25, 0.04 * field.element_bytes, 0.4, 0.12 * field.element_bytes)
    return Costs(field, isa, step, karatsuba_threshold, product=3, term=0.06)


class WordTransforms(RingMethods):
    """The transforms that any word modulus has, whatever its leaves."""

    wraps_cheaply = True

    def with_transforms(self, problem: Problem, plans: list[Plan]) -> list[Plan]:
        return contest(plans, word_candidates(problem))

    def multi_prime_fft(self, problem: Problem) -> Plan:
        return plan_multi_prime(problem)

    def domains(self, length: int, node: int | None, capacity: int, memory: int) -> Sequence[Domain]:
        return word_domains(self.costs, transform_size(length), node or 0, capacity)

    def bounded_domains(
        self, length: int, node: int | None, capacity: int, magnitudes: tuple[int, int]
    ) -> Sequence[Domain]:
        return word_domains(self.costs, transform_size(length), node or 0, capacity, magnitudes)

    def convolvers(self, size: int) -> Sequence[Convolver]:
        return convolvers(self.costs, size)

    def interpolations(self, short: int, long: int, cap: int) -> Iterable[Plan]:
        return interpolations(self.costs, short, long, cap)


class WordMethods(WordTransforms):
    def __init__(self, field: Field, isa: str) -> None:
        speeds = isa_costs(isa).polynomial(field.characteristic)
        self.costs = word_costs(field, isa, speeds.karatsuba_threshold)

    @staticmethod
    def serves(field: Field) -> bool:
        return field.family == "word"

    def matrix_leaves(self, problem: Problem) -> list[Plan]:
        return word_leaves(self.costs).plans(problem)

    def small_matrix(self, problem: Problem) -> Plan | None:
        return word_leaves(self.costs).by_rule(problem)

    def polynomial_leaf(self, problem: Problem) -> Plan:
        return word_classical(self.costs, *problem.sizes).for_batch(problem)

    def sparse_seconds(self, entries: int, columns: int) -> float:
        return min(super().sparse_seconds(entries, columns), entries * columns * cutoffs.SPARSE_TERM_SECONDS)

    def polynomials(self, problem: Problem) -> list[Plan]:
        small = small_word_product(problem)
        return [small] if small else word_candidates(problem)

    def squares(self, problem: Problem, threads: int, to_beat: float) -> list[Plan]:
        (m, n), cap = problem.sizes, problem.cap(threads)
        plans = (
            *truncated_transforms(self.costs, m, n, cap),
            *evaluations(self.costs, m, n, cap, borrows=True),
        )
        return super().squares(problem, threads, to_beat) + [x.for_batch(problem, threads) for x in plans]

    def product_of_blocks(self, problem: Problem) -> Plan:
        return word_candidates(problem)[0]

    def butterflies(self, levels: int) -> TransformSteps:
        convolver = own_roots(self.costs)
        return WordSteps(convolver.native, 0) if convolver else super().butterflies(levels)

    def butterfly_seconds(self, levels: int) -> float:
        if own_roots(self.costs):
            return cutoffs.PAPER_LEVEL_SECONDS * self.costs.word_speeds.level
        return super().butterfly_seconds(levels)
