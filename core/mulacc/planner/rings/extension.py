"""GF(p^k), whose products are taken over its prime field."""

import math
from collections.abc import Iterable

from mulacc._kernels import domains, rings
from mulacc.fields import Field
from mulacc.fields.apart import Coefficients
from mulacc.fields.extension import Extension
from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.costs.rings import Step
from mulacc.planner.kinds import Method
from mulacc.planner.matrix.leaves import matrix_leaf, matrix_seconds
from mulacc.planner.plan import Plan, Problem, ranked
from mulacc.planner.polynomial.columns import column_domain, column_products
from mulacc.planner.polynomial.domain import Domain
from mulacc.planner.polynomial.domains import of_extension, transform_size
from mulacc.planner.polynomial.extensions import conversion_of, has_points
from mulacc.planner.polynomial.leaves import polynomial_leaf, polynomial_seconds
from mulacc.planner.polynomial.lifts import AtPoints, Kronecker, Lift
from mulacc.planner.rings.lifted import LiftedMethods

_ROW_SECONDS = 30e-9


class ExtensionLifts(LiftedMethods):
    """The lifts that any extension has, whatever its leaves."""

    def lifts(self, problem: Problem, threads: int) -> list[Lift]:
        """Kronecker's and, where that would crowd the workspace, one that takes less of it."""
        usual = Kronecker(problem, threads)
        if 2 * sum(problem.sizes) <= usual.longest or not has_points(self.costs):
            return [usual]
        return [usual, AtPoints(problem, threads)]

    def lifted_domains(self, length: int, node: int | None, capacity: int, memory: int) -> Iterable[Domain]:
        return of_extension(self.costs, length, node, capacity, memory)


class ExtensionMethods(ExtensionLifts):
    """Its `leaf` only takes elements apart, and puts them together."""

    def __init__(self, field: Field, isa: str) -> None:
        assert isinstance(field, Extension)
        self._field, self.leaf = field, conversion_of(field)
        # Between dense rows, small elements are taken apart a vector at a time.
        addition = self.leaf.read * (3 if field.element_bytes > 4 else field.element_bytes / 8)
        step = Step(100 + self.leaf.call / 4, addition, field.degree * 8 * field.prime_field.limbs)
        if isinstance(field, Coefficients):  # Its steps are those of the prime field.
            step = Step(100, 0.06 * field.element_bytes, 0.4 * field.degree, 0.12 * field.element_bytes)
        threshold = max(16, 512 // field.degree // max(field.dtype.itemsize // 2, 1))
        self.costs = Costs(field, isa, step, threshold, digits=field.degree)

    @staticmethod
    def serves(field: Field) -> bool:
        return field.family == "extension"

    def polynomials(self, problem: Problem) -> list[Plan]:
        """Columns pay even for a very short factor, which no lift does."""
        return ranked([*super().polynomials(problem), *column_products(problem)])

    def lifted_domains(self, length: int, node: int | None, capacity: int, memory: int) -> Iterable[Domain]:
        yield from filter(None, [column_domain(self.costs, transform_size(length), node or 0, capacity)])
        yield from super().lifted_domains(length, node, capacity, memory)

    def matrix_leaves(self, problem: Problem) -> list[Plan]:
        """From the products of matrices of coefficients."""
        field, (m, k, n) = self._field, problem.sizes
        share = problem.cap(problem.threads) // problem.threads
        taken, prime_field = min(cutoffs.COEFFICIENT_BYTES, share // 2), field.prime_field
        side = math.isqrt(max(taken, rings.FRAME_BYTES) // (4 * field.degree * prime_field.element_bytes))
        tile = min(m, side), min(k, side), min(n, side) * field.degree
        inner = matrix_leaf(problem.part(prime_field, tile, "classical", share - taken))
        calls = m * k * n * field.degree**2 / max(math.prod(tile), 1)
        # Each tile of c spreads its own rows of a and columns of b.
        spreading = m * k * n * 2 / side * self.leaf.read * cutoffs.NANOSECOND
        # That takes a call for each row of b, however short.
        spreading += k * -(-m // side) * -(-n // side) * _ROW_SECONDS
        cost = matrix_seconds(problem, self.leaf) + problem.batch * (calls * inner.cost + spreading)
        plan = Plan(
            "classical",
            f"{field.degree}×{field.degree} matrices of coefficients over {inner.description}",
            cost,
            taken + inner.workspace,
            lambda: rings.PlanarMatrix(field.ring, inner.kernel, taken),
            threads=problem.threads_for(cost),
            kind=(Method.coefficients, *inner.kind),
        )
        return [plan]

    def polynomial_leaf(self, problem: Problem) -> Plan:
        """By Kronecker substitution, in pieces that fit the stack."""
        field, (m, n) = self._field, problem.sizes
        slots, prime_field = 2 * field.degree - 1, field.prime_field
        piece = rings.FRAME_BYTES // (4 * slots * prime_field.element_bytes)
        lengths = min(m, piece) * slots, min(n, piece) * slots
        inner = polynomial_leaf(problem.part(prime_field, lengths, "classical", 0))
        few, many = sorted(max(1, length / piece) for length in (m, n))
        return Plan(
            "classical",
            f"Kronecker substitution over {inner.description}",
            few * (polynomial_seconds(problem, self.leaf) + problem.batch * many * inner.cost),
            0,
            lambda: domains.Lifted(
                domains.Kronecker(field.ring, field.ring), (inner.kernel,), 1, domains.Pieces(piece, piece)
            ),
            kind=(Method.kronecker, *inner.kind),
        )
