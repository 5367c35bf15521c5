"""Word products under one prime after another, which only read a and b."""

import functools
import itertools
from collections.abc import Iterator

from mulacc._kernels import transforms
from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan, aligned, counted
from mulacc.planner.polynomial.convolvers import Convolver, fitting, multi_primes, sizes_up_to
from mulacc.planner.polynomial.folding import halved, repeated


def prime_by_prime(costs: Costs, short: int, long: int, cap: int) -> Iterator[Plan]:
    """For a product too long to hold under all its primes, or whose modulus has no points to fold at."""
    length = short + long - 1
    whole = next(sizes_up_to(length))
    fits = any(not x.is_own for x in fitting(costs, whole, max(cap, transforms.FOLDING_STACK_BYTES)))
    if fits and (costs.field.characteristic % 2 or length <= cutoffs.SHORT_PRODUCT):
        return
    sizes = itertools.takewhile(lambda size: size >= cutoffs.SMALLEST_TRANSFORM, sizes_up_to(whole // 2))
    found = ([*_at_size(costs, size, short, long, cap)] for size in sizes)
    yield from itertools.chain.from_iterable(itertools.islice(filter(None, found), 3))


def _at_size(costs: Costs, size: int, short: int, long: int, cap: int) -> Iterator[Plan]:
    """For each width of primes: the most pieces that can be held at once, and more if they fit in groups."""
    at_once: set[int] = set()  # the widths that have a plan of each kind
    in_groups: set[int] = set()
    most = min(-(-(short + long - 1) // size), transforms.MOST_PIECES)
    for pieces in range(most, 1, -1):
        for convolver, held in _fitting(costs, size, pieces, cap):
            planned = in_groups if held < pieces else at_once
            if convolver.lane not in planned | at_once:
                planned.add(convolver.lane)
                m, n, parts = halved(short, long, functools.partial(_fits, pieces * size))
                yield repeated(_whole(convolver, size, held, m, n), parts)


def _fitting(costs: Costs, size: int, pieces: int, cap: int) -> Iterator[tuple[Convolver, int]]:
    """Primes, and how many pieces the workspace holds under one. Many shares need bits to spare."""
    for margin, shares in (1, range(1, 9)), (8, range(9, transforms.MOST_SHARES + 1)):
        for x in multi_primes(costs, margin * pieces * size // 2, may_centre=False):
            held = min(pieces, (cap - _bytes(x, size, pieces, 0)) // (size * x.lane))
            if held > 0 and pieces <= x.own_nodes(size) and x.count * -(-pieces // held) in shares:
                yield x, held


def _fits(length: int, m: int, n: int) -> bool:
    return m + n - 1 <= length


def _bytes(convolver: Convolver, size: int, pieces: int, held: int) -> int:
    return (min(pieces, held) + 1) * size * convolver.lane + aligned(pieces * size)


def _whole(convolver: Convolver, size: int, held: int, m: int, n: int) -> Plan:
    pieces, count, field = -(-(m + n - 1) // size), len(convolver.primes), convolver.field
    own = convolver.transform_speeds.multiply_add
    # Under each prime, an operand that is longer than a piece is reduced again for each of them.
    term = own * (1 if field.characteristic <= 1 << 32 and convolver.primes[0] < 1 << 32 else 3)
    folding = pieces * sum(x for x in (m, n) if x > size) * term
    groups = -(-pieces // held)
    delivering = (m + n) * (pieces * own + groups * (convolver.speeds.multiply_add + cutoffs.FRACTION))
    seconds = pieces * (convolver.seconds(size) - size * convolver.recombining * cutoffs.NANOSECOND)
    seconds += count * (folding + delivering + (m + n) * cutoffs.ONE_PRIME) * cutoffs.NANOSECOND
    seconds += count * (pieces + 2 * groups) * convolver.streaming_seconds(m + n)
    workspace = _bytes(convolver, size, pieces, held)
    return Plan(
        convolver.algorithm,
        f"{counted(pieces, 'piece')} by {convolver.describe(size)}, one at a time"
        + (f", in {groups} groups" if groups > 1 else ""),
        seconds + cutoffs.fresh_memory_seconds(workspace),
        workspace,
        lambda: transforms.PrimeByPrime(convolver.native, size, pieces, held),
        kind=(Method.prime_by_prime, convolver.method),
    )
