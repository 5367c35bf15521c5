"""Verifies a product over Z by the verb's own check, modulo random primes."""

import math
import secrets
from collections.abc import Callable

import gmpy2
import numpy as np

from mulacc._kernels import integers
from mulacc.errors import VerificationFailed
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.fields.modular import Modular
from mulacc.running.integers.storage import IntegerArray
from mulacc.running.integers.task import Task
from mulacc.running.prepared import Control

# An error of 2^22 bits is a multiple of fewer than 2^17 of the 2^56 primes of this size, and a prime is
# drawn at most 2^6 times as often as the average one. So each prime misses it less than once in 2^33 times.
PRIME_BITS, PRIMES = 63, 2


def witness(task: Task, control: Control) -> Callable[[], None]:
    """What to call after the product. It covers the bound and the conversions too."""
    checks = []
    words = [x.as_words() for x in task.stored]
    for _ in range(PRIMES):
        prime = int(gmpy2.next_prime(secrets.randbits(PRIME_BITS - 1) | 1 << PRIME_BITS - 1))
        field = Modular.of(prime, prime=True)
        arrays = [_reduced(x, field) for x in words]
        prepared = task.in_ring(field, arrays, None, algorithm="auto", workspace=None, verify=True)
        checks.append((field, arrays[0], prepared.start_verifying(arrays, control)))

    def confirm() -> None:
        c = task.stored[0]
        result = IntegerArray(c.name, c.array, c.limbed).as_words()
        for field, residues, check in checks:
            residues[...] = _reduced(result, field)
            assert check
            try:
                check()
            except VerificationFailed:
                raise VerificationFailed("c differs from the product modulo a random prime") from None

    return confirm


def _reduced(words: Array, field: Field) -> Array:
    *shape, limbs = words.shape
    residues = np.empty((math.prod(shape), 1), np.uint64)
    integers.reduce(residues, words.reshape(-1, limbs), field.characteristic)
    return residues.reshape(shape)
