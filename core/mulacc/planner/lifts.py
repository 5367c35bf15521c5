"""Products that are carried, in the workspace, from a large ring to a smaller one and back."""

import functools
import math
from collections.abc import Callable, Iterator

import gmpy2

from mulacc._kernels import rings
from mulacc.errors import AlgorithmNotApplicable
from mulacc.fields.extension import Extension
from mulacc.fields.modular import Modular
from mulacc.planner.in_place import plan_paper_transform
from mulacc.planner.plan import Plan, Problem
from mulacc.planner.ring_costs import (
    NANOSECOND,
    plane_speed,
)
from mulacc.planner.ring_leaves import ring_polynomial_leaf
from mulacc.planner.word_polynomial import plan_word_polynomial

MULTI_PRIME = "multi-prime-fft"
# No lift pays below this length.
SHORTEST = 48
# The part of the workspace that a lift leaves to the kernels under it, and what rounding may take.
INNER_SHARE = 1 / 4
SLACK_BYTES = 256
# The most primes whose residues wait to be added to c together.
LARGEST_GROUP = 6


class Lift:
    """The lifts of one field that fit one workspace. `room` bounds the sum of a piece's two lengths."""

    def __init__(self, problem: Problem, threads: int, plan_inner: Callable[[Problem], Plan]) -> None:
        self._plan_inner = plan_inner
        self._field, self._isa, self._threads = problem.field, problem.isa, threads
        self._named = problem.algorithm == MULTI_PRIME
        self._each = 18
        if isinstance(self._field, Extension):
            self._each = 2 * (2 * self._field.degree - 1) * self._field.prime_field.element_bytes
        self.cap = problem.cap(threads)
        self.room = max(0, int((self.cap - SLACK_BYTES) * (1 - INNER_SHARE) / self._each))

    def bytes_for(self, length: int) -> int:
        return math.ceil(length * self._each / (1 - INNER_SHARE)) + SLACK_BYTES

    def moving(self, length: int) -> float:
        """The seconds to take so many coefficients to the smaller ring and back."""
        field = self._field
        if isinstance(field, Extension):
            speed = plane_speed(field)
            return length * (speed.read + speed.write) * NANOSECOND
        each = field.limbs * (2 + 10 / self._group(length))
        return length * len(self._primes(length // 2, length - length // 2)) * each * NANOSECOND

    def in_pieces(self, problem: Problem) -> Plan:
        """The best of a few ways to cut the operands evenly."""
        short, long = sorted(problem.sizes)
        cuts = set()
        for room in (self.room, self.room // 2, min(self.room, 8 * short)):
            shorter = _even_piece(short, room // 2)
            cuts.add((_even_piece(long, room - shorter), shorter))
        return self.plan(problem, *min(sorted(cuts), key=lambda cut: self._cost(problem, *cut)))

    def plan(self, problem: Problem, longer: int, shorter: int) -> Plan:
        field = self._field
        fallback = ring_polynomial_leaf(problem._replace(sizes=(longer, shorter), batch=1, summands=1))
        pieces = rings.Pieces(longer, shorter, fallback.kernel, 0 if self._named else min(shorter, SHORTEST))
        inner = list(self._inner_plans(longer, shorter))
        cost, count = self._cost(problem, longer, shorter), _count(problem, longer, shorter)
        cut = f", in {count} pieces" if count > 1 else ""
        if isinstance(field, Extension):
            kernel = rings.Kronecker(field.ring, field.over_prime_field(), inner[0].kernel, pieces)
            description = f"Kronecker substitution into {inner[0].description}{cut}"
            return Plan(kernel, inner[0].algorithm, description, cost, threads=self._threads)
        primes, n = self._primes(longer, shorter), field.characteristic
        product = math.prod(primes)
        native = tuple(
            rings.Prime(plan.kernel, p, pow(product // p, -1, p), product // p % n)
            for plan, p in zip(inner, primes, strict=True)
        )
        return Plan(
            rings.WideMultiPrime(field.ring, native, product % n, self._group(longer + shorter), pieces),
            MULTI_PRIME,
            f"{len(primes)} primes, each by {inner[0].description}{cut}",
            cost,
            threads=self._threads,
        )

    def _cost(self, problem: Problem, longer: int, shorter: int) -> float:
        products = 1 if isinstance(self._field, Extension) else len(self._primes(longer, shorter))
        piece = products * next(self._inner_plans(longer, shorter)).cost + self.moving(longer + shorter)
        return problem.batch * _count(problem, longer, shorter) * piece

    def _inner_plans(self, longer: int, shorter: int) -> Iterator[Plan]:
        field, length = self._field, longer + shorter
        if isinstance(field, Extension):
            sizes = tuple(size * (2 * field.degree - 1) - field.degree + 1 for size in (longer, shorter))
            algorithm = MULTI_PRIME if self._named else "auto"
            yield self._plan_inner(self._inner(field.prime_field, sizes, algorithm, self._each * length))
            return
        # When it is asked for by name, even a short product goes by transforms.
        by_name = self._named and shorter < 1024
        taken = (8 * self._group(length) + 10) * length
        for p in self._primes(longer, shorter):
            inner = self._inner(_prime_field(p), (longer, shorter), "auto", taken)
            yield plan_paper_transform(inner, "tft") if by_name else plan_word_polynomial(inner)

    def _inner(self, field: Modular, sizes: tuple[int, ...], algorithm: str, taken: int) -> Problem:
        left = max(0, self.cap - taken - SLACK_BYTES)
        return Problem(sizes, 1, 1, field, algorithm, None, left, self._threads, None, self._isa)

    def _group(self, length: int) -> int:
        # The inner kernels are fastest with room for two whole transforms.
        spare = self.cap - SLACK_BYTES - 10 * length - (16 << (length - 1).bit_length())
        return max(1, min(LARGEST_GROUP, spare // (8 * length)))

    def _primes(self, longer: int, shorter: int) -> tuple[int, ...]:
        bits = (4 * shorter * (self._field.characteristic - 1) ** 2).bit_length()
        return _fft_primes(bits, max(16, (longer + shorter - 1).bit_length()), self._isa)


def _even_piece(length: int, most: int) -> int:
    return -(-length // -(-length // max(most, 1)))


def _count(problem: Problem, longer: int, shorter: int) -> int:
    return -(-max(problem.sizes) // longer) * -(-min(problem.sizes) // shorter)


@functools.lru_cache(maxsize=256)
def _prime_field(p: int) -> Modular:
    return Modular.of(p, prime=True)


@functools.lru_cache(maxsize=64)
def _fft_primes(bits: int, log_length: int, isa: str) -> tuple[int, ...]:
    """Primes with roots of unity for that length, whose product has more than `bits` bits.

    Without IFMA, 30-bit primes transform more bits in a second, where there are enough of them.
    """
    for width in (50,) if isa == "avx512" else (30, 50):
        found, product = [], 1
        for p in range((1 << width) - (1 << log_length) + 1, 1 << width - 2, -(1 << log_length)):
            if gmpy2.is_prime(p):
                found.append(p)
                product *= p
                if product.bit_length() > bits:
                    return tuple(found)
    raise AlgorithmNotApplicable(f"{MULTI_PRIME} has no primes for a length of 2^{log_length}", "/algorithm")
