import flint

from mulacc.fields.primes import is_prime, prime_power

STRONG_PSEUDOPRIMES = [2047, 3215031751, 341550071728321, 3825123056546413051, 318665857834031151167461]


def test_primes_and_their_powers_agree_with_flint():
    powers = [(2**32 - 5) ** 2, (2**32 - 5) ** 2 + 2, 3**40, 2**63, (2**61 - 1) ** 3]
    for n in [*range(2, 3000), *range(2**64 - 100, 2**64 + 100), *STRONG_PSEUDOPRIMES, *powers]:
        factors = flint.fmpz(n).factor()
        assert prime_power(n) == (factors[0] if len(factors) == 1 else None), n
        assert is_prime(n) == (factors == [(n, 1)]), n
