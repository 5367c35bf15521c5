"""Recognises primes and their powers, without factoring."""

import gmpy2


def is_prime(n: int) -> bool:
    """GMP's test is that of Baillie and PSW, which is exact below 2^64, and then rounds of Miller-Rabin."""
    return bool(gmpy2.is_prime(n))


def prime_power(n: int) -> tuple[int, int] | None:
    """The prime p and the exponent k with n = p^k, if there are any."""
    if is_prime(n):
        return n, 1
    for k in range(2, n.bit_length()):
        root, is_exact = gmpy2.iroot(n, k)
        if is_exact and is_prime(root):
            return int(root), k
    return None
