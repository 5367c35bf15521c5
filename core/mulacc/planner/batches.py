"""Plans for polynomials that gain by the whole call: by its batch, its narrow dtypes or a fixed input."""

import functools
from collections.abc import Hashable, Iterator
from typing import NamedTuple, cast

from mulacc._kernels import domains as native
from mulacc.errors import AlgorithmNotApplicable
from mulacc.operands.bounds import Bounds
from mulacc.operands.divisor import Divisor
from mulacc.operands.memo import Memo
from mulacc.operands.obstacles import NO_BORROWING
from mulacc.planner.costs import cutoffs
from mulacc.planner.kinds import Method
from mulacc.planner.matrix.product import matrix_candidates
from mulacc.planner.plan import Plan, Problem, aligned, ranked
from mulacc.planner.polynomial.domain import Domain
from mulacc.planner.polynomial.domains import capacity_for
from mulacc.planner.remainder.product import plan_remainder
from mulacc.planner.remainder.wrapped import NAMES

# A product of matrices takes so many times as long where no two entries are neighbours.
_SCATTERED = 1.5
# A batch with fewer products for each matrix of results is not priced as matrices.
_FEWEST_IN_A_MATRIX = 32


class FixedInput(NamedTuple):
    memo: Memo
    polynomials: int


FixedInputs = tuple[FixedInput | None, FixedInput | None]


class _Way(NamedTuple):
    """Sums in a domain. Any domain of that ring with the same `key` has the same spectra."""

    plan: Plan
    domain: Domain
    key: Hashable


def plan_batch(
    problem: Problem, divisor: Divisor | None, fixed: FixedInputs, bounds: Bounds | None = None
) -> Plan | None:
    """The fastest that only reads a and b, if there is any. `divisor` is shorter than the product.

    Without `bounds` or a fixed input it leaves out those that are priced for every product.
    """
    if problem.algorithm != "auto" or not problem.batch * min(problem.sizes):
        return None
    reach, remainder = _reach(problem, divisor), None
    if divisor and reach.node is None:
        if not (problem.summands > 1 or problem.sharing != (1, 1) or any(fixed) or bounds):
            return None
        remainder = _remainder(problem, divisor)
    plans: list[Plan] = []
    if not (bounds and any(x.signed for x in bounds)) and (not divisor or divisor.wrap is not None):
        plans += filter(None, [_by_coefficients(problem, (divisor.wrap or 0) if divisor else 0)])
    if (any(fixed) or bounds or remainder) and (not divisor or remainder or reach.node is not None):
        plans += filter(None, [_by_spectra(problem, reach, remainder, fixed, bounds)])
    return ranked(plans)[0] if plans else None


class _Reach(NamedTuple):
    """The length and the node of a domain that holds the products."""

    length: int
    node: int | None


def _reach(problem: Problem, divisor: Divisor | None) -> _Reach:
    if divisor and max(problem.sizes) <= divisor.degree and not divisor.degree & (divisor.degree - 1):
        for node, wrap in enumerate((1, problem.field.negative(1))):
            if divisor.wrap == wrap and problem.methods.domains(divisor.degree, node, 1, problem.cap(1)):
                return _Reach(divisor.degree, node)
    return _Reach(sum(problem.sizes) - 1, None)


def _remainder(problem: Problem, divisor: Divisor) -> Plan | None:
    """That of one whole sum, as its product by 1. Its workspace includes the sum."""
    length, share = sum(problem.sizes) - 1, problem.cap(1) // problem.threads // 128 * 64
    # The sum is stored as c is, which may be wider than the field needs.
    size = aligned((length + 1) * 8 * max(problem.field.limbs, 1))
    if size > share:
        return None
    part = problem.part(problem.field, (length, 1), "auto", share - size)._replace(obstacle=NO_BORROWING)
    try:
        plan = plan_remainder(part, divisor)
    except AlgorithmNotApplicable:  # It would have to borrow the sum.
        return None
    return plan.but(workspace=plan.workspace + size, build=lambda: plan.kernel) if plan.reusable else None


