"""The two lifts from GF(p^k) to polynomials over GF(p). `inputs` is the length of both factors together."""

import functools

from mulacc._kernels import domains as native
from mulacc.fields.apart import Coefficients
from mulacc.fields.extension import Extension
from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.costs.rings import Leaf
from mulacc.planner.kinds import Method
from mulacc.planner.plan import aligned, methods_of
from mulacc.planner.polynomial.domain import Lifting


def extension_of(costs: Costs) -> Extension:
    assert isinstance(costs.field, Extension)
    return costs.field


@functools.lru_cache(maxsize=64)
def conversion_of(field: Extension) -> Leaf:
    """Moving elements to their coefficients over the prime field, and back."""
    wide = field.prime_field.limbs
    digit = 20 * field.limbs if wide else 8 if field.limbs else 1.5 if field.element_bytes > 4 else 0.5
    digit = 2 if isinstance(field, Coefficients) else digit
    fold = sum(map(bool, field.quotient.f)) * (8 * wide or 0.1)
    return Leaf(400 * field.degree, 0, digit * field.degree, (3 * digit + fold) * field.degree)


def kronecker(costs: Costs, inputs: int) -> Lifting:
    """Each element becomes 2k − 1 coefficients of one long polynomial."""
    field = extension_of(costs)
    conversion = conversion_of(field)
    rows = aligned(2 * inputs * (2 * field.degree - 1) * field.prime_field.element_bytes)
    split, join = (inputs * each * cutoffs.NANOSECOND for each in (conversion.read, conversion.write))
    prefix = "Kronecker substitution into "
    return Lifting(
        Method.kronecker,
        1,
        1,
        rows,
        split,
        join,
        prefix,
        lambda: native.Kronecker(field.ring, field.over_prime_field()),
    )


def has_points(costs: Costs) -> bool:
    return 2 * costs.field.degree - 1 <= costs.field.characteristic


def at_points(costs: Costs, inputs: int, outputs: int, memory: int) -> Lifting:
    """One product at each of 2k − 1 points. Elements are taken apart once for as many as fit `memory`."""
    field = extension_of(costs)
    conversion = conversion_of(field)
    parts, row = 2 * field.degree - 1, inputs * field.prime_field.element_bytes
    group = max(1, min(parts, native.LARGEST_GROUP, (memory - 64) // row - 1))
    read = conversion.read * (cutoffs.NARROW_SPREAD if costs.element_bytes <= 4 else 1)
    scaling = methods_of(field.prime_field, costs.isa).costs.step.scaling
    each = (-(-parts // group) * read + parts * field.degree * scaling) * cutoffs.NANOSECOND
    # Each digit of an output is also read, and packed again.
    split, join, prefix = inputs * each, 1.5 * outputs * each, f"{parts} points, each by "
    rows = aligned((group + 1) * row)
    return Lifting(
        Method.points,
        parts,
        group,
        rows,
        split,
        join,
        prefix,
        lambda: native.Points(field.ring, _points(field)),
    )


@functools.lru_cache(maxsize=16)
def _points(field: Extension) -> list[tuple[int, int]]:
    """0, ±1, ±2, …, each with the polynomial that is 1 there and 0 at the others, as an element."""
    p = field.characteristic
    points, pairs = [x % p for x in range(1 - field.degree, field.degree)], []
    for point in points:
        weight = 1
        for other in points:
            if other != point:
                factor = field.multiply(field.radix + -other % p, pow(point - other, -1, p))
                weight = field.multiply(weight, factor)
        pairs.append((point, weight))
    return pairs
