"""Greatest common divisors with their cofactors, by the half-GCD, and through them inverses.

A pair is two consecutive remainders, as the rows of one array. A matrix takes one pair to a later one. The
quotients that lower a pair's degree by k depend only on its highest 2k + 1 coefficients. So half of that way
is found from half of those, and then the rest likewise (von zur Gathen and Gerhard, chapter 11).
"""

import math
from typing import NamedTuple

import gmpy2
import numpy as np

from mulacc._kernels import division as native
from mulacc.fields import Field, parse_field
from mulacc.fields.limbs import Array
from mulacc.machine import active_isa
from mulacc.operands.divisor import Divisor, parse_divisor
from mulacc.operands.encoding import plain_values
from mulacc.planner.costs import cutoffs
from mulacc.planner.plan import methods_of
from mulacc.running.steps import Steps
from mulacc.solving.division import divide_polynomials
from mulacc.solving.products import add_product, batch_of, copied, flat, product, remainder, trimmed
from mulacc.solving.series import SHORT

# Whose cofactors are wanted.
NEITHER, BOTH, SECOND = slice(0), slice(2), slice(1, 2)


class NoUnit(Exception):
    """A remainder's last coefficient has this `factor` in common with the modulus of Z/n."""

    def __init__(self, factor: int) -> None:
        self.factor = factor


class NoInverse(Exception):
    """Over `ring`, that polynomial of the flat batch shares a factor of this degree with the modulus."""

    def __init__(self, index: int, degree: int, ring: Field) -> None:
        self.index, self.degree, self.ring = index, degree, ring


class Tuning(NamedTuple):
    """Up to this `base` length Euclid's own algorithm is faster. `scaled` is as in `euclid.hpp`."""

    base: int
    scaled: int


def tuning(field: Field) -> Tuning:
    assert field.order
    step = methods_of(field, active_isa()).costs.step
    base = max(SHORT, int(cutoffs.EUCLID_PASS / (step.addition + step.scaling)))
    # An inverse takes a few products for each bit, except modulo a word.
    scaled = 1 if field.family == "word" else 3 * field.order.bit_length()
    return Tuning(base, scaled * field.is_field)


