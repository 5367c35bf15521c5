"""The domains of words and of the rings that are lifted to them, and the plans that are made of a domain."""

import functools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from mulacc._kernels import domains as native
from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan, Problem, methods_of
from mulacc.planner.polynomial import extensions
from mulacc.planner.polynomial.basis import MULTI_PRIME, basis_of
from mulacc.planner.polynomial.convolvers import convolvers, own_roots
from mulacc.planner.polynomial.domain import Domain, Lifting

if TYPE_CHECKING:
    from mulacc.planner.rings import RingMethods


def negacyclic(methods: "RingMethods", size: int, memory: int) -> Plan | None:
    """One product modulo x^size + 1, if any transform reaches it. It may state more than `memory`."""
    plans = (domain.product for domain in methods.domains(size, 1, 1, memory))
    return min(plans, key=lambda plan: max(plan.workspace, memory), default=None)


def capacity_for(problem: Problem) -> int:
    return max(min(problem.summands, cutoffs.MOST_SUMMED), 1)


def summed_batches(problem: Problem) -> list[Plan]:
    """For a batch of whole products: those that reuse spectra, and sum them before one inverse."""
    if problem.batch <= 1:
        return []
    capacity = capacity_for(problem)
    found = problem.methods.domains(sum(problem.sizes) - 1, None, capacity, problem.cap(1))
    return [plan for domain in found for plan in domain.sums(problem, capacity)]


def transform_size(length: int) -> int:
    return 1 << (length - 1).bit_length()


@functools.lru_cache(maxsize=256)
def word_domains(
    costs: Costs, size: int, node: int, capacity: int, magnitudes: tuple[int, int] | None = None
) -> tuple[Domain, ...]:
    reaching = (x for x in convolvers(costs, size, capacity, magnitudes) if node < x.nodes(size))
    found = [domain for x in reaching for domain in x.domains(size, node, capacity)]
    p, has_roots = costs.field.characteristic, (node + 1) * size <= 2 << costs.field.two_adicity
    if has_roots and p < 1 << 16 and native.takes_short_lanes(p, size):
        found.insert(0, _in_short_lanes(costs, size, node))
    return tuple(found)


def _in_short_lanes(costs: Costs, size: int, node: int) -> Domain:
    speeds = costs.word_speeds
    each = size * (speeds.level * (size.bit_length() - 4) + speeds.pointwise) / cutoffs.SHORT_LANES_GAIN
    cost, description = each * cutoffs.NANOSECOND, f"{costs.isa} transforms of size {size} in 16-bit lanes"
    product = Plan(
        "fft",
        description,
        cost,
        0,
        lambda: native.short_ntt(costs.field.ring, size, node),
        kind=(Method.short_lanes,),
    )
    return Domain(product, 2 * size, 0, 0.28 * cost, 0.1 * cost, 0.3 * cost, "fft")


def of_residues(costs: Costs, length: int, node: int | None, capacity: int, memory: int) -> Iterator[Domain]:
    size, inputs = transform_size(length), _inputs(length, node)
    basis = basis_of(costs, size * capacity, 2 * size)

    def under(kind: int, part: int) -> Domain:
        return kinds(part)[kind]

    def kinds(part: int) -> list[Domain]:
        convolver = own_roots(methods_of(basis.fields[part], costs.isa).costs)
        assert convolver
        return convolver.domains(size, node or 0, capacity)

    for kind, first in enumerate(kinds(0)):
        lifting = basis.lifting(inputs, length, memory - first.product.workspace)
        domain = _lifted(lifting, functools.partial(under, kind), length, capacity)
        yield domain._replace(product=domain.product.but(algorithm=MULTI_PRIME))


def of_extension(costs: Costs, length: int, node: int | None, capacity: int, memory: int) -> Iterator[Domain]:
    prime, inputs = methods_of(extensions.extension_of(costs).prime_field, costs.isa), _inputs(length, node)

    def over(lifting: Lifting, inner: Domain) -> Domain:
        return _lifted(lifting, lambda _: inner, length, capacity)

    if extensions.has_points(costs):
        for inner in prime.domains(length, node, capacity, memory // 2):
            yield over(extensions.at_points(costs, inputs, length, memory - inner.product.workspace), inner)
    if node is None:
        for inner in prime.domains((2 * costs.field.degree - 1) * length, None, capacity, memory // 2):
            yield over(extensions.kronecker(costs, inputs), inner)


def _inputs(length: int, node: int | None) -> int:
    """The most coefficients that two factors have between them."""
    return length + 1 if node is None else 2 * length


def _lifted(lifting: Lifting, under: Callable[[int], Domain], length: int, capacity: int) -> Domain:
    """The first part's domain prices them all."""
    first, parts = under(0), lifting.parts

    def build() -> native.LiftedDomain:
        kernels = tuple(under(part).product.kernel for part in range(parts))
        return native.LiftedDomain(lifting.build(), kernels, lifting.group, length, capacity)

    return Domain(
        lifting.over(first.product, build),
        parts * first.bytes,
        lifting.bytes + first.scratch,
        parts * first.forward + lifting.split / 2,
        parts * first.multiply_add,
        parts * first.add_inverse + lifting.join,
        reduction=parts * first.reduction,
    )
