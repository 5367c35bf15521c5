"""Integers as polynomials in a power of 2, multiplied by transforms modulo one word prime or two.

A polynomial of integers becomes one long polynomial of digits, with gaps for the products to grow into. A
product of matrices becomes a batch of polynomial products, summed over the inner dimension.
"""

import math
from typing import NamedTuple

from mulacc._kernels import integers
from mulacc._kernels.engine import MOST_BATCH_AXES, Part, with_default_floats
from mulacc.fields import Field
from mulacc.fields.limbs import Array, Shape
from mulacc.fields.modular import Modular
from mulacc.metrics import Metrics
from mulacc.operands.arrays import same_view
from mulacc.operands.obstacles import SAME_ARRAY
from mulacc.operands.shapes import polymul_geometry
from mulacc.planner import Method, Plan, plan_polynomial, pose
from mulacc.planner.costs import cutoffs
from mulacc.planner.costs.isas import NARROW_PRIMES, WIDE_PRIMES
from mulacc.running.execution import run_work
from mulacc.running.integers.task import Run, Task, binary, blank, over, summed
from mulacc.running.prepared import Control
from mulacc.running.product import Work

# Narrower digits than these could carry past what `add_digits` holds, and would never pay.
NARROWEST = 4
PRIMES = NARROW_PRIMES[:1], NARROW_PRIMES[:2], WIDE_PRIMES[:1]


class Digits(NamedTuple):
    """Digits of `bits` bits modulo these primes: how many hold an entry of a, and one of b."""

    fields: list[Field]
    bits: int
    of_a: int
    of_b: int

    @property
    def of_c(self) -> int:
        return self.of_a + self.of_b - 1


def by_digits(task: Task, bits: int) -> list[Plan[Run]]:
    """One plan for each choice of primes that is large enough."""
    shapes = task.operands.shapes
    if not all(x.magnitude for x in task.stored[1:]) or not task.choices.alpha or 0 in shapes[0]:
        return []
    work = task.in_ring(binary(64), [], None).work
    if work.part != Part.whole or max(map(len, shapes)) >= MOST_BATCH_AXES - 1:
        return []
    sizes = abs(task.choices.alpha) * task.stored[1].magnitude, task.stored[-1].magnitude
    found = (_widest(primes, task.weight, *sizes) for primes in PRIMES)
    return [_plan(task, work, digits, bits) for digits in found if digits]


def _widest(primes: tuple[int, ...], weight: int, a: int, b: int) -> Digits | None:
    """The widest digits for entries of these magnitudes whose sums stay below half of the primes' product."""
    for bits in range(min(primes).bit_length() - 1, NARROWEST - 1, -1):
        of_a, of_b, half = a.bit_length() // bits + 1, b.bit_length() // bits + 1, 1 << bits - 1
        if 2 * weight * min(of_a, of_b) * min(a, half) * min(b, half) < math.prod(primes):
            return Digits([Modular.of(prime, prime=True) for prime in primes], bits, of_a, of_b)
    return None


def _plan(task: Task, given: Work, digits: Digits, bits: int) -> Plan[Run]:
    (c, a, *_), b, rank = task.stored, task.stored[-1], task.verb.rank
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

    geometry = polymul_geometry(*(x.shape for x in lay_out(*map(blank, sizes))))
    square = rank == 1 and task.choices.alpha == 1 and same_view(a.array, b.array)
    options = [task.choices_in(field, alpha=1, beta=1) for field in digits.fields]
    problems = (pose(choices, geometry, SAME_ARRAY if square else None) for choices in options)
    plans = [with_default_floats(plan_polynomial, problem) for problem in problems]
    count, limbs = sum(map(math.prod, sizes[: 3 - square])), -(-bits // 64)
    held = count + (len(plans) - 1) * math.prod(sizes[0])
    copied = held * digits.fields[0].element_bytes + math.prod(c.shape) * 8 * limbs
    scaled = sum(math.prod(x.shape) for x, by in ((c, task.choices.beta), (a, task.choices.alpha)) if by != 1)
    primes = "" if len(plans) == 1 else ", modulo each of 2 primes"
    words = f"{primes}, on {copied} bytes of copies in digits of {digits.bits} bits"

    def run(control: Control) -> Metrics:
        factors = [x.as_words() for x in (a.times(task.choices.alpha), b)[: 2 - square]]
        products, parts = [], []
        for choices, plan in zip(options, plans, strict=True):
            cuts = zip(factors, sizes[1:], (digits.of_a, digits.of_b), strict=False)
            inputs = [_cut(*each, digits.bits, choices.field) for each in cuts]
            work = given._replace(plan=plan, reach=sum(geometry.sizes) - 1, lay_out=lay_out)
            products.append(choices.field.zeros(sizes[0]))
            parts.append(run_work(work, 1, choices, [products[-1], inputs[0], inputs[-1]], control))
            del inputs
        result = c.times(task.choices.beta).as_limbs(limbs)
        _add(result, products, digits)
        c.write(result)
        metrics = summed(parts, copied)
        metrics.plan += words
        return metrics

    moving = len(plans) * count * cutoffs.DIGIT_SECONDS + copied * cutoffs.COPIED_BYTE_SECONDS
    seconds = len(plans) * cutoffs.DIGITS_SECONDS + moving + scaled * cutoffs.RESIDUE_SECONDS / 4
    return over(plans[0], Method.digits, words, sum(plan.cost for plan in plans) + seconds, copied, run)


def _cut(words: Array, shape: Shape, count: int, bits: int, field: Field) -> Array:
    array = field.zeros(shape)
    integers.cut_digits(_rows(array), _rows(words), count, bits, field.characteristic)
    return array


def _add(result: Array, products: list[Array], digits: Digits) -> None:
    first, last, (p, *others) = (
        _rows(products[0]),
        _rows(products[-1]),
        (x.characteristic for x in digits.fields),
    )
    if others:
        integers.add_paired_digits(_rows(result), first, last, digits.bits, p, others[0])
    else:
        integers.add_digits(_rows(result), first, digits.bits, p)


def _joined(entries: Array, last: int) -> Array:
    """The digits of all coefficients as one polynomial. Its last coefficient has only `last` of them."""
    *batch, length, stride = entries.shape
    return entries.reshape(*batch, length * stride)[..., : (length - 1) * stride + last]


def _rows(array: Array) -> Array:
    return array.reshape(-1, array.shape[-1])
