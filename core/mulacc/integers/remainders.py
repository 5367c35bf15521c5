"""Integers past the widest ring: the Chinese remainder theorem over a tree of 512-bit moduli."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import gmpy2
import numpy as np

from mulacc.fields.limbs import Array

MODULUS_BITS = 511

# Gives c's new residues from the modulus and the residues of the operands, all as object arrays.
ModularProduct = Callable[[int, Sequence[Array]], Array]


@functools.lru_cache(maxsize=8)
def coprime_moduli(count: int) -> tuple[Any, ...]:
    """Numbers just under 2^512 with no common or small factor. Primes would be far slower to find."""
    moduli: list[Any] = []
    taken = gmpy2.primorial(1000)
    candidate = gmpy2.mpz(2) ** (MODULUS_BITS + 1) - 1
    small = taken
    while len(moduli) < count:
        if gmpy2.gcd(candidate, small) == 1 and gmpy2.gcd(candidate, taken) == 1:
            moduli.append(candidate)
            taken *= candidate
        candidate -= 2
    return tuple(moduli)


def by_remainders(product: ModularProduct, operands: Sequence[Array], count: int) -> Array:
    """The integers of least magnitude that agree with the product modulo `count` moduli."""
    tree = _tree(coprime_moduli(count))
    residues, modulus = _descend(product, [_each(gmpy2.mpz, x) for x in operands], tree), tree[0]
    return _each(lambda x: int(x - modulus if 2 * x > modulus else x), residues)


def _tree(moduli: Sequence[Any]) -> tuple[Any, ...]:
    """(modulus,) or (the product of all, the left tree, the right tree)."""
    if len(moduli) == 1:
        return (moduli[0],)
    left, right = _tree(moduli[: len(moduli) // 2]), _tree(moduli[len(moduli) // 2 :])
    return left[0] * right[0], left, right


def _descend(product: ModularProduct, operands: Sequence[Array], tree: tuple[Any, ...]) -> Array:
    residues = [_each(lambda x: x % tree[0], operand) for operand in operands]
    if len(tree) == 1:
        return product(int(tree[0]), residues)
    low, high = (_descend(product, residues, branch) for branch in tree[1:])
    m, n = tree[1][0], tree[2][0]
    inverse = gmpy2.invert(m, n)
    return _each(lambda x, y: x + (y - x) * inverse % n * m, low, high)


def _each(function: Callable[..., Any], *arrays: Array) -> Array:
    result = np.empty(arrays[0].shape, object)
    np.frompyfunc(function, len(arrays), 1)(*arrays, out=result)
    return result
