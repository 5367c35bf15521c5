"""Integers as polynomials in a power of 2, multiplied by transforms modulo one word prime.

A polynomial of integers becomes one long polynomial of digits, with gaps for the products to grow into. A
product of matrices becomes a batch of polynomial products, summed over the inner dimension.
"""

import math
from typing import NamedTuple

import numpy as np

from mulacc._kernels import integers
from mulacc._kernels.engine import MOST_BATCH_AXES, Part, with_default_floats
from mulacc.checks.shapes import polymul_geometry
from mulacc.execution import Control, run_work
from mulacc.fields import Field
from mulacc.fields.limbs import Array, Shape
from mulacc.fields.modular import Modular
from mulacc.integers.task import Task, Way, binary
from mulacc.metrics import Metrics
from mulacc.planner import plan_polynomial, pose
from mulacc.planner.costs import cutoffs
from mulacc.planner.costs.isas import NARROW_PRIMES, WIDE_PRIMES
from mulacc.verb import Work

# Narrower digits than these could carry past what `add_digits` holds, and would never pay.
NARROWEST = 4


class Digits(NamedTuple):
    """Digits of `bits` bits modulo a prime: how many hold an entry of a, and one of b."""

    field: Field
    bits: int
    of_a: int
    of_b: int

    @property
    def of_c(self) -> int:
        return self.of_a + self.of_b - 1


def by_digits(task: Task, bits: int) -> list[Way]:
    """One way for each prime that is large enough."""
    shapes = task.operands.shapes
    if not all(x.magnitude for x in task.stored[1:]) or not task.choices.alpha or 0 in shapes[0]:
        return []
    work = task.in_ring(binary(64), [], None).work
    if work.part != Part.whole or max(map(len, shapes)) >= MOST_BATCH_AXES - 1:
        return []
    sizes = abs(task.choices.alpha) * task.stored[1].magnitude, task.stored[-1].magnitude
    found = (_widest(prime, task.weight, *sizes) for prime in (NARROW_PRIMES[0], WIDE_PRIMES[0]))
    return [_way(task, work, digits, bits) for digits in found if digits]


def _widest(prime: int, weight: int, a: int, b: int) -> Digits | None:
    """The widest digits for entries of these magnitudes whose sums stay below half of the prime."""
    for bits in range(prime.bit_length() - 1, NARROWEST - 1, -1):
        of_a, of_b, half = a.bit_length() // bits + 1, b.bit_length() // bits + 1, 1 << bits - 1
        if 2 * weight * min(of_a, of_b) * min(a, half) * min(b, half) < prime:
            return Digits(Modular.of(prime, prime=True), bits, of_a, of_b)
    return None


def _way(task: Task, given: Work, digits: Digits, bits: int) -> Way:
    field, rank = digits.field, task.verb.rank
    (c, a, *_), b = task.stored, task.stored[-1]
    # A polynomial's entries all lie as far apart as c's.
    lengths = (digits.of_c,) * 3 if rank == 1 else (digits.of_c, digits.of_a, digits.of_b)
    sizes = [(*x.shape, length) for x, length in zip((c, a, b), lengths, strict=True)]

    def lay_out(c: Array, a: Array, b: Array) -> tuple[Array, Array, Array]:
        if rank == 1:
            return _joined(c, digits.of_c), _joined(a, digits.of_a), _joined(b, digits.of_b)
        if len(task.stored) == 2:
            (c, a, _), b = given.lay_out(c, a), given.lay_out(c, b)[2]
        else:
            c, a, b = given.lay_out(c, a, b)
        return c[..., None, :], a[..., None, :, :], b.swapaxes(-3, -2)[..., None, :, :, :]

    shapes = [x.shape for x in lay_out(*map(_blank, sizes))]
    geometry, choices = polymul_geometry(*shapes), task.choices_in(field, alpha=1, beta=1)
    plan = with_default_floats(plan_polynomial, pose(choices, geometry, None))
    work = given._replace(plan=plan, reach=sum(geometry.sizes) - 1, lay_out=lay_out)
    count, limbs = sum(map(math.prod, sizes)), -(-bits // 64)
    copied = count * field.element_bytes + math.prod(c.shape) * 8 * limbs
    scaled = sum(math.prod(x.shape) for x, by in ((c, task.choices.beta), (a, task.choices.alpha)) if by != 1)

    def run(control: Control) -> Metrics:
        arrays = [field.zeros(size) for size in sizes]
        for x, count, cut in ((a.times(task.choices.alpha), digits.of_a, arrays[1]), (b, digits.of_b, arrays[2])):
            integers.cut_digits(_rows(cut), _rows(x.as_words()), count, digits.bits, field.characteristic)
        metrics = run_work(work, 1, choices, arrays, control)
        del arrays[1:], cut
        result = c.times(task.choices.beta).as_limbs(limbs)
        integers.add_digits(_rows(result), _rows(arrays.pop()), digits.bits, field.characteristic)
        c.write(result)
        metrics.memory.workspace_bytes += copied
        metrics.plan += f", on {copied} bytes of copies in digits of {digits.bits} bits"
        return metrics

    seconds = cutoffs.DIGITS_SECONDS + count * cutoffs.DIGIT_SECONDS + scaled * cutoffs.RESIDUE_SECONDS / 4
    return Way(plan.cost + seconds + copied * cutoffs.COPIED_BYTE_SECONDS, copied, run)


def _blank(shape: Shape) -> Array:
    """An array of no memory, to follow a shape through a layout."""
    return np.broadcast_to(np.uint8(0), shape)


def _joined(entries: Array, last: int) -> Array:
    """The digits of all coefficients as one polynomial. Its last coefficient has only `last` of them."""
    *batch, length, stride = entries.shape
    return entries.reshape(*batch, length * stride)[..., : (length - 1) * stride + last]


def _rows(array: Array) -> Array:
    return array.reshape(-1, array.shape[-1])
