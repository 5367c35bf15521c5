"""Products that are carried, in the workspace, from a large ring to a smaller one and back."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

from mulacc._kernels import domains as native
from mulacc.fields import Field
from mulacc.planner.costs import cutoffs
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan, Problem
from mulacc.planner.polynomial import extensions
from mulacc.planner.polynomial.basis import MULTI_PRIME, Basis, basis_of
from mulacc.planner.polynomial.domain import Lifting
from mulacc.planner.polynomial.in_place import plan_paper_transform
from mulacc.planner.polynomial.leaves import polynomial_leaf
from mulacc.planner.polynomial.product import best_polynomial

# What rounding to the workspace's alignment may take.
SLACK_BYTES = 2048


class Lift(ABC):
    """The lifts of one ring that fit one workspace. `longest` bounds the sum of a piece's two lengths."""

    def __init__(self, problem: Problem, threads: int, coefficient_bytes: int) -> None:
        self._problem, self._threads = problem, threads
        self._each, self._named = coefficient_bytes, problem.algorithm == MULTI_PRIME
        self.cap = problem.cap(threads)
        self.longest = max(0, int((self.cap - SLACK_BYTES) * (1 - cutoffs.INNER_SHARE) / self._each))

    @abstractmethod
    def _lifting(self, longer: int, shorter: int) -> Lifting: ...

    @abstractmethod
    def _piece(self, longer: int, shorter: int) -> Plan:
        """The plan of one piece, whose kernel cuts longer operands into such pieces."""

    def moving(self, length: int) -> float:
        """The seconds to take so many coefficients to the smaller ring and back."""
        lifting = self._lifting(length - length // 2, length // 2)
        return lifting.split + lifting.join

    def bytes_for(self, length: int) -> int:
        return math.ceil(length * self._each / (1 - cutoffs.INNER_SHARE)) + SLACK_BYTES

    def in_pieces(self, problem: Problem) -> Plan:
        """The best of a few ways to cut the operands evenly."""
        short, long = sorted(problem.sizes)
        cuts = set()
        for length in (self.longest, self.longest // 2, min(self.longest, 8 * short)):
            shorter = _even_piece(short, length // 2)
            cuts.add((_even_piece(long, length - shorter), shorter))
        return min((self.plan(problem, *cut) for cut in sorted(cuts)), key=lambda plan: plan.cost)

    def plan(self, problem: Problem, longer: int, shorter: int) -> Plan:
        piece = self._piece(longer, shorter)
        count = -(-max(problem.sizes) // longer) * -(-min(problem.sizes) // shorter)
        if count > 1:
            piece = piece.under(Method.pieces, description=f"{piece.description}, in {count} pieces")
        return piece.but(cost=problem.batch * count * piece.cost, threads=self._threads)

    def _kernel(self, lifting: Lifting, parts: Sequence[Plan], longer: int, shorter: int) -> native.Lifted:
        fallback = polynomial_leaf(self._problem._replace(sizes=(longer, shorter), batch=1, summands=1))
        least = 0 if self._named else min(shorter, cutoffs.SHORTEST_LIFT)
        pieces = native.Pieces(longer, shorter, fallback.kernel, least)
        return native.Lifted(lifting.build(), tuple(plan.kernel for plan in parts), lifting.group, pieces)

    def _inner(self, field: Field, sizes: tuple[int, ...], algorithm: str, lifting: Lifting) -> Problem:
        left = max(0, self.cap - lifting.bytes - SLACK_BYTES)
        return self._problem.part(field, sizes, algorithm, left, self._threads)


class _OfExtension(Lift):
    """From an extension to polynomials over its prime field, with `spacing` coefficients for each element."""

    def __init__(self, problem: Problem, threads: int, spacing: int) -> None:
        self._prime_field, self._spacing = extensions.extension_of(problem.costs).prime_field, spacing
        super().__init__(problem, threads, 2 * spacing * self._prime_field.element_bytes)

    def _piece(self, longer: int, shorter: int) -> Plan:
        lifting = self._lifting(longer, shorter)
        sizes = tuple(size * self._spacing - self._spacing // 2 for size in (longer, shorter))
        algorithm = MULTI_PRIME if self._named else "auto"
        inner = best_polynomial(self._inner(self._prime_field, sizes, algorithm, lifting))
        return lifting.over(inner, lambda: self._kernel(lifting, [inner] * lifting.parts, longer, shorter))


class Kronecker(_OfExtension):
    def __init__(self, problem: Problem, threads: int) -> None:
        super().__init__(problem, threads, 2 * problem.field.degree - 1)

    def _lifting(self, longer: int, shorter: int) -> Lifting:
        return extensions.kronecker(self._problem.costs, longer + shorter)


class AtPoints(_OfExtension):
    """One point after another, which takes the least memory."""

    def __init__(self, problem: Problem, threads: int) -> None:
        super().__init__(problem, threads, 1)

    def _lifting(self, longer: int, shorter: int) -> Lifting:
        return extensions.at_points(self._problem.costs, longer + shorter, longer + shorter, 0)


class MultiPrime(Lift):
    """From a wide modulus to word primes. The first prime prices them all."""

    def __init__(self, problem: Problem, threads: int) -> None:
        # A coefficient takes at least two words for residues, and two bytes for its share of the quotient.
        super().__init__(problem, threads, 18)

    def _lifting(self, longer: int, shorter: int) -> Lifting:
        basis, length = self._basis(longer, shorter), longer + shorter
        # The inner kernels are fastest with space for two whole transforms.
        return basis.lifting(
            length, length, self.cap - SLACK_BYTES - (2 * basis.word << (length - 1).bit_length())
        )

    def _piece(self, longer: int, shorter: int) -> Plan:
        fields, lifting = self._basis(longer, shorter).fields, self._lifting(longer, shorter)

        def under(field: Field) -> Plan:
            inner = self._inner(field, (longer, shorter), "auto", lifting)
            by_name = self._named and shorter < cutoffs.NAMED_LIFT_TFT
            return plan_paper_transform(inner, "tft") if by_name else best_polynomial(inner)

        # The other primes are planned only with the kernel, and may use all that is left.
        plan = lifting.over(
            under(fields[0]), lambda: self._kernel(lifting, [*map(under, fields)], longer, shorter)
        )
        return plan.but(algorithm=MULTI_PRIME, workspace=self.cap)

    def _basis(self, longer: int, shorter: int) -> Basis:
        return basis_of(self._problem.costs, shorter, longer + shorter - 1)


def _even_piece(length: int, most: int) -> int:
    return -(-length // -(-length // max(most, 1)))
