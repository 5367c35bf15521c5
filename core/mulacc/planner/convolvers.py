"""The ways to multiply modulo x^size − z over a word modulus, with their memory and their speed."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass

from mulacc._kernels import transforms
from mulacc.fields import Field
from mulacc.planner import cutoffs
from mulacc.planner.estimate import counted

# The largest primes of the forms k·2^23 + 1 below 2^30, and k·2^32 + 1 below 2^50. The second need IFMA.
NARROW_PRIMES = (998244353, 897581057, 880803841, 754974721, 645922817, 595591169)
WIDE_PRIMES = (1125844072267777, 1125818302464001, 1125809712529409, 1125629323902977)


@dataclass(frozen=True)
class Convolver:
    """A transform under these `primes`, or by the field's own roots if there are none.

    Sizes are powers of two, from `grain` up. Node 0 is x^size − 1 and node 1 is x^size + 1; the field's own
    roots go on to further ones.
    """

    field: Field
    isa: str
    primes: tuple[int, ...]

    @functools.cached_property
    def native(self) -> transforms.Convolver:
        return transforms.Convolver(self.field.ring, self.primes)

    @functools.cached_property
    def moduli(self) -> tuple[int, ...]:
        return self.primes or (self.field.characteristic,)

    @functools.cached_property
    def grain(self) -> int:
        return transforms.grain(lane_bytes(self.moduli[0]))

    @functools.cached_property
    def speeds(self) -> cutoffs.Speeds:
        """Of arithmetic in the field itself."""
        return cutoffs.word_speeds(self.isa, self.field.characteristic)

    @functools.cached_property
    def _reach(self) -> int:
        return self.grain * min((p - 1) & (1 - p) for p in self.moduli)

    @functools.cached_property
    def _transform_speeds(self) -> cutoffs.Speeds:
        return cutoffs.word_speeds(self.isa, self.moduli[0])

    def nodes(self, size: int) -> int:
        """How many nodes of this size there are roots for."""
        if size < self.grain:
            return 0
        return min(2, self._reach // size) if self.primes else self._reach // size

    def bytes(self, size: int) -> int:
        """The workspace that one operand takes."""
        return -(-size * lane_bytes(self.moduli[0]) * len(self.moduli) // 64) * 64

    def seconds(self, size: int, transforms_done: int = 3) -> float:
        """One product, with its way in and out."""
        own, count = self._transform_speeds, len(self.moduli)
        levels = (size // self.grain).bit_length() - 1
        each = own.level * levels * transforms_done / 3 + own.pointwise
        recombining = len(self.primes) * (self.speeds.multiply_add + own.multiply_add * (count + 3) / 2)
        # Both operands under one prime, on their way down and back.
        waiting = 2 * count * _streaming_seconds(2 * size * lane_bytes(self.moduli[0]))
        return 2 * count * cutoffs.LEAF_SECONDS + size * (count * each + recombining) * 1e-9 + waiting

    def streaming_seconds(self, coefficients: int) -> float:
        """What one pass over operands of this total length waits for memory."""
        return _streaming_seconds(coefficients * lane_bytes(self.field.characteristic))

    def describe(self, size: int) -> str:
        primes = f" under {counted(len(self.primes), 'prime')}" if self.primes else ""
        return f"{self.isa} transforms of size {size}{primes}"


def _streaming_seconds(size: int) -> float:
    return size * cutoffs.STREAMED_BYTE_SECONDS if size > cutoffs.CACHED_POLYNOMIAL_BYTES else 0


def lane_bytes(modulus: int) -> int:
    return 4 if modulus <= 1 << 32 else 8


_convolver = functools.lru_cache(maxsize=64)(Convolver)


def own_roots(field: Field, isa: str) -> Convolver | None:
    """The transform by the field's own roots, for an odd prime."""
    return _convolver(field, isa, ()) if field.two_adicity else None


@functools.lru_cache(maxsize=256)
def multi_prime(field: Field, isa: str, terms: int) -> Convolver | None:
    """The fastest primes that tell apart the sums of so many products of residues, of either sign."""
    bound = terms * (field.characteristic - 1) ** 2
    families = (NARROW_PRIMES, WIDE_PRIMES) if isa == "avx512" else (NARROW_PRIMES,)
    choices = [_convolver(field, isa, primes) for family in families if (primes := _enough(family, bound))]
    return min(choices, key=lambda convolver: convolver.seconds(1 << 16), default=None)


def _enough(primes: tuple[int, ...], bound: int) -> tuple[int, ...] | None:
    """The fewest of these from which the kernels recover any integer up to `bound` in magnitude."""
    counts = (i + 1 for i, last in enumerate(primes) if bound < math.prod(primes[:i]) * (last // 2))
    return next((primes[:count] for count in counts), None)


def convolvers(field: Field, isa: str, size: int, terms: int) -> Iterator[Convolver]:
    """Those that multiply at this size, where a coefficient sums at most `terms` products."""
    for convolver in (own_roots(field, isa), multi_prime(field, isa, terms)):
        if convolver and convolver.nodes(size):
            yield convolver


def sizes_up_to(length: int) -> Iterator[int]:
    """Powers of two, down from the first that holds `length`."""
    return (1 << bits for bits in range((length - 1).bit_length(), -1, -1))


def fresh_memory_seconds(workspace: int) -> float:
    return workspace * cutoffs.FRESH_BYTE_SECONDS if workspace > cutoffs.KEPT_WORKSPACE else 0
