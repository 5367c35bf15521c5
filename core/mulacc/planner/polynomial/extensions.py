"""The two lifts from GF(p^k) to polynomials over GF(p). `inputs` is the length of both factors together."""

import functools

from mulacc._kernels import domains as native
from mulacc.fields.extension import Extension
from mulacc.planner.costs import Costs, costs_of, cutoffs
from mulacc.planner.kinds import Method
from mulacc.planner.polynomial.domain import Lifting, aligned


def prime_costs(costs: Costs) -> Costs:
    return costs_of(_extension(costs).prime_field, costs.isa)


def kronecker(costs: Costs, inputs: int) -> Lifting:
    """Each element becomes 2k − 1 coefficients of one long polynomial."""
    field, conversion = _extension(costs), costs.conversion
    assert conversion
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
    return costs.leaves_convert and 2 * costs.field.degree - 1 <= costs.field.characteristic


def at_points(costs: Costs, inputs: int, outputs: int, memory: int) -> Lifting:
    """One product at each of 2k − 1 points. Elements are taken apart once for as many as fit `memory`."""
    field, conversion = _extension(costs), costs.conversion
    assert conversion
    parts, row = 2 * field.degree - 1, inputs * field.prime_field.element_bytes
    group = max(1, min(parts, native.LARGEST_GROUP, (memory - 64) // row - 1))
    read = conversion.read * (cutoffs.NARROW_SPREAD if costs.element_bytes <= 4 else 1)
    each = (
        -(-parts // group) * read + parts * field.degree * prime_costs(costs).step.scaling
    ) * cutoffs.NANOSECOND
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


def _extension(costs: Costs) -> Extension:
    assert isinstance(costs.field, Extension)
    return costs.field


@functools.lru_cache(maxsize=16)
def _points(field: Extension) -> list[tuple[int, int]]:
    """0, ±1, ±2, …, each with the polynomial that is 1 there and 0 at the others, as an element."""
    p = field.characteristic
    points, pairs = [x % p for x in range(1 - field.degree, field.degree)], []
    for point in points:
        weight = 1
        for other in points:
            if other != point:
                # The element t is the integer p.
                factor = field.multiply(p + -other % p, pow(point - other, -1, p))
                weight = field.multiply(weight, factor)
        pairs.append((point, weight))
    return pairs
