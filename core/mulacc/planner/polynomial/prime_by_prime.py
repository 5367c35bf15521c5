"""Word products under one prime after another, which only read a and b."""

import itertools
from collections.abc import Iterator

from mulacc._kernels import transforms
from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.plan import Plan, counted
from mulacc.planner.polynomial.convolvers import Convolver, aligned, lane_bytes, multi_prime, sizes_up_to
from mulacc.planner.polynomial.folding import halved, repeated


def prime_by_prime(costs: Costs, short: int, long: int, cap: int) -> Iterator[Plan]:
    """For a product too long to hold under all its primes, or whose modulus has no points to fold at."""
    length = short + long - 1
    whole = next(sizes_up_to(length))
    at_once = multi_prime(costs, whole)
    fits = at_once and at_once.pair_bytes(whole) <= max(cap, transforms.FOLDING_STACK_BYTES)
    if fits and (costs.field.characteristic % 2 or length <= cutoffs.SHORT_PRODUCT):
        return
    sizes = itertools.takewhile(lambda size: size >= cutoffs.SMALLEST_TRANSFORM, sizes_up_to(whole // 2))
    yield from itertools.islice(filter(None, (_at_size(costs, size, short, long, cap) for size in sizes)), 3)


def _at_size(costs: Costs, size: int, short: int, long: int, cap: int) -> Plan | None:
    most = min(-(-(short + long - 1) // size), transforms.MOST_PIECES)
    for pieces in range(most, 1, -1):
        convolver = multi_prime(costs, pieces * size // 2, may_centre=False)
        if convolver and pieces <= convolver.own_nodes(size) and _bytes(convolver, size, pieces) <= cap:
            break
    else:
        return None
    m, n, parts = halved(short, long, lambda m, n: m + n - 1 <= pieces * size)
    return repeated(_whole(convolver, size, m, n), parts)


def _bytes(convolver: Convolver, size: int, pieces: int) -> int:
    return (pieces + 1) * size * lane_bytes(convolver.primes[0]) + aligned(pieces * size)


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
