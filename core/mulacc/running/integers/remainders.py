"""Integers past the widest ring: the Chinese remainder theorem over a tree of 512-bit moduli."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import gmpy2
import numpy as np

from mulacc.errors import Cancelled, TooLarge
from mulacc.fields.limbs import Array, from_limbs
from mulacc.fields.modular import Modular
from mulacc.metrics import Metrics
from mulacc.planner import Method, Plan
from mulacc.planner.costs import cutoffs
from mulacc.running.integers.task import MOST_COPIED_BYTES, WIDEST_RING, Run, Task, over, summed
from mulacc.running.prepared import Control

MODULUS_BITS = WIDEST_RING - 1
LONG_PART_SECONDS = 0.25

# Gives c's new residues from the modulus and the residues of the operands, all as object arrays.
ModularProduct = Callable[[int, Sequence[Array]], Array]


def by_remainders(task: Task, bits: int) -> Plan[Run]:
    count, elements = -(-bits // MODULUS_BITS), sum(map(math.prod, task.operands.shapes))
    inner, words = task.estimate(WIDEST_RING), f", modulo each of {count} numbers of 512 bits, on copies"
    each = inner.cost + cutoffs.MODULUS_SECONDS + elements * cutoffs.RESIDUE_SECONDS
    copied = elements * bits // 8

    def run(control: Control) -> Metrics:
        if copied > MOST_COPIED_BYTES:
            raise TooLarge(
                f"over Z, {elements} entries of up to {bits} bits pass the limit of {MOST_COPIED_BYTES} "
                "bytes on a product of such large integers: split it"
            )
        parts: list[Metrics] = []

        def product(modulus: int, residues: Sequence[Array]) -> Array:
            if control.cancelled:
                raise Cancelled("the product was cancelled")
            field = Modular.of(modulus, prime=False)
            arrays = [field.reduce(x) for x in residues]
            part = task.in_ring(field, arrays, None)
            # A part that holds the control can be cancelled midway, but reports its own progress.
            parts.append(part.multiply(control if part.cost > LONG_PART_SECONDS else Control()))
            control.progress = len(parts) / count
            return from_limbs(arrays[0])

        values = _combined(product, [x.as_objects() for x in task.stored], count)
        metrics = summed(parts, task.stored[0].write_objects(values).nbytes + elements * WIDEST_RING // 8)
        metrics.plan += words
        return metrics

    return over(inner, Method.remainders, words, count * each, copied, run)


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


def _combined(product: ModularProduct, operands: Sequence[Array], count: int) -> Array:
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
