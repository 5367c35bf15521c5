"""The check for polynomials: compare both sides modulo a random monic polynomial f."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mulacc._kernels.engine import Control
from mulacc.checks.options import Choices
from mulacc.fields.limbs import Array
from mulacc.verification.reference import ERROR_BITS, Reference, batch_items, confirmation, residue_field_size

# From two factors, a further pair whose product is added to theirs.
Correction = Callable[[Array, Array], tuple[Array, Array]]


def verify_polymul(
    choices: Choices, c: Array, a: Array, b: Array, control: Control, correction: Correction | None = None
) -> Callable[[], None]:
    field = choices.field
    lengths = [field.shape_of(x)[-1] for x in (c, a, b)]
    f = RandomDivisor(Reference(field, control), max(lengths[0], lengths[1] + lengths[2] - 1))

    def expected() -> Iterator[Array]:
        for target, pairs in batch_items(field, 1, c, a, b):
            image = f.remainder(target, choices.beta)
            for pair in pairs:
                f.add_product(image, *pair, choices.alpha)
                if correction:
                    f.add_product(image, *correction(*pair), choices.alpha)
            yield image

    return confirmation(
        (a, b), expected(), lambda: (f.remainder(target) for target, _ in batch_items(field, 1, c, a, b))
    )


@functools.lru_cache(maxsize=64)
def safe_degree(q: int, length: int) -> int:
    """A degree d at which a random monic f divides a given nonzero error with probability below 2^-64.

    The error has fewer than `length` coefficients, over a field of at least q elements. For any z < 1 it
    has at most z^-d·∏ 1/(1 − z^k) monic divisors of degree d, over the degrees k of its irreducible
    factors (Rankin's bound). That is largest when they are the smallest: at most q^k/k have degree k.
    """
    factors: list[tuple[int, float]] = []
    left = length
    for k in itertools.count(1):
        if left <= 0:
            break
        factors.append((k, min(q**k, left) / k))
        left -= q**k

    def degree_at(log_z: float) -> float:
        log_product = -sum(count * math.log1p(-math.exp(k * log_z)) for k, count in factors)
        return (log_product + ERROR_BITS * math.log(2)) / (log_z + math.log(q))

    return min(math.floor(min(degree_at(-math.log(q) * i / 64) for i in range(1, 64))) + 1, max(length, 1))


class RandomDivisor:
    """Remainders by one random f, for errors of up to `length` coefficients. Each is a matrix of one row."""

    def __init__(self, reference: Reference, length: int) -> None:
        self._reference = reference
        field = reference.field
        self._degree = d = safe_degree(residue_field_size(field), length)
        self._block = max(d, min(length, reference.piece // d))
        # Row i is x^i mod f. Rows 0 to k + d − 1 give the next k, through the d rows from x^k on.
        self._powers = powers = reference.zeros(self._block + d, d)
        powers[range(d), range(d)] = field.from_ints([1], ())
        powers[d] = field.random(np.random.default_rng(), (d,))
        known = d + 1
        while known < len(powers):
            count = min(known - d, len(powers) - known)
            source = np.ascontiguousarray(powers[d : d + count])
            reference.accumulate(powers[known : known + count], source, powers[known - d : known])
            known += count

    def remainder(self, polynomial: Array, factor: int = 1) -> Array:
        """factor·polynomial mod f, by Horner's rule on blocks."""
        reference, block = self._reference, self._block
        image = reference.zeros(1, self._degree)
        for start in reversed(range(0, len(polynomial), block)):
            if start + block < len(polynomial):
                image = reference.product(image, self._powers[block:])
            piece = polynomial[None, start : start + block]
            reference.accumulate(image, piece, self._powers[: piece.shape[1]], factor)
        return image

    def add_product(self, image: Array, a: Array, b: Array, alpha: int) -> None:
        """image += alpha·a·b mod f."""
        reference, d = self._reference, self._degree
        padded = reference.field.zeros((3 * d - 2,))
        padded[d - 1 : 2 * d - 1] = self.remainder(b)[0]
        shifts = np.moveaxis(sliding_window_view(padded, d, axis=0), -1, 0)
        product = reference.product(self.remainder(a)[:, ::-1].copy(), shifts)
        reference.accumulate(image, product, self._powers[: 2 * d - 1], alpha)
