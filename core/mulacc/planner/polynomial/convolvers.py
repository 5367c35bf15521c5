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
        self.moduli = primes or (self.field.characteristic,)
        self._lane = lane_bytes(self.moduli[0])
        self.grain = transforms.grain(self._lane)
        # Of arithmetic in the field itself, and in the transforms.
        self.speeds = costs.word_speeds
        self.transform_speeds = isa_costs(self.isa).polynomial(self.moduli[0])
        # What each coefficient takes on its way back from the primes.
        own = self.transform_speeds.multiply_add
        self.recombining = len(primes) * (self.speeds.multiply_add + own * (len(primes) + 3) / 2)
        self._reach = self.grain * min((p - 1) & (1 - p) for p in self.moduli)

    @functools.cached_property
    def native(self) -> transforms.Convolver:
        return transforms.Convolver(self.field.ring, self.primes, self.centres)

    def wrapped(self, size: int, node: int, spectra: int) -> remainder.Wrapped:
        """The kernel of a product at one node, which keeps so many transformed operands and sums."""
        return remainder.Wrapped(self.native, size, node, spectra)

    def nodes(self, size: int) -> int:
        """How many nodes of this size there are roots for."""
        return min(2, self.own_nodes(size)) if self.primes else self.own_nodes(size)

    def own_nodes(self, size: int) -> int:
        """The same under each prime by itself."""
        return self._reach // size if size >= self.grain else 0

    def bytes(self, size: int) -> int:
        """The workspace that one operand takes."""
        return aligned(size * self._lane * len(self.moduli))

    def pair_bytes(self, size: int) -> int:
        """And two that are folded, of which the second may wait as plain words, to go under each prime."""
        words = aligned(size * lane_bytes(self.field.characteristic)) + aligned(size * self._lane)
        return self.bytes(size) + min(self.bytes(size), words)

    def seconds(self, size: int, transforms_done: int = 3, skipped: int = 0) -> float:
        """One product, with its way in and out, less so many levels of one transform."""
        own, count = self.transform_speeds, len(self.moduli)
        levels = (size // self.grain).bit_length() - 1
        each = own.level * max(levels * transforms_done - skipped, 0) / 3 + own.pointwise
        # Both operands under one prime, on their way down and back.
        waiting = 2 * count * cutoffs.waiting_seconds(2 * size * self._lane)
        return 2 * count * cutoffs.LEAF_SECONDS + size * (count * each + self.recombining) * 1e-9 + waiting

    def streaming_seconds(self, coefficients: int) -> float:
        """What one pass over operands of this total length waits for memory."""
        return cutoffs.waiting_seconds(coefficients * lane_bytes(self.field.characteristic))

    def describe(self, size: int) -> str:
        primes = f" under {counted(len(self.primes), 'prime')}" if self.primes else ""
        return f"{self.isa} transforms of size {size}{primes}"


def aligned(size: int) -> int:
    """What so many bytes take from the workspace."""
    return size + -size % 64


def lane_bytes(modulus: int) -> int:
    return 4 if modulus <= 1 << 32 else 8


_convolver = functools.lru_cache(maxsize=64)(Convolver)


def own_roots(costs: Costs) -> Convolver | None:
    """The transform by the field's own roots, for an odd prime."""
    return _convolver(costs, ()) if costs.word_transforms and costs.field.two_adicity else None


@functools.lru_cache(maxsize=256)
def multi_prime(costs: Costs, terms: int, *, may_centre: bool = True) -> Convolver | None:
    """The fastest primes that tell apart the sums of so many products of residues, of either sign."""
    bound = terms * (costs.field.characteristic - 1) ** 2
    n, families = costs.field.characteristic, isa_costs(costs.isa).word_primes
    if terms <= SHALLOW_TERMS:
        families += (SHALLOW_PRIMES,)
    enough = [primes for family in families if (primes := _enough(family, bound))]
    choices = [_convolver(costs, primes) for primes in enough]
    if may_centre:
        fewer = (_enough(family, terms * (n // 2) ** 2) for family in families if n < min(family))
        choices += [_convolver(costs, primes, True) for primes in fewer if primes and primes not in enough]
    return min(choices, key=lambda convolver: convolver.seconds(1 << 16), default=None)


def _enough(primes: tuple[int, ...], bound: int) -> tuple[int, ...] | None:
    """The fewest of these from which the kernels recover any integer up to `bound` in magnitude."""
    counts = (i + 1 for i, last in enumerate(primes) if bound < math.prod(primes[:i]) * (last // 2))
    return next((primes[:count] for count in counts), None)


def convolvers(costs: Costs, size: int, terms: int) -> Iterator[Convolver]:
    """Those that multiply at this size, where a coefficient sums at most `terms` products."""
    for convolver in (own_roots(costs), multi_prime(costs, terms)):
        if convolver and convolver.nodes(size):
            yield convolver


@functools.lru_cache(maxsize=256)
def negacyclic(costs: Costs, size: int) -> Plan | None:
    """One product modulo x^size + 1, if any transform reaches it."""
    reaching = [x for x in convolvers(costs, size, size) if x.nodes(size) > 1]
    if not reaching:
        return None
    best = min(reaching, key=lambda convolver: convolver.seconds(size))
    # One factor is held under all the primes, and the other under one at a time.
    workspace = best.bytes(size) + aligned(size * lane_bytes(best.moduli[0]))
    build = functools.partial(best.wrapped, size, 1, 2)
    return Plan(best.algorithm, best.describe(size), best.seconds(size), workspace, build)


def sizes_up_to(length: int) -> Iterator[int]:
    """Powers of two, down from the first that holds `length`."""
    return (1 << bits for bits in range((length - 1).bit_length(), -1, -1))
