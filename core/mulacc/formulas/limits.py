"""How large a formula may be. Within these, reading and proving it take a few seconds at most."""

from math import lcm

from mulacc.errors import TooLarge
from mulacc.formulas.formula import Formula

MOST_PRODUCTS = 1024
# The optimiser counts a product's coordinates, which are fewer than 256, in a byte.
MOST_VARIABLES = 144
MOST_ENTRIES = 30_000
MOST_MONOMIALS = 1_500_000
CONSTANT_BITS = 512
FILE_CHARACTERS = 4 << 20
LARGEST_TOOM = 16


def check_size(products: int, variables: int, pointer: str) -> None:
    """Refuses a matrix that is too large, before it is built."""
    _at_most(products, MOST_PRODUCTS, "products", pointer)
    _at_most(variables, MOST_VARIABLES, "variables in one operand", pointer)


def check_density(formula: Formula) -> None:
    """Refuses a formula whose expansion would be too long to check."""
    _at_most(sum(len(row) for term in formula.terms for row in term), MOST_ENTRIES, "non-zero constants")
    monomials = sum(len(left) * len(right) * len(output) for left, right, output in formula.terms)
    common = 1
    for constant in formula.constants:
        common = lcm(common, constant.denominator)
        _at_most(common.bit_length(), CONSTANT_BITS, "bits in its constants' common denominator")
    longest = max([common, *(abs(constant.numerator) for constant in formula.constants)])
    words = -(-longest.bit_length() // 64)
    _at_most(monomials, MOST_MONOMIALS // words, "monomials once its products are multiplied out")


def _at_most(count: int, limit: int, what: str, pointer: str = "") -> None:
    if count > limit:
        raise TooLarge(f"the formula has {count} {what}, past the fixed limit of {limit}", pointer)
