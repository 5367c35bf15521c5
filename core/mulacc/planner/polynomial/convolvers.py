"""The ways to multiply modulo x^size − z over a word modulus, with their memory and their speed."""

import functools
import math
from collections.abc import Iterator

from mulacc._kernels import domains as kernels
from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.costs.isas import SHALLOW_PRIMES, SHALLOW_TERMS, PolynomialSpeeds, isa_costs
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan, aligned, counted
from mulacc.planner.polynomial.domain import Domain, off_stack


class Convolver:
    """A transform under these `primes`, or by the field's own roots if there are none.

    Sizes are powers of two, from `grain` up. Node 0 is x^size − 1 and node 1 is x^size + 1; the field's own
    roots go on to further ones.
    """

    def __init__(self, costs: Costs, primes: tuple[int, ...] = (), centres: bool = False) -> None:
        self.field, self.isa, self.primes, self.centres = costs.field, costs.isa, primes, centres
        self.algorithm, self.count = "multi-prime-fft" if primes else "fft", len(primes) or 1
        # Those of arithmetic in the field itself.
        self.speeds = costs.word_speeds
        self.is_own, self.lane, self.grain, self._reach, self.transform_speeds = self._transform()
        # The complex transform answers to no name: `fft` is refused where the field has no roots.
        self.name = self.algorithm if self.is_own or primes else None
        # What each coefficient takes on its way back from the primes: a term for each, and the quotient's.
        terms = len(primes) + bool(primes)
        self.recombining = terms * self.speeds.multiply_add + len(primes) * self.transform_speeds.multiply_add

    def _transform(self) -> tuple[bool, int, int, int, PolynomialSpeeds]:
        """Whether the roots are the field's own, a lane's bytes, the grain, the longest size, and speeds."""
        moduli = self.primes or (self.field.characteristic,)
        grain = kernels.grain(lane := lane_bytes(moduli[0]))
        reach = grain * min((p - 1) & (1 - p) for p in moduli)
        return not self.primes, lane, grain, reach, isa_costs(self.isa).polynomial(moduli[0])

    @property
    def method(self) -> Method:
        return Method.primes if self.primes else Method.own_roots if self.is_own else Method.complex

    @functools.cached_property
    def native(self) -> kernels.Convolver:
        return kernels.Convolver(
            self.field.ring, crt_of(self.field.characteristic, self.primes), self.centres
        )

    def domains(self, size: int, node: int, capacity: int) -> list[Domain]:
        """At one node: in blocks and, for a sum where the roots allow, down to single values."""

        def product(domain: type[kernels.WordDomain]) -> Plan:
            # The second factor is held under one prime at a time.
            workspace = off_stack(self.bytes(size) + aligned(size * self.lane))
            return Plan(
                self.algorithm,
                self.describe(size),
                whole,
                workspace,
                lambda: domain(self.native, size, node, capacity),
                kind=(self.method,),
            )

        whole = self.seconds(size)
        rest = self.count * size * self.transform_speeds.pointwise * cutoffs.NANOSECOND
        forward = whole - self.seconds(size, 2) + rest * cutoffs.EDGE_SHARE
        multiply_add = rest * (1 - 3 * cutoffs.EDGE_SHARE)
        add_inverse = whole - 2 * forward - multiply_add - cutoffs.LEAF_SECONDS
        blocks = Domain(
            product(kernels.WordDomain), self.bytes(size), 0, forward, multiply_add, add_inverse, self.name
        )
        if capacity == 1 or not self.name or size == self.grain or self.own_nodes(size * self.grain) <= node:
            return [blocks]
        further = multiply_add * cutoffs.DOWN_TO_VALUES
        term, reduction = (self.count * size * x * cutoffs.NANOSECOND for x in self._lazy_speeds())
        values = blocks._replace(
            product=product(kernels.ValueDomain),
            bytes=blocks.bytes + kernels.VALUE_PADDING,
            forward=forward + further,
            multiply_add=term,
            add_inverse=add_inverse + further,
            reduction=reduction,
        )
        return [blocks, values]

    def _lazy_speeds(self) -> tuple[float, float]:
        """A term of a sum of values, and its reduction, which a narrow sum needs too if it fills a word."""
        p = (self.primes or (self.field.characteristic,))[0]
        term, reduction = next(x for bits, x in isa_costs(self.isa).lazy.items() if p < 1 << bits)
        return term + (self.lane == 4) * reduction * p * p / 2**64, reduction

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
        return kernels.pair_bytes(size, self.count, self.lane, lane_bytes(self.field.characteristic))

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

    def _transform(self) -> tuple[bool, int, int, int, PolynomialSpeeds]:
        grain, speeds = kernels.grain(4), self.speeds._replace(**isa_costs(self.isa).complex._asdict())
        return False, 8, grain, grain * kernels.MOST_COMPLEX_BLOCKS, speeds

    @functools.cached_property
    def native(self) -> kernels.Convolver:
        return kernels.Convolver(self.field.ring)

    def describe(self, size: int) -> str:
        return f"{self.isa} complex transforms of size {size}"


