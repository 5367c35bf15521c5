"""What the planner asks of a ring, with the answers that hold for any."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

from mulacc._kernels.transforms import TransformSteps
from mulacc.fields import Field
from mulacc.paper import catalogue
from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.costs.rings import Leaf
from mulacc.planner.matrix.leaves import native_matrix
from mulacc.planner.plan import Plan, Problem, ranked, refusal
from mulacc.planner.polynomial.additive import ADDITIVE_FFT
from mulacc.planner.polynomial.basis import MULTI_PRIME
from mulacc.planner.polynomial.blocks import block_transforms
from mulacc.planner.polynomial.convolvers import Convolver
from mulacc.planner.polynomial.domain import Domain
from mulacc.planner.polynomial.in_place import ring_steps
from mulacc.planner.polynomial.leaves import native_polynomial
from mulacc.planner.polynomial.product import best_polynomial
from mulacc.planner.recursion import plan_recursion


class RingMethods(ABC):
    """Those of one ring on one instruction set. The defaults need only the native ring's own operations."""

    costs: Costs
    leaf: Leaf  # the speed of the native ring's products, for the default leaves
    wraps_cheaply = False  # whether one transform of full operands beats any other way modulo x^n ± 1

    @abstractmethod
    def __init__(self, field: Field, isa: str) -> None:
        """Sets `costs` and `leaf`."""

    @staticmethod
    @abstractmethod
    def serves(field: Field) -> bool: ...

    # Leaves

    def matrix_leaves(self, problem: Problem) -> list[Plan]:
        return [native_matrix(problem, self.leaf)]

    def small_matrix(self, problem: Problem) -> Plan | None:
        """A choice by a rule, for one small product."""
        return None

    def polynomial_leaf(self, problem: Problem) -> Plan:
        return native_polynomial(problem, self.leaf)

    def sparse_seconds(self, entries: int, columns: int) -> float:
        """For a sparse factor of so many entries, times a dense one of so many columns."""
        return self.costs.passes_seconds(columns, entries, entries)

    # What `auto` prices for polynomials

    def polynomials(self, problem: Problem) -> list[Plan]:
        """The leaves, Karatsuba over them, and for a long product the ways to a transform."""
        shorter, plans = min(problem.sizes), [self.polynomial_leaf(problem)]
        threshold = problem.threshold or self.costs.karatsuba_threshold
        if shorter > threshold and not problem.obstacle:
            karatsuba = plan_recursion(problem, catalogue.karatsuba(), threshold, self.polynomial_leaf)
            plans = ranked([*plans, karatsuba])
        if shorter < cutoffs.SHORTEST_LIFT or plans[0].cost < problem.batch * cutoffs.WORTH_A_LIFT_SECONDS:
            return plans
        return self.with_transforms(problem, plans)

    def with_transforms(self, problem: Problem, plans: list[Plan]) -> list[Plan]:
        """These ranked plans for a long product, and the ring's transforms, with the choice first."""
        return plans

    def squares(self, problem: Problem, threads: int, to_beat: float) -> list[Plan]:
        """Transforms in place that take a whole product, so that a may be b. `to_beat` is for one product."""
        return [plan.for_batch(problem, threads) for plan in block_transforms(problem, threads, to_beat)[:1]]

    def product_of_blocks(self, problem: Problem) -> Plan:
        """Under the block FFT. Its kernel must be exact for any lengths up to the problem's."""
        return best_polynomial(problem)

    # Algorithms by name

    def multi_prime_fft(self, problem: Problem) -> Plan:
        raise refusal(f"{MULTI_PRIME} has no way from {problem.field} to word primes: use auto")

    def additive_fft(self, problem: Problem) -> list[Plan]:
        raise refusal(
            f"{ADDITIVE_FFT} needs a field of characteristic 2, up to GF(2^512), "
            f"not {problem.field}: use auto"
        )

    # Transforms that other plans are made of

    def domains(self, length: int, node: int | None, capacity: int, memory: int) -> Sequence[Domain]:
        """Those that can sum `capacity` products, fastest first. They may state more than `memory`.

        Node 0 is modulo x^length − 1 and node 1 modulo x^length + 1, for a power of two. With no node,
        products are whole, and have at most `length` coefficients.
        """
        return ()

    def bounded_domains(
        self, length: int, node: int | None, capacity: int, magnitudes: tuple[int, int]
    ) -> Sequence[Domain]:
        """The same for factors that are integers of up to these magnitudes, which they take with signs."""
        return ()

    def convolvers(self, size: int) -> Sequence[Convolver]:
        """The transforms of this size that operands can be folded into."""
        return ()

    def interpolations(self, short: int, long: int, cap: int) -> Iterable[Plan]:
        """Foldings that can be transposed, to give a window on the product."""
        return ()

    def butterflies(self, levels: int) -> TransformSteps:
        """The steps of the paper's transform of size 2^levels."""
        return ring_steps(self.costs.field, levels)

    def butterfly_seconds(self, levels: int) -> float:
        """A product's time for each coefficient and level of that transform."""
        return self.costs.transform_seconds(1 << levels, 1) / (max(levels, 1) << levels)
