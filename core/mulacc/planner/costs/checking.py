"""The price of `verify`, which for small products and small primes is far above the product's."""

import math

from mulacc.checks.shapes import Shape
from mulacc.fields import Field
from mulacc.machine import active_isa
from mulacc.planner.costs.cutoffs import NANOSECOND
from mulacc.planner.costs.rings import costs_of
from mulacc.verification.reference import residue_field_size

# The columns of a check modulo 2, and the degree of its polynomial. Both fall with the prime's bits.
MOST_COLUMNS, MOST_DEGREE = 65, 300
# One of its native calls, and one dot product within that.
CALL_SECONDS, DOT_SECONDS = 20e-6, 100e-9


def checking_seconds(field: Field, rank: int, shapes: tuple[Shape, Shape, Shape]) -> float:
    """For operands of these shapes, in the order c, a, b."""
    leading = [shape[:-rank] for shape in shapes]
    axes = zip(*((1,) * (max(map(len, leading)) - len(x)) + x for x in leading), strict=True)
    products = math.prod(map(max, axes))
    elements = sum(math.prod(shape[-rank:]) for shape in (shapes[0], *shapes))
    bits = math.log2(residue_field_size(field))
    costs = costs_of(field, active_isa())
    term = costs.term * max(field.limbs, 1) * NANOSECOND
    if rank == 2:
        columns = math.ceil(MOST_COLUMNS / bits)
        calls, dots = 2 * columns + 8, columns * sum(2 * max(shape[-2:-1], default=1) for shape in shapes)
    else:
        columns = min(math.ceil(MOST_DEGREE / bits), elements)
        calls, dots = 20, 8 * columns
    each = calls * CALL_SECONDS + dots * DOT_SECONDS + columns * elements * term
    table = 0 if rank == 2 else columns * min(elements, 1024) * (DOT_SECONDS + columns * term)
    return (products * each + table) * costs.digits