def crt_of(modulus: int, primes: tuple[int, ...]) -> kernels.Crt:
    """The constants of `crt.hpp`, for results modulo this."""
    whole = math.prod(primes)
    terms = [kernels.CrtPrime(p, pow(whole // p, -1, p), whole // p % modulus) for p in primes]
    return kernels.Crt(terms, -whole % modulus)


def largest_recovered(primes: tuple[int, ...]) -> int:
    """The greatest magnitude that the kernels recover from its residues, by the bound of `crt.hpp`."""
    return (math.prod(primes) * (120 - len(primes)) - 1) // 240


def lane_bytes(modulus: int) -> int:
    return 4 if modulus <= 1 << 32 else 8


_convolver = functools.lru_cache(maxsize=64)(Convolver)
_complex_convolver = functools.lru_cache(maxsize=64)(ComplexConvolver)


def own_roots(costs: Costs) -> Convolver | None:
    """The transform by the field's own roots, for an odd prime."""
    return _convolver(costs, ()) if costs.field.two_adicity else None


@functools.lru_cache(maxsize=256)
def multi_primes(
    costs: Costs, terms: int, magnitudes: tuple[int, int] | None = None, *, may_centre: bool = True
) -> tuple[Convolver, ...]:
    """The fewest primes of each width that tell apart the sums of so many products, of either sign.

    The factors are any elements, or integers of up to these `magnitudes`.
    """
    n, families = costs.field.characteristic, isa_costs(costs.isa).word_primes
    if terms <= SHALLOW_TERMS:
        families += (SHALLOW_PRIMES,)
    largest = terms * math.prod(magnitudes or (n - 1, n - 1))
    choices = [(_enough(family, largest), False) for family in families]
    if may_centre:
        centred = terms * _largest_centred(n, magnitudes)
        choices += [(_enough(family, centred), True) for family in families if n < min(family)]
    fewest: dict[int, tuple[tuple[int, ...], bool]] = {}
    for primes, centres in sorted(((x, centres) for x, centres in choices if x), key=lambda x: len(x[0])):
        fewest.setdefault(lane_bytes(primes[0]), (primes, centres))
    return tuple(_convolver(costs, *choice) for choice in fewest.values())


def _largest_centred(n: int, magnitudes: tuple[int, int] | None) -> int:
    """The largest product, where each factor counts as the least integer that it equals modulo n."""
    return math.prod(min(x, n // 2) for x in magnitudes or (n, n))


def _enough(primes: tuple[int, ...], bound: int) -> tuple[int, ...] | None:
    """The fewest of these from which the kernels recover any integer up to `bound` in magnitude."""
    firsts = (primes[: i + 1] for i in range(len(primes)))
    return next((x for x in firsts if bound <= largest_recovered(x)), None)


@functools.lru_cache(maxsize=1024)
def convolvers(
    costs: Costs, size: int, summands: int = 1, magnitudes: tuple[int, int] | None = None
) -> tuple[Convolver, ...]:
    """Those that multiply at this size and can sum so many such products, fastest first."""
    found = [own_roots(costs), *multi_primes(costs, size * summands, magnitudes)]
    n = costs.field.characteristic
    norm = size * summands * _largest_centred(n, magnitudes)
    if lane_bytes(n) == 4 and norm <= kernels.largest_complex_norm(summands):
        found.append(_complex_convolver(costs))
    return tuple(sorted((x for x in found if x and x.nodes(size)), key=lambda x: x.seconds(size)))


def fitting(costs: Costs, size: int, room: int) -> Iterator[Convolver]:
    """Of those that can fold two operands in so many bytes: the field's own, and the fastest other."""
    others = 0
    for convolver in convolvers(costs, size):
        if (convolver.is_own or not others) and convolver.pair_bytes(size) <= room:
            others += not convolver.is_own
            yield convolver


def sizes_up_to(length: int) -> Iterator[int]:
    """Powers of two, down from the first that holds `length`."""
    return (1 << bits for bits in range((length - 1).bit_length(), -1, -1))
