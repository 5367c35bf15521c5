"""What a step costs, and which constants a program may use."""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from math import gcd, inf

from gmpy2 import mpq

from mulacc.formulas.optimiser.basis import Rational

# An addition costs 1. A swap or a change of sign is in none of the counts, yet is a pass over memory.
SCALING = 0.5
PASS = 0.6
# An integer multiplier that is not allowed becomes that many additions, up to this.
MOST_REPEATS = 4


class Prices(dict[Rational, float]):
    """The cost of an addition, by its constant; infinite where that is not allowed.

    A program serves only where its constants are units. So it may use no prime but those that divide
    `primes`, and a shorter program never serves fewer fields than its formula. With a prime
    `modulus`, constants are residues, and all are allowed.
    """

    def __init__(self, primes: int, modulus: int = 0) -> None:
        super().__init__()
        self.primes = 0 if modulus else primes
        self.number = _residues(modulus) if modulus else mpq

    def __missing__(self, by: Rational) -> float:
        if abs(by) == 1:
            price = 1.0
        elif is_smooth(int(by.numerator * by.denominator), self.primes):
            price = 1 + SCALING
        else:
            price = float(abs(by)) if by.denominator == 1 and abs(by) <= MOST_REPEATS else inf
        self[by] = price
        return price

    def allows(self, constant: Rational) -> bool:
        """Whether a step may have this very constant."""
        return self[constant] <= 1 + SCALING

    def of_scale(self, by: Rational) -> float:
        """The cost of a step that only scales."""
        return PASS + self[by] - 1 if self.allows(by) else inf


def is_smooth(number: int, primes: int) -> bool:
    """Whether every prime factor of `number` divides `primes`."""
    while (common := gcd(number, primes)) > 1:
        number //= common
    return abs(number) == 1


def balanced(value: Fraction, modulus: int) -> int:
    """The residue of least magnitude, so that −1 stays −1."""
    residue = value.numerator * pow(value.denominator, -1, modulus) % modulus
    return residue - modulus if 2 * residue > modulus else residue


def _residues(prime: int) -> Callable[[Fraction], Rational]:
    """Makes numbers that compute modulo a prime, where more terms cancel than over the rationals."""

    @lru_cache(maxsize=4096)
    def residue(numerator: int, denominator: int = 1) -> "Residue":
        return Residue(balanced(Fraction(numerator, denominator), prime))

    class Residue(int):
        def __add__(self, other: int) -> "Residue":
            return residue(int(self) + int(other))

        def __mul__(self, other: int) -> "Residue":
            return residue(int(self) * int(other))

        def __neg__(self) -> "Residue":
            return residue(-int(self))

        def __truediv__(self, other: int) -> "Residue":
            return residue(int(self), int(other))

        def __rtruediv__(self, other: int) -> Rational:
            return residue(other, int(self))

    return lambda value: residue(value.numerator, value.denominator)
