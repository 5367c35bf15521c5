"""Recognises primes and their powers, without factoring."""

import gmpy2

# The Miller-Rabin test to these bases is exact below 2^64.
_BASES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)


def is_prime(n: int) -> bool:
    """Past a word this is GMP's Baillie-PSW test. Below, calling GMP would page in half a MiB of it."""
    if n >> 64:
        return bool(gmpy2.is_prime(n))
    if n < 2 or any(n % base == 0 for base in _BASES):
        return n in _BASES
    twos = ((n - 1) & (1 - n)).bit_length() - 1
    powers = (pow(base, (n - 1) >> twos, n) for base in _BASES)
    return all(x == 1 or any(pow(x, 1 << i, n) == n - 1 for i in range(twos)) for x in powers)


def prime_power(n: int) -> tuple[int, int] | None:
    """The prime p and the exponent k with n = p^k, if there are any."""
    if is_prime(n):
        return n, 1
    for k in range(2, n.bit_length()):
        root = round(n ** (1 / k)) if n < 1 << 64 else int(gmpy2.iroot(n, k)[0])
        if root**k == n and is_prime(root):
            return root, k
    return None
