"""Folded pieces of operands that are first evaluated where they lie: c always, and a and b if they may be."""

import itertools
from collections.abc import Iterator

from mulacc._kernels import transforms
from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.costs.isas import isa_costs
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan
from mulacc.planner.polynomial.convolvers import Convolver, fitting, sizes_up_to
from mulacc.planner.polynomial.folding import coprime_points, halved, repeated


def evaluations(costs: Costs, short: int, long: int, cap: int, *, borrows: bool) -> Iterator[Plan]:
    """In the longest transforms that fit. One that `borrows` takes the whole product, even a square."""
    if costs.field.characteristic % 2 == 0:
        return
    sizes = sizes_up_to((short + long) // (4 * cutoffs.FEWEST_EVALUATED_ROWS) + 1)
    usable = (
        (convolver, size)
        for size in itertools.takewhile(lambda size: size >= cutoffs.SMALLEST_EVALUATED, sizes)
        for convolver in fitting(costs, size, cap)
        if convolver.nodes(size) > 1
    )
    for convolver, size in itertools.islice(usable, 2):
        yield from _at_size(convolver, size, short, long, cap, borrows)


def _at_size(
    convolver: Convolver, size: int, short: int, long: int, cap: int, borrows: bool
) -> Iterator[Plan]:
    row = 2 * size
    wanted = -(-(short + long - 1) // row)
    if borrows and (wanted > transforms.MOST_ROWS or long // row < transforms.FEWEST_BORROWED_ROWS):
        return
    points = coprime_points(convolver, row, min(wanted, transforms.MOST_ROWS), 1)
    m, n, parts = halved(short, long, lambda m, n: m + n - 1 <= len(points) * row)
    twists = [twist for _, twist in points[: -(-(m + n - 1) // row)]]
    workspace = max(convolver.pair_bytes(size), transforms.mixing_bytes(len(twists)))
    if len(twists) < cutoffs.FEWEST_EVALUATED_ROWS or workspace > cap or (borrows and parts > 1):
        return
    one = Plan(
        convolver.algorithm,
        f"{2 * len(twists)} pieces of {'a, b and c' if borrows else 'c'}, evaluated in place, by "
        + convolver.describe(size),
        _seconds(convolver, size, len(twists), (m, n), borrows) + cutoffs.fresh_memory_seconds(workspace),
        workspace,
        lambda: transforms.EvaluatedFolding(convolver.native, size, twists, borrows),
        writes_inputs=borrows,
        kind=(Method.evaluated, convolver.method),
    )
    yield repeated(one, parts)


def _seconds(convolver: Convolver, size: int, count: int, lengths: tuple[int, int], borrows: bool) -> float:
    speeds, row = convolver.speeds, 2 * size
    # A term takes so many products of 32 bits, and the classical product modulo a narrow word takes one.
    products = transforms.mixing_products((convolver.field.characteristic - 1).bit_length())
    multiplier = cutoffs.MIXED_PRODUCT * isa_costs(convolver.isa).polynomials[30].classical

    def mixing(rows: int, terms: float) -> float:
        return rows * row * multiplier * (terms * products + cutoffs.MIXED_OUTPUT)

    # Each piece twists three operands, and adds to two blocks of c.
    nanoseconds, waiting = 2 * mixing(count, count) + 10 * count * size * speeds.multiply_add, 0.0
    for length in lengths:
        if borrows and (whole := length // row) >= transforms.FEWEST_BORROWED_ROWS:
            groups = -(-count // whole)
            nanoseconds += (groups + 1) * mixing(-(-count // groups), length / row)
            nanoseconds += 2 * count * row * speeds.multiply_add
        else:
            nanoseconds += 2 * count * length * cutoffs.GATHERED_SHARE * speeds.multiply_add
            waiting += 2 * count * convolver.streaming_seconds(length)
    each = convolver.seconds(size) + cutoffs.TWIST_SECONDS
    return 2 * count * each + nanoseconds * cutoffs.NANOSECOND + waiting
