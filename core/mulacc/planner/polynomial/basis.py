"""The word primes that a wide modulus is lifted to, with the memory and time of going there and back."""

import functools

import gmpy2

from mulacc._kernels import domains as native
from mulacc.fields.modular import Modular
from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.costs.isas import isa_costs
from mulacc.planner.kinds import Method
from mulacc.planner.plan import aligned, refusal
from mulacc.planner.polynomial.convolvers import crt_of, lane_bytes
from mulacc.planner.polynomial.domain import Lifting

MULTI_PRIME = "multi-prime-fft"
# What the two inputs are padded by, at most.
PADDING = 64


class Basis:
    def __init__(self, costs: Costs, primes: tuple[int, ...]) -> None:
        self.costs, self.primes, self.word = costs, primes, lane_bytes(primes[0])
        self.fields = [_prime_field(p) for p in primes]

    def lifting(self, inputs: int, outputs: int, memory: int) -> Lifting:
        """For factors of this length together, in the fewest groups that fit `memory`, or else one by one."""
        field, count = self.costs.field, len(self.primes)
        row, carry = (inputs + PADDING) * self.word, 2 * inputs + 128
        groups = -(-count // max(1, min(native.LARGEST_GROUP, (memory - carry - 64) // row - 1)))
        group, limb = -(-count // groups), isa_costs(self.costs.isa).residue_limb * self.word / 4
        each = field.limbs * (count * limb + groups * cutoffs.GROUP_LIMB) * cutoffs.NANOSECOND
        return Lifting(
            Method.residues,
            count,
            group,
            aligned((group + 1) * row + carry),
            inputs * each,
            outputs * each + count * cutoffs.WEIGHT_SECONDS,
            f"{count} primes, each by ",
            lambda: native.Residues(field.ring, crt_of(field.characteristic, self.primes)),
        )


def basis_of(costs: Costs, terms: int, length: int) -> Basis:
    """For sums of so many products, in transforms of this length."""
    bits = (4 * terms * (costs.field.characteristic - 1) ** 2).bit_length()
    return _basis(costs, bits, max(16, (length - 1).bit_length()))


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
