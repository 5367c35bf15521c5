"""The word primes that a wide modulus is lifted to, with the memory and time of going there and back."""

import functools
import math
from collections.abc import Callable

import gmpy2

from mulacc._kernels import rings
from mulacc.fields import Field
from mulacc.fields.modular import Modular
from mulacc.planner.costs import Costs, costs_of, cutoffs
from mulacc.planner.costs.isas import isa_costs
from mulacc.planner.plan import Plan, refusal
from mulacc.planner.polynomial.convolvers import lane_bytes, own_roots

MULTI_PRIME = "multi-prime-fft"
# What the two inputs are padded by, at most.
PADDING = 64


class Basis:
    """Lengths are of both inputs together. A group of primes goes into c at once."""

    def __init__(self, costs: Costs, primes: tuple[int, ...]) -> None:
        self.costs, self.word = costs, lane_bytes(primes[0])
        self.fields = [_prime_field(p) for p in primes]

    def bytes(self, length: int, group: int) -> int:
        return (length + PADDING) * ((group + 1) * self.word + 2) + 128

    def group(self, length: int, memory: int) -> int:
        """The least that makes the fewest groups in so many bytes, or 1 if none fits."""
        most = min(rings.LARGEST_GROUP, (memory - self.bytes(length, 0)) // ((length + PADDING) * self.word))
        return -(-len(self.fields) // -(-len(self.fields) // max(most, 1)))

    def moving(self, length: int, outputs: int, group: int) -> float:
        """The seconds to reduce the inputs, and to add so many coefficients to c."""
        count, limb = len(self.fields), isa_costs(self.costs.isa).residue_limb * self.word / 4
        each = count * limb + -(-count // group) * cutoffs.GROUP_LIMB
        return (length + outputs) * self.costs.field.limbs * each * cutoffs.NANOSECOND

    def kernel(
        self, under: Callable[[Field], Plan], group: int, pieces: rings.Pieces, *, wraps: bool
    ) -> rings.WideMultiPrime:
        field, primes = self.costs.field, [x.characteristic for x in self.fields]
        n, whole = field.characteristic, math.prod(primes)
        pairs = zip(primes, map(under, self.fields), strict=True)
        parts = (rings.Prime(plan.kernel, p, pow(whole // p, -1, p), whole // p % n) for p, plan in pairs)
        return rings.WideMultiPrime(field.ring, tuple(parts), whole % n, group, pieces, wraps)


def basis_of(costs: Costs, terms: int, length: int) -> Basis:
    """For sums of so many products, in transforms of this length."""
    bits = (4 * terms * (costs.field.characteristic - 1) ** 2).bit_length()
    return _basis(costs, bits, max(16, (length - 1).bit_length()))


@functools.lru_cache(maxsize=64)
def wide_negacyclic(costs: Costs, size: int, memory: int) -> Plan | None:
    """One product modulo x^size + 1, which only reads its operands. It may state more than `memory`."""
    basis = basis_of(costs, size, 2 * size)

    def under(field: Field) -> Plan:
        convolver = own_roots(costs_of(field, costs.isa))
        assert convolver
        build = functools.partial(convolver.wrapped, size, 1, 2)
        return Plan(
            "fft", convolver.describe(size), convolver.seconds(size), 2 * convolver.bytes(size), build
        )

    if size < cutoffs.SMALLEST_TRANSFORM:
        return None
    first, count = under(basis.fields[0]), len(basis.fields)
    group = basis.group(2 * size, memory - first.workspace)
    return Plan(
        MULTI_PRIME,
        f"{count} primes, each by {first.description}",
        count * (first.cost + cutoffs.WEIGHT_SECONDS) + basis.moving(2 * size, size, group),
        basis.bytes(2 * size, group) + first.workspace,
        lambda: basis.kernel(under, group, rings.Pieces(size, size), wraps=True),
    )


@functools.lru_cache(maxsize=256)
def _prime_field(p: int) -> Modular:
    return Modular.of(p, prime=True)


@functools.lru_cache(maxsize=64)
def _basis(costs: Costs, bits: int, log_length: int) -> Basis:
    """Primes with roots of unity for that length, whose product has more than `bits` bits."""
    for width in isa_costs(costs.isa).lift_bits:
        found, product = [], 1
        for p in range((1 << width) - (1 << log_length) + 1, 1 << width - 2, -(1 << log_length)):
            if gmpy2.is_prime(p):
                found.append(p)
                product *= p
                if product.bit_length() > bits:
                    return Basis(costs, tuple(found))
    raise refusal(f"{MULTI_PRIME} has no primes for a length of 2^{log_length}")
