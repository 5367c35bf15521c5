"""Polynomials over GF(p^k) by one product over GF(p) at each of 2k − 1 points, where p has that many."""

import functools
from collections.abc import Callable

from mulacc._kernels import rings
from mulacc.fields.extension import Extension
from mulacc.planner.costs import Costs, costs_of, cutoffs
from mulacc.planner.plan import Plan
from mulacc.planner.polynomial.convolvers import aligned, negacyclic


def has_points(costs: Costs) -> bool:
    return costs.leaves_convert and 2 * costs.field.degree - 1 <= costs.field.characteristic


def moving_seconds(costs: Costs, inputs: int, outputs: int) -> float:
    """For so many elements, at all the points. Each digit of an output is also read, and packed again."""
    assert costs.conversion
    degree, step = costs.field.degree, costs_of(_extension(costs).prime_field, costs.isa).step
    share = cutoffs.NARROW_SPREAD if costs.element_bytes <= 4 else 1
    each = share * costs.conversion.read + degree * step.scaling
    return (2 * degree - 1) * (inputs + 1.5 * outputs) * each * cutoffs.NANOSECOND


def at_points(
    costs: Costs, inner: Plan, m: int, n: int, pieces: Callable[[], rings.Pieces] | None = None
) -> Plan:
    """`inner` at each point, for these lengths. Without `pieces` to cut into, it is a negacyclic product."""
    field, length = _extension(costs), m + n - 1 if pieces else m
    count, planes = 2 * field.degree - 1, (m + n + length) * field.prime_field.element_bytes
    return Plan(
        inner.algorithm,
        f"{count} points, each by {inner.description}",
        count * inner.cost + moving_seconds(costs, m + n, length),
        aligned(planes) + inner.workspace,
        lambda: rings.PlanesAtPoints(
            field.ring,
            inner.kernel,
            _points(field),
            pieces() if pieces else rings.Pieces(m, n),
            pieces is None,
        ),
    )


def extension_negacyclic(costs: Costs, size: int) -> Plan | None:
    """One product modulo x^size + 1, which only reads its operands."""
    prime = costs_of(_extension(costs).prime_field, costs.isa)
    inner = negacyclic(prime, size) if has_points(costs) and prime.word_transforms else None
    return inner and at_points(costs, inner, size, size)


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