class Euclid:
    """Its progress is the degrees by which the remainders have fallen."""

    def __init__(self, steps: Steps) -> None:
        self._steps, (self._base, self._scaled) = steps, tuning(steps.field)
        steps.weighs = False

    def gcds(self, a: Array, b: Array, columns: slice) -> tuple[Array, Array]:
        """For a flat batch, or one of either: the monic gcds, and those cofactors on a middle axis."""
        steps, count = self._steps, max(len(a), len(b)) if len(a) and len(b) else 0
        length = max(steps.length(a), steps.length(b), 1)
        pairs = steps.working((count, 2, length))
        steps.cut(pairs[:, 0], 0, steps.length(a))[...] = a
        steps.cut(pairs[:, 1], 0, steps.length(b))[...] = b
        if length <= 2 * self._base:
            matrices = self._identity((count,), columns, length)
            self._classically(pairs, matrices, 0)
            return pairs[:, 0], matrices[:, 0]
        cofactors = steps.working((count, len(range(2)[columns]), length))
        for pair, own in zip(pairs, cofactors, strict=True):
            row = self._to_the_end(pair, columns)
            steps.cut(own, 0, steps.length(row))[...] = row
        return pairs[:, 0], cofactors

    def _to_the_end(self, pair: Array, columns: slice) -> Array:
        """The cofactors of the gcd, which the pair's first row becomes."""
        matrices: list[Array] = []
        later = NEITHER if columns == NEITHER else BOTH
        if self._length(pair[0]) < self._length(pair[1]):
            pair[...] = pair[::-1]
            matrices.append(self._identity((), columns, 1)[::-1])
        while (second := self._length(pair[1])) and (first := self._length(pair[0])) > 2 * self._base:
            drop = max(first // 2, first - second)
            matrices.append(
                self._reduce(self._steps.cut(pair, 0, first), drop, later if matrices else columns, 1)
            )
        row = self._identity((), later if matrices else columns, self._length(pair[0]) if second else 1)
        self._classically(self._steps.cut(pair, 0, max(self._length(pair[0]), 1)), row, 0)
        row = trimmed(self._steps, row[:1])
        for matrix in reversed(matrices):
            row = self._times(row, matrix)
        return np.asarray(row[0])

    def _reduce(self, pair: Array, drop: int, columns: slice, depth: int) -> Array:
        """Divides by each remainder whose degree is within `drop` of the first's, and gives the matrix."""
        steps, length = self._steps, self._length(pair[0])
        least = length - drop
        steps.reached(depth)
        if self._length(pair[1]) < least:
            return self._identity((), columns, 1)
        if (cut := length - 2 * drop - 1) > 0:
            matrix = self._reduce(steps.cut(pair, cut, length), drop, BOTH, depth)
            low = copied(steps, steps.cut(pair, 0, cut))
            steps.cut(pair, 0, cut)[...] = 0
            add_product(steps, pair[:, None], matrix, low)
            return matrix[:, columns]
        if drop <= self._base:
            matrix = self._identity((), columns, drop + 1)
            self._classically(steps.cut(pair, 0, length), matrix, least - 1)
            return trimmed(steps, matrix)
        first = self._reduce(pair, drop // 2, BOTH, depth + 1)[:, columns]
        if self._length(pair[1]) < least:
            return first
        first = self._divide(pair, copied(steps, first, drop + 1))
        second = self._reduce(pair, self._length(pair[0]) - least, BOTH, depth + 1)
        return self._times(second, first)

    def _divide(self, pair: Array, matrix: Array) -> Array:
        """One step, whose quotient may be long."""
        steps, first, second = self._steps, self._length(pair[0]), self._length(pair[1])
        if first - second < SHORT:
            self._classically(steps.cut(pair, 0, first), matrix, second - 1)
            return trimmed(steps, matrix)
        x, divisor = steps.cut(pair[0], 0, first), steps.cut(pair[1], 0, second)
        self._require_unit(divisor)
        divide_polynomials(steps, x, divisor, None)
        quotient = steps.cut(x, second - 1)
        add_product(steps, matrix[0], quotient, trimmed(steps, matrix[1]), steps.minus)
        quotient[...] = 0
        pair[...] = pair[::-1]
        steps.advance(first - second)
        return trimmed(steps, matrix[::-1])

    def _classically(self, pairs: Array, matrices: Array, length: int) -> None:
        steps = self._steps
        facts = steps.limbed, length, self._scaled, steps.watched
        steps.tally(native.euclid(steps.field.ring, pairs, matrices, *facts))
        steps.advance(math.prod(batch_of(steps, pairs)[:-1]) * max(steps.length(pairs) - length - 1, 0))
        if not steps.field.is_field:
            for pair in pairs.reshape(-1, *pairs.shape[-2 - steps.limbed :]):
                if self._length(pair[1]) > length:
                    self._require_unit(trimmed(steps, pair[1]))

    def _require_unit(self, divisor: Array) -> None:
        field = self._steps.field
        if (
            not field.is_field
            and (factor := math.gcd(field.to_ints(divisor[-1:])[0], field.characteristic)) > 1
        ):
            raise NoUnit(factor)

    def _times(self, left: Array, right: Array) -> Array:
        steps = self._steps
        length = max(steps.length(left) + steps.length(right) - 1, 0)
        c = steps.working((len(left), right.shape[1], length))
        add_product(steps, c[:, :, None], left[:, None], right.swapaxes(0, 1))
        return trimmed(steps, c)

    def _identity(self, batch: tuple[int, ...], columns: slice, length: int) -> Array:
        wanted = range(2)[columns]
        matrices = self._steps.working((*batch, 2, len(wanted), length))
        for place, column in enumerate(wanted):
            (matrices[..., 0] if self._steps.limbed else matrices)[..., column, place, 0] = 1
        return matrices

    def _length(self, polynomial: Array) -> int:
        return native.length_of(polynomial, self._steps.limbed)


def inverses(steps: Steps, a: Array, modulo: Divisor) -> Array:
    """Of a flat batch, which is reduced already. Raises NoInverse."""
    try:
        gcds, cofactors = Euclid(steps).gcds(modulo.coefficients()[None], a, SECOND)
    except NoUnit as found:
        return _from_smaller_rings(steps, a, modulo, found.factor)
    if steps.length(trimmed(steps, gcds)) > 1:
        index = next(i for i, gcd in enumerate(gcds) if gcd[1:].any())
        raise NoInverse(index, steps.length(trimmed(steps, gcds[index])) - 1, steps.field)
    return steps.cut(cofactors[:, 0], 0, modulo.degree)


def _from_smaller_rings(steps: Steps, a: Array, modulo: Divisor, factor: int) -> Array:
    """n is factor^k·rest. Either k is 1 and the two are coprime, or n divides a smaller number's power."""
    field, n = steps.field, steps.field.characteristic
    rest = int(gmpy2.remove(n, factor)[0])

    def inverses_modulo(m: int) -> Array:
        smaller = parse_field(f"Z/{hex(m)}")
        with steps.over(smaller):
            found = inverses(steps, smaller.reduce(plain_values(a, field)), parse_divisor(modulo, smaller))
        return field.reduce(plain_values(found, smaller))

    if (m := math.lcm(factor, rest)) == n:
        x = steps.working((len(a), modulo.degree))
        for part, other in ((factor, rest), (rest, factor)):
            steps.add(x, inverses_modulo(part), other * pow(other, -1, part))
        return x
    x = inverses_modulo(m)
    # Newton's iteration: if a·x is 1 modulo m, then 2x − a·x² is right modulo m².
    while m % n:
        steps.add(x, product(steps, product(steps, x, x, modulo), a, modulo), steps.minus, 2 % n)
        m *= m
    return x


def reduced(steps: Steps, a: Array, modulo: Divisor) -> Array:
    """A flat batch of the remainders, as a working array."""
    return remainder(steps, copied(steps, flat(steps, a), max(steps.length(a), 1)), modulo)
