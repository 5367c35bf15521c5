"""Word polynomial plans that only read a and b. Their kernels take operands of any length.

Except for `plan_multi_prime`, each prices one product on one thread.
"""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator

from mulacc._kernels import domains, transforms
from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.costs.cutoffs import SIZES_TRIED, SMALLEST_TRANSFORM, fresh_memory_seconds
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan, Problem, counted, ranked, refusal
from mulacc.planner.polynomial.convolvers import (
    Convolver,
    fitting,
    multi_primes,
    sizes_up_to,
)

Points = tuple[tuple[int, int], ...]

KARATSUBA_LEVELS = transforms.MOST_BLOCKS.bit_length() - 2


def plan_multi_prime(problem: Problem) -> Plan:
    """The whole product in one transform under several primes, whatever roots the field has."""
    m, n = problem.sizes
    size = max(next(sizes_up_to(m + n - 1)), domains.grain(4))
    reaching = [x for x in multi_primes(problem.costs, size // 2) if x.nodes(size)]
    if not reaching:
        raise refusal(f"multi-prime-fft's primes cannot take a product of {m + n - 1} coefficients: use auto")
    plans = {x: _interpolated(x, size, ((0, 1),), m, n).for_batch(problem) for x in reaching}
    if not (m and n):
        return plans[reaching[0]].but(workspace=0)
    if fast := ranked(plan for x, plan in plans.items() if x.pair_bytes(size) <= problem.cap(plan.threads)):
        return fast[0]
    least = min(reaching, key=lambda x: x.pair_bytes(size))
    raise refusal(
        f"multi-prime-fft needs {least.pair_bytes(size)} bytes of workspace for this product, but "
        f"workspace_bytes is {problem.cap(plans[least].threads)}: raise it, or use auto"
    )


def foldings(costs: Costs, short: int, long: int, cap: int) -> Iterator[Plan]:
    """The ways to fold or slide these lengths through `cap` bytes, or through the stack."""
    for convolver, size, is_long in _sizes(costs, short, short + long - 1, cap):
        if 2 * short <= size < long and 2 * convolver.bytes(size) <= cap:
            yield _sliding(convolver, size, short, long)
        if is_long:
            yield from _in_pieces(convolver, size, short, long)


def interpolations(costs: Costs, short: int, long: int, cap: int) -> Iterator[Plan]:
    """Those of `foldings` whose kernel is an `InterpolatedFolding`, and so can be transposed."""
    for convolver, size, is_long in _sizes(costs, short, max(short + long - 1, SMALLEST_TRANSFORM), cap):
        if is_long or 2 * short <= size <= 16 * short:
            yield _at_points(convolver, size, short, long)[0]


def _sizes(costs: Costs, short: int, length: int, cap: int) -> Iterator[tuple[Convolver, int, bool]]:
    """The transforms that fit, longest first, each with whether it is among the few longest."""
    tried: Counter[bool] = Counter()
    room = max(cap, transforms.FOLDING_STACK_BYTES)
    for size in itertools.takewhile(lambda size: size >= SMALLEST_TRANSFORM, sizes_up_to(length)):
        for convolver in fitting(costs, size, room):
            tried[convolver.is_own] += 1
            yield convolver, size, tried[convolver.is_own] <= SIZES_TRIED
        if tried[False] >= SIZES_TRIED and size < 2 * short:
            return


def _in_pieces(convolver: Convolver, size: int, short: int, long: int) -> Iterator[Plan]:
    """By interpolation, and by Toom's or Karatsuba's formula where there are too few points for that."""
    plan, enough_points = _at_points(convolver, size, short, long)
    yield plan
    if not enough_points:
        yield _toom(convolver, size, short, long)
        for levels in range(1, min(KARATSUBA_LEVELS, (2 * long // size).bit_length()) + 1):
            yield _karatsuba(convolver, size, levels, short, long)


def _at_points(convolver: Convolver, size: int, short: int, long: int) -> tuple[Plan, bool]:
    """By interpolation, and whether the modulus has all the points that it could use."""
    wanted = min(-(-(short + long - 1) // size), transforms.MOST_BLOCKS)
    points = coprime_points(convolver, size, wanted, convolver.nodes(size))
    m, n, parts = halved(short, long, lambda m, n: m + n - 1 <= len(points) * size)
    plan = _interpolated(convolver, size, points[: -(-(m + n - 1) // size)], m, n)
    return repeated(plan, parts), len(points) == wanted


def halved(m: int, n: int, fits: Callable[[int, int], bool]) -> tuple[int, int, int]:
    """The lengths once the kernel has halved the longer until they fit, and the number of such products."""
    parts = 1
    while not fits(m, n):
        m, n, parts = min(m, n), -(-max(m, n) // 2), 2 * parts
    return m, n, parts


def repeated(plan: Plan, parts: int) -> Plan:
    if parts == 1:
        return plan
    return plan.under(
        Method.pieces, cost=parts * plan.cost, description=f"{parts} parts, each {plan.description}"
    )


def _interpolated(convolver: Convolver, size: int, points: Points, m: int, n: int) -> Plan:
    count = len(points)
    twisted = sum(twist != 1 for _, twist in points)
    # The first two points are 1 and −1, whose folds only add.
    scaled = (2 * count - 2) * (m + n) + 3 * size * twisted if count > 2 or twisted else (count - 1) * (m + n)
    folds = scaled * convolver.speeds.multiply_add + min(count, 2) * (m + n) * convolver.speeds.add
    # The first level of an operand that leaves half of the transform empty only copies.
    copies = sum(2 * x <= size for x in (m, n)) if count == 1 else 0
    seconds = count * convolver.seconds(size, skipped=copies) + folds * 1e-9
    seconds += twisted * cutoffs.TWIST_SECONDS
    # Operands that need no fold are read for one prime after another, into the same place.
    unfolded = max(m, n) <= size and not twisted
    workspace = _spectra_bytes(convolver, size)
    touched = convolver.bytes(size) * (1 + 1 / convolver.count) if unfolded else workspace
    seconds += fresh_memory_seconds(int(touched)) + count * convolver.streaming_seconds(2 * (m + n))
    pieces = f"{count} folded pieces by " if count > 1 else ""
    return Plan(
        convolver.algorithm,
        pieces + convolver.describe(size),
        seconds,
        workspace,
        lambda: transforms.InterpolatedFolding(convolver.native, size, points),
        kind=(Method.folding, convolver.method) if count > 1 else (convolver.method,),
    )


def _toom(convolver: Convolver, size: int, short: int, long: int) -> Plan:
    modulus, block = convolver.field.characteristic, size // 2
    most = next((x for x in range(2, transforms.MOST_BLOCKS) if modulus % x == 0), transforms.MOST_BLOCKS)
    m, n, parts = halved(short, long, lambda m, n: -(-m // block) + -(-n // block) - 1 <= most)
    count = max(1, -(-m // block) + -(-n // block) - 1)
    folds = 3 * (m + n) * convolver.speeds.multiply_add * 1e-9 + convolver.streaming_seconds(3 * (m + n))
    one = Plan(
        convolver.algorithm,
        f"{counted(count, 'piece')} of toom's formula folded into {convolver.describe(size)}",
        count * (convolver.seconds(size) + folds) + fresh_memory_seconds(convolver.pair_bytes(size)),
        _spectra_bytes(convolver, size),
        lambda: transforms.ToomFolding(convolver.native, size, block, count),
        kind=(Method.toom_folding, convolver.method),
    )
    return repeated(one, parts)


def _karatsuba(convolver: Convolver, size: int, levels: int, short: int, long: int) -> Plan:
    m, n, parts = halved(short, long, lambda m, n: max(m, n) <= size // 2 << levels)
    block = -(-max(m, n) >> levels)
    additions = 2 * block * (4**levels + 5**levels)
    seconds = 3**levels * convolver.seconds(size) + additions * convolver.speeds.add * 1e-9
    one = Plan(
        "karatsuba",
        f"{counted(levels, 'level')} of karatsuba folded into {convolver.describe(size)}",
        seconds + fresh_memory_seconds(convolver.pair_bytes(size)),
        _spectra_bytes(convolver, size),
        lambda: transforms.KaratsubaFolding(convolver.native, size, block, levels),
        kind=(Method.karatsuba_folding, convolver.method),
    )
    return repeated(one, parts)


def _sliding(convolver: Convolver, size: int, short: int, long: int) -> Plan:
    windows = -(-(short + long - 1) // (size - short + 1))
    return Plan(
        convolver.algorithm,
        f"{windows} sliding windows by {convolver.describe(size)}",
        (windows + 0.4) * convolver.seconds(size, 2) + fresh_memory_seconds(2 * convolver.bytes(size)),
        2 * convolver.bytes(size),
        lambda: transforms.Sliding(convolver.native, size),
        kind=(Method.sliding, convolver.method),
    )


def _spectra_bytes(convolver: Convolver, size: int) -> int:
    """The workspace of a fold's two operands. Small ones are on the stack."""
    both = convolver.pair_bytes(size)
    return both if both > transforms.FOLDING_STACK_BYTES else 0


@functools.lru_cache(maxsize=32)
def coprime_points(convolver: Convolver, size: int, wanted: int, nodes: int) -> Points:
    """Up to `wanted` pairs of a node and a twist, whose moduli x^size − ζ are pairwise coprime."""
    field, modulus = convolver.field, convolver.field.characteristic
    if wanted <= nodes and (modulus % 2 or wanted == 1):
        return tuple((node, 1) for node in range(wanted))
    points: dict[int, tuple[int, int]] = {}
    for twist, node in itertools.product(range(1, wanted + 8), range(min(nodes, 2))):
        zeta = (-1) ** node * pow(twist, size, modulus) % modulus
        apart = field.is_field or all(math.gcd(zeta - other, modulus) == 1 for other in points)
        if apart and math.gcd(twist, modulus) == 1:
            points.setdefault(zeta, (node, twist))
        if len(points) == wanted:
            break
    return tuple(points.values())
