"""Products over GF(p^k) with its coefficients apart, as k columns to the transforms of GF(p)."""

import functools
import itertools
from collections.abc import Iterator

from mulacc._kernels import elementwise as native
from mulacc._kernels import transforms
from mulacc.fields.apart import Coefficients
from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan, Problem, methods_of, ranked
from mulacc.planner.polynomial.convolvers import Convolver, own_roots, sizes_up_to
from mulacc.planner.polynomial.domain import Domain, off_stack
from mulacc.planner.polynomial.folding import repeated
from mulacc.planner.strips import product_seconds, strips_of


def _convolver(costs: Costs) -> Convolver | None:
    field = costs.field
    return (
        own_roots(methods_of(field.prime_field, costs.isa).costs) if isinstance(field, Coefficients) else None
    )


@functools.lru_cache(maxsize=256)
def column_domain(costs: Costs, size: int, node: int, capacity: int) -> Domain | None:
    """None unless GF(p) has the roots to take that node down to single values."""
    convolver, field = _convolver(costs), costs.field
    if not convolver or size < 2 * convolver.grain or convolver.own_nodes(size * convolver.grain) <= node:
        return None
    k, column = field.degree, convolver.domains(size, node, 2)[-1]
    moving = k * size * 2 * convolver.speeds.add * cutoffs.NANOSECOND
    forward, inverse = k * column.forward + moving, k * column.add_inverse + moving
    products, spectrum = size * product_seconds(field) + moving, k * convolver.bytes(size)
    product = Plan(
        convolver.algorithm,
        f"{k} columns of coefficients by {convolver.describe(size)}",
        2 * forward + products + inverse + k * cutoffs.LEAF_SECONDS,
        off_stack(2 * spectrum),
        lambda: native.ColumnDomain(strips_of(field, costs.isa), convolver.native, size, node, capacity),
        kind=(Method.coefficients, convolver.method),
    )
    return Domain(product, spectrum, 0, forward, products, inverse)


def column_products(problem: Problem) -> list[Plan]:
    """The fastest for a whole product that only reads a and b, if there is any."""
    if not min(problem.sizes) or not _convolver(problem.costs):
        return []
    alone = ranked(_foldings(problem, problem.cap(1)))
    threads = problem.threads_for(alone[0].cost) if alone else problem.threads
    shared = ranked(_foldings(problem, problem.cap(threads))) if threads > 1 else alone
    return [plan.for_batch(problem, threads) for plan in shared[:1]]


def _foldings(problem: Problem, cap: int) -> Iterator[Plan]:
    """Of the few longest transforms that fit, and of those that take the longer operand in slices."""
    (short, long), costs = sorted(problem.sizes), problem.costs
    domains = ((size, column_domain(costs, size, 0, 1)) for size in sizes_up_to(short + long - 1))
    fitting = [(size, x.product) for size, x in domains if x and x.product.workspace <= cap]
    for size, piece in itertools.islice(fitting, cutoffs.SIZES_TRIED):
        count = -(-(short + long - 1) // size)
        if count <= transforms.MOST_BLOCKS and column_domain(costs, size, count - 1, 1):
            yield _folded(costs, piece, count, short + long)
    for size, piece in fitting:
        if 2 * short <= size < min(long, max(64 * short, cutoffs.SHORT_PRODUCT)):
            yield _sliced(piece, size - short + 1, long)


def _folded(costs: Costs, piece: Plan, count: int, inputs: int) -> Plan:
    cost = count * piece.cost + cutoffs.fresh_memory_seconds(piece.workspace)
    if count == 1:
        return piece.but(cost=cost, build=lambda: piece.kernel)
    convolver, words = _convolver(costs), 2 * inputs * costs.field.degree
    assert convolver
    folds = words * convolver.speeds.multiply_add * cutoffs.NANOSECOND + convolver.streaming_seconds(words)
    return piece.under(
        Method.folding,
        description=f"{count} folded pieces of {piece.description}",
        cost=cost + (count - 1) * folds,
        build=lambda: native.ColumnFolding(piece.kernel, count),
    )


def _sliced(piece: Plan, length: int, long: int) -> Plan:
    whole = repeated(piece, -(-long // length))
    return whole.but(build=lambda: transforms.Sliced(piece.kernel, piece.kernel, length))
