"""The ways to multiply modulo x^size − z over a word modulus, with their memory and their speed."""

import functools
import math
from collections.abc import Iterator

from mulacc._kernels import remainder, transforms
from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.costs.isas import SHALLOW_PRIMES, SHALLOW_TERMS, isa_costs
from mulacc.planner.plan import Plan, counted


class Convolver:
    """A transform under these `primes`, or by the field's own roots if there are none.

    Sizes are powers of two, from `grain` up. Node 0 is x^size − 1 and node 1 is x^size + 1; the field's own
    roots go on to further ones.
    """

    def __init__(self, costs: Costs, primes: tuple[int, ...], centres: bool = False) -> None:
        self.field, self.isa, self.primes, self.centres = costs.field, costs.isa, primes, centres
        self.algorithm = "multi-prime-fft" if primes else "fft"
        moduli = primes or (self.field.characteristic,)
        self.is_own, self.count, self.lane = not primes, len(moduli), lane_bytes(moduli[0])
        self.grain = transforms.grain(self.lane)
        # Of arithmetic in the field itself, and in the transforms.
        self.speeds = costs.word_speeds
        self.transform_speeds = isa_costs(self.isa).polynomial(moduli[0])
        # What each coefficient takes on its way back from the primes.
        own = self.transform_speeds.multiply_add
        self.recombining = len(primes) * (self.speeds.multiply_add + own * (len(primes) + 3) / 2)
        self._reach = self.grain * min((p - 1) & (1 - p) for p in moduli)

    @functools.cached_property
    def native(self) -> transforms.Convolver:
        return transforms.Convolver(self.field.ring, self.primes, self.centres)

    def wrapped(self, size: int, node: int, spectra: int) -> remainder.Wrapped:
        """The kernel of a product at one node, which keeps so many transformed operands and sums."""
        return remainder.Wrapped(self.native, size, node, spectra)

    def nodes(self, size: int) -> int:
        """How many nodes of this size there are roots for."""
        return self.own_nodes(size) if self.is_own else min(2, self.own_nodes(size))

    def own_nodes(self, size: int) -> int:
        """The same under each prime by itself."""
        return self._reach // size if size >= self.grain else 0

    def bytes(self, size: int) -> int:
        """The workspace that one operand takes."""
        return aligned(size * self.lane * self.count)

    def pair_bytes(self, size: int) -> int:
        """And two that are folded, of which the second may wait as plain words, to go under each prime."""
        words = aligned(size * lane_bytes(self.field.characteristic)) + aligned(size * self.lane)
        return self.bytes(size) + min(self.bytes(size), words)

    def seconds(self, size: int, transforms_done: int = 3, skipped: int = 0) -> float:
        """One product, with its way in and out, less so many levels of one transform."""
        own, count = self.transform_speeds, self.count
        levels = (size // self.grain).bit_length() - 1
        each = own.level * max(levels * transforms_done - skipped, 0) / 3 + own.pointwise
        # Both operands under one prime, on their way down and back.
        waiting = 2 * count * cutoffs.waiting_seconds(2 * size * self.lane)
        return 2 * count * cutoffs.LEAF_SECONDS + size * (count * each + self.recombining) * 1e-9 + waiting

    def streaming_seconds(self, coefficients: int) -> float:
        """What one pass over operands of this total length waits for memory."""
        return cutoffs.waiting_seconds(coefficients * lane_bytes(self.field.characteristic))

    def describe(self, size: int) -> str:
        primes = f" under {counted(len(self.primes), 'prime')}" if self.primes else ""
        return f"{self.isa} transforms of size {size}{primes}"


class ComplexConvolver(Convolver):
    """A transform in doubles, for a modulus so small that rounding its results makes them exact."""

    def __init__(self, costs: Costs) -> None:
        super().__init__(costs, ())
        self.is_own, self.lane, self.grain = False, 8, transforms.grain(4)
        self.transform_speeds = self.speeds._replace(**isa_costs(self.isa).complex._asdict())
        self._reach = self.grain * transforms.MOST_COMPLEX_BLOCKS

    @functools.cached_property
    def native(self) -> transforms.Convolver:
        return transforms.Convolver(self.field.ring)

    def describe(self, size: int) -> str:
        return f"{self.isa} complex transforms of size {size}"


def aligned(size: int) -> int:
    """What so many bytes take from the workspace."""
    return size + -size % 64


def lane_bytes(modulus: int) -> int:
    return 4 if modulus <= 1 << 32 else 8


_convolver = functools.lru_cache(maxsize=64)(Convolver)
_complex_convolver = functools.lru_cache(maxsize=64)(ComplexConvolver)


def own_roots(costs: Costs) -> Convolver | None:
    """The transform by the field's own roots, for an odd prime."""
    return _convolver(costs, ()) if costs.word_transforms and costs.field.two_adicity else None


@functools.lru_cache(maxsize=256)
def multi_primes(costs: Costs, terms: int, *, may_centre: bool = True) -> tuple[Convolver, ...]:
    """The fewest primes of each width that tell apart the sums of so many products, of either sign."""
    n, families = costs.field.characteristic, isa_costs(costs.isa).word_primes
    if terms <= SHALLOW_TERMS:
        families += (SHALLOW_PRIMES,)
    choices = [(_enough(family, terms * (n - 1) ** 2), False) for family in families]
    if may_centre:
        choices += [(_enough(family, terms * (n // 2) ** 2), True) for family in families if n < min(family)]
    fewest: dict[int, tuple[tuple[int, ...], bool]] = {}
    for primes, centres in sorted(((x, centres) for x, centres in choices if x), key=lambda x: len(x[0])):
        fewest.setdefault(lane_bytes(primes[0]), (primes, centres))
    return tuple(_convolver(costs, *choice) for choice in fewest.values())


def _enough(primes: tuple[int, ...], bound: int) -> tuple[int, ...] | None:
    """The fewest of these from which the kernels recover any integer up to `bound` in magnitude."""
    counts = (i + 1 for i, last in enumerate(primes) if bound < math.prod(primes[:i]) * (last // 2))
    return next((primes[:count] for count in counts), None)


@functools.lru_cache(maxsize=1024)
def convolvers(costs: Costs, size: int, summands: int = 1) -> tuple[Convolver, ...]:
    """Those that multiply at this size and can sum so many such products, fastest first."""
    found = [own_roots(costs), *multi_primes(costs, size * summands)]
    if size * summands * (costs.field.characteristic // 2) ** 2 <= transforms.largest_complex_norm(summands):
        found.append(_complex_convolver(costs))
    return tuple(sorted((x for x in found if x and x.nodes(size)), key=lambda x: x.seconds(size)))


def fitting(costs: Costs, size: int, room: int) -> Iterator[Convolver]:
    """Of those that can fold two operands in so many bytes: the field's own, and the fastest other."""
    others = 0
    for convolver in convolvers(costs, size):
        if (convolver.is_own or not others) and convolver.pair_bytes(size) <= room:
            others += not convolver.is_own
            yield convolver


def negacyclic(costs: Costs, size: int, memory: float = math.inf) -> Plan | None:
    """One product modulo x^size + 1, if any transform reaches it. It may state more than `memory`."""
    return min(_negacyclic(costs, size), key=lambda plan: max(plan.workspace, memory), default=None)


@functools.lru_cache(maxsize=256)
def _negacyclic(costs: Costs, size: int) -> tuple[Plan, ...]:
    """One factor is held under all the primes, and the other under one at a time."""
    return tuple(
        Plan(
            x.algorithm,
            x.describe(size),
            x.seconds(size),
            x.bytes(size) + aligned(size * x.lane),
            functools.partial(x.wrapped, size, 1, 2),
        )
        for x in convolvers(costs, size)
        if x.nodes(size) > 1
    )


def sizes_up_to(length: int) -> Iterator[int]:
    """Powers of two, down from the first that holds `length`."""
    return (1 << bits for bits in range((length - 1).bit_length(), -1, -1))
