"""The prime factors of the order of a field's group, with bounded effort."""

import functools
import itertools

import gmpy2

from mulacc.fields.primes import prime_power

# Factors of q − 1 that rho would not find.
_KNOWN = (
    1670836401704629,  # BN254
    958612291309063373,  # BLS12-377
    539204044132271846773,  # Pallas
    1690502597179744445941507,  # Vesta
    255006435240067831,  # Goldilocks^5
    280083648770327405561,
    59649589127497217,  # 2^256
    1238926361552897,  # 2^512
)
_TRIED_BELOW = 1 << 10
# Of rho, on a number of up to 256 bits. That is under a second, and finds factors of some 36 bits.
_STEPS, _STEPS_PER_GCD = 1 << 20, 64


@functools.lru_cache(maxsize=256)
def group_primes(p: int, k: int) -> frozenset[int] | None:
    """Those of p^k − 1, which is taken apart by its factors p^d − 1 first. None if that is too hard."""
    found: frozenset[int] = frozenset()
    for d in (d for d in range(1, k + 1) if k % d == 0):
        if (more := primes_of(p**d - 1, found)) is None:
            return None
        found |= more
    return found


def primes_of(n: int, likely: frozenset[int] = frozenset()) -> frozenset[int] | None:
    """The `likely` primes are tried first. None if it is too hard, which a word never is."""
    found = set()
    for x in (*range(2, min(_TRIED_BELOW, n + 1)), *_KNOWN, *likely):
        while n % x == 0:
            found.add(x)
            n //= x
    rest = [n] * (n > 1)
    while rest:
        n = rest.pop()
        if power := prime_power(n):
            found.add(power[0])
        elif divisor := _divisor(n):
            rest += divisor, n // divisor
        else:
            return None
    return frozenset(found)


def _divisor(composite: int) -> int | None:
    """A proper one, by Pollard's rho with Brent's search for the cycle."""
    n, steps = gmpy2.mpz(composite), _STEPS // max(composite.bit_length() // 256, 1) ** 2
    for constant in itertools.count(1):
        y, length, common = gmpy2.mpz(2), 1, gmpy2.mpz(1)
        while common == 1:
            if (steps := steps - length) < 0:
                return None
            x, at_once = y, min(max(length // _STEPS_PER_GCD, 1), _STEPS_PER_GCD)
            for _ in range(length // at_once):
                for _ in range(at_once):
                    y = (y * y + constant) % n
                    common = common * (x - y) % n
                if (common := gmpy2.gcd(common, n)) != 1:
                    break
            length *= 2
        if common != n:
            break
    return int(common)
