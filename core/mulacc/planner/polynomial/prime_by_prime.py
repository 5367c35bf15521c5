"""Word products under one prime after another, which only read a and b."""

import functools
import itertools
from collections.abc import Iterator

from mulacc._kernels import transforms
from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.plan import Plan, counted
from mulacc.planner.polynomial.convolvers import Convolver, aligned, fitting, multi_primes, sizes_up_to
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
    """For each width of primes, in the most pieces that fit."""
    lanes: set[int] = set()
    for pieces in range(min(-(-(short + long - 1) // size), transforms.MOST_PIECES), 1, -1):
        for x in multi_primes(costs, pieces * size // 2, may_centre=False):
            if x.lane not in lanes and pieces <= x.own_nodes(size) and _bytes(x, size, pieces) <= cap:
                lanes.add(x.lane)
                m, n, parts = halved(short, long, functools.partial(_fits, pieces * size))
                yield repeated(_whole(x, size, m, n), parts)


def _fits(length: int, m: int, n: int) -> bool:
    return m + n - 1 <= length


def _bytes(convolver: Convolver, size: int, pieces: int) -> int:
    return (pieces + 1) * size * convolver.lane + aligned(pieces * size)


def _whole(convolver: Convolver, size: int, m: int, n: int) -> Plan:
    pieces, count, field = -(-(m + n - 1) // size), len(convolver.primes), convolver.field
    own = convolver.transform_speeds.multiply_add
    # Under each prime, an operand that is longer than a piece is reduced again for each of them.
    term = own * (1 if field.characteristic <= 1 << 32 and convolver.primes[0] < 1 << 32 else 3)
    folding = pieces * sum(x for x in (m, n) if x > size) * term
    delivering = (m + n) * (pieces * own + convolver.speeds.multiply_add + cutoffs.FRACTION)
    seconds = pieces * (convolver.seconds(size) - size * convolver.recombining * cutoffs.NANOSECOND)
    seconds += count * (folding + delivering) * cutoffs.NANOSECOND
    seconds += count * (pieces + 2) * convolver.streaming_seconds(m + n)
    workspace = _bytes(convolver, size, pieces)
    return Plan(
        convolver.algorithm,
        f"{counted(pieces, 'piece')} by {convolver.describe(size)}, one at a time",
        seconds + cutoffs.fresh_memory_seconds(workspace),
        workspace,
        lambda: transforms.PrimeByPrime(field.ring, convolver.primes, size, pieces),
    )