def _by_spectra(
    problem: Problem, reach: _Reach, remainder: Plan | None, fixed: FixedInputs, bounds: Bounds | None
) -> Plan | None:
    """With the spectra of as many fixed inputs as have space for them."""
    finishing = (remainder.cost, remainder.workspace) if remainder else (0, 0)
    magnitudes = (bounds[0].magnitude, bounds[1].magnitude) if bounds else None
    way = _best_way(problem, reach, finishing, (bool(fixed[0]), bool(fixed[1])), magnitudes)
    if way is None:
        return None
    signed = [x.signed for x in bounds] if bounds else [False, False]
    admitted = [
        x if x and x.memo.admits((way.key, sign), x.polynomials * way.domain.bytes) else None
        for x, sign in zip(fixed, signed, strict=True)
    ]
    if admitted != [*fixed]:
        return _by_spectra(problem, reach, remainder, (admitted[0], admitted[1]), bounds)

    domain = cast(native.Domain, way.domain.product.kernel)

    def source(x: FixedInput | None, sign: bool) -> native.Source:
        if not x:
            return native.Source(None, sign)
        make = functools.partial(native.Kept, x.polynomials * domain.bytes)
        return native.Source(x.memo.keep((way.key, sign), make), sign)

    def build() -> native.Sums:
        """Only a plan that runs takes memory in a `Fixed`."""
        a, b = map(source, fixed, signed)
        return native.Sums(domain, a, b, remainder.kernel if remainder else None, finishing[1])

    description, kind = way.plan.description, way.plan.kind
    if reach.node is not None:
        description, kind = f"{NAMES[reach.node]} product by {description}", (Method.wrapped, *kind)
    if names := " and ".join(name for name, x in zip("ab", fixed, strict=True) if x):
        description += f", with the spectra of {names} kept"
    if remainder:
        description += f", and each remainder as a {remainder.description}"
    return way.plan.but(description=description, kind=kind, build=build)


@functools.lru_cache(maxsize=256)
def _best_way(
    problem: Problem,
    reach: _Reach,
    finishing: tuple[float, int],
    kept: tuple[bool, bool],
    magnitudes: tuple[int, int] | None,
) -> _Way | None:
    """`finishing` is the seconds and the workspace that each sum takes after its inverse."""
    methods, capacity = problem.methods, capacity_for(problem)
    if magnitudes:
        domains = methods.bounded_domains(*reach, capacity, magnitudes)
    else:
        domains = methods.domains(*reach, capacity, problem.cap(1))

    def ways() -> Iterator[_Way]:
        for x in domains:
            # A lift's scratch depends on the very length, and the size of a transform is in its description.
            sizes = x.bytes, x.scratch, x.scratch and reach.length, reach.node, capacity, magnitudes
            key = "spectra", problem.isa, x.product.description, x.product.kind, bool(x.reduction), sizes
            finished = x._replace(add_inverse=x.add_inverse + finishing[0], scratch=x.scratch + finishing[1])
            yield from (_Way(plan, x, key) for plan in finished.sums(problem, capacity, kept))

    return min(ways(), key=lambda way: way.plan.seconds, default=None)


@functools.lru_cache(maxsize=256)
def _by_coefficients(problem: Problem, wrap: int) -> Plan | None:
    (rows, cols), (m, n) = problem.sharing, problem.sizes
    if problem.summands < 2 or (products := rows * problem.summands * cols) < _FEWEST_IN_A_MATRIX:
        return None
    one = problem._replace(sizes=(rows, problem.summands, cols), batch=1, summands=1, sharing=(1, 1))
    matrices = matrix_candidates(one._replace(obstacle=NO_BORROWING))[0].built()
    each = _SCATTERED * matrices.cost + cutoffs.LEAF_SECONDS
    return matrices.under(
        Method.coefficients,
        description=f"a product of matrices for each two coefficients, by {matrices.description}",
        cost=problem.batch // products * m * n * each,
        build=lambda: native.ByCoefficients(matrices.kernel, wrap),
    )
