"""Products that are carried, in the workspace, from a large ring to a smaller one and back."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable

from mulacc._kernels import rings
from mulacc.fields import Field
from mulacc.fields.extension import Extension
from mulacc.planner.costs import cutoffs
from mulacc.planner.plan import Plan, Problem
from mulacc.planner.polynomial import planes
from mulacc.planner.polynomial.basis import MULTI_PRIME, Basis, basis_of
from mulacc.planner.polynomial.in_place import plan_paper_transform
from mulacc.planner.polynomial.leaves import polynomial_leaf

Planner = Callable[[Problem], Plan]

# What rounding to the workspace's alignment may take.
SLACK_BYTES = 2048


def lift_of(problem: Problem, threads: int, plan_inner: Planner) -> "Lift":
    return (_Kronecker if problem.costs.conversion else _MultiPrime)(problem, threads, plan_inner)


def lifts_of(problem: Problem, threads: int, plan_inner: Planner) -> list["Lift"]:
    """That one and, where it would crowd the workspace, one that takes less of it."""
    usual = lift_of(problem, threads, plan_inner)
    if 2 * sum(problem.sizes) <= usual.longest or not planes.has_points(problem.costs):
        return [usual]
    return [usual, _AtPoints(problem, threads, plan_inner)]


class Lift(ABC):
    """The lifts of one ring that fit one workspace. `longest` bounds the sum of a piece's two lengths."""

    def __init__(self, problem: Problem, threads: int, plan_inner: Planner, coefficient_bytes: int) -> None:
        self._problem, self._threads, self._plan_inner = problem, threads, plan_inner
        self._each, self._named = coefficient_bytes, problem.algorithm == MULTI_PRIME
        self.cap = problem.cap(threads)
        self.longest = max(0, int((self.cap - SLACK_BYTES) * (1 - cutoffs.INNER_SHARE) / self._each))

    @abstractmethod
    def moving(self, length: int) -> float:
        """The seconds to take so many coefficients to the smaller ring and back."""

    @abstractmethod
    def _piece(self, longer: int, shorter: int) -> Plan:
        """The plan of one piece, whose kernel cuts longer operands into such pieces."""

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
        description = piece.description + (f", in {count} pieces" if count > 1 else "")
        cost = problem.batch * count * piece.cost
        return piece.but(description=description, cost=cost, threads=self._threads)

    def _pieces(self, longer: int, shorter: int) -> rings.Pieces:
        fallback = polynomial_leaf(self._problem._replace(sizes=(longer, shorter), batch=1, summands=1))
        least = 0 if self._named else min(shorter, cutoffs.SHORTEST_LIFT)
        return rings.Pieces(longer, shorter, fallback.kernel, least)

    def _inner(self, field: Field, sizes: tuple[int, ...], algorithm: str, taken: int) -> Problem:
        left = max(0, self.cap - taken - SLACK_BYTES)
        return self._problem.part(field, sizes, algorithm, left, self._threads)


class _Kronecker(Lift):
    """From an extension to polynomials over its prime field."""

    def __init__(self, problem: Problem, threads: int, plan_inner: Planner) -> None:
        field, conversion = problem.field, problem.costs.conversion
        assert isinstance(field, Extension) and conversion
        self._field, self._conversion, self._slots = field, conversion, 2 * field.degree - 1
        super().__init__(problem, threads, plan_inner, 2 * self._slots * field.prime_field.element_bytes)

    def moving(self, length: int) -> float:
        return length * (self._conversion.read + self._conversion.write) * cutoffs.NANOSECOND

    def _piece(self, longer: int, shorter: int) -> Plan:
        field, taken = self._field, self._each * (longer + shorter)
        sizes = tuple(size * self._slots - field.degree + 1 for size in (longer, shorter))
        algorithm = MULTI_PRIME if self._named else "auto"
        inner = self._plan_inner(self._inner(field.prime_field, sizes, algorithm, taken))
        pieces = functools.partial(self._pieces, longer, shorter)
        return Plan(
            inner.algorithm,
            f"Kronecker substitution into {inner.description}",
            inner.cost + self.moving(longer + shorter),
            taken + SLACK_BYTES + inner.workspace,
            lambda: rings.Kronecker(field.ring, field.over_prime_field(), inner.kernel, pieces()),
        )


class _AtPoints(Lift):
    """From an extension to one plane of values in its prime field after another."""

    def __init__(self, problem: Problem, threads: int, plan_inner: Planner) -> None:
        assert isinstance(problem.field, Extension)
        self._prime_field = problem.field.prime_field
        super().__init__(problem, threads, plan_inner, 2 * self._prime_field.element_bytes)

    def moving(self, length: int) -> float:
        return planes.moving_seconds(self._problem.costs, length, length)

    def _piece(self, longer: int, shorter: int) -> Plan:
        taken = self._each * (longer + shorter)
        inner = self._plan_inner(self._inner(self._prime_field, (longer, shorter), "auto", taken))
        pieces = functools.partial(self._pieces, longer, shorter)
        return planes.at_points(self._problem.costs, inner, longer, shorter, pieces)


class _MultiPrime(Lift):
    """From a wide modulus to word primes. The first prime prices them all."""

    def __init__(self, problem: Problem, threads: int, plan_inner: Planner) -> None:
        # A coefficient takes at least two words for residues, and two bytes for its share of the quotient.
        super().__init__(problem, threads, plan_inner, 18)

    def moving(self, length: int) -> float:
        basis = self._basis(length - length // 2, length // 2)
        return basis.moving(length, length, self._group(basis, length))

    def _piece(self, longer: int, shorter: int) -> Plan:
        basis, length = self._basis(longer, shorter), longer + shorter
        group = self._group(basis, length)

        def under(field: Field) -> Plan:
            inner = self._inner(field, (longer, shorter), "auto", basis.bytes(length, group))
            by_name = self._named and shorter < cutoffs.NAMED_LIFT_TFT
            return plan_paper_transform(inner, "tft") if by_name else self._plan_inner(inner)

        first, count = under(basis.fields[0]), len(basis.fields)
        # The other primes are planned only with the kernel, and may use all that is left.
        return Plan(
            MULTI_PRIME,
            f"{count} primes, each by {first.description}",
            count * first.cost + basis.moving(length, length, group),
            self.cap,
            lambda: basis.kernel(under, group, self._pieces(longer, shorter), wraps=False),
        )

    def _group(self, basis: Basis, length: int) -> int:
        # The inner kernels are fastest with space for two whole transforms.
        return basis.group(length, self.cap - SLACK_BYTES - (2 * basis.word << (length - 1).bit_length()))

    def _basis(self, longer: int, shorter: int) -> Basis:
        return basis_of(self._problem.costs, shorter, longer + shorter - 1)


def _even_piece(length: int, most: int) -> int:
    return -(-length // -(-length // max(most, 1)))
