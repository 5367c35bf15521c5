"""The price of `verify`, which for small primes is several times the product's."""

import math

import numpy as np

from mulacc.fields import Field
from mulacc.machine import active_isa
from mulacc.operands.shapes import Shape
from mulacc.planner.costs.cutoffs import NANOSECOND
from mulacc.planner.plan import methods_of
from mulacc.verification.rings import residue_field_size

# The rows of a check modulo 2, and the degree of its polynomial. Both fall with the prime's bits.
MOST_ROWS, MOST_DEGREE = 65, 300
# One product of a batch, and copying, hashing and reducing one of its elements.
PRODUCT_SECONDS, ELEMENT_SECONDS = 500e-9, 3e-9


def checking_seconds(field: Field, rank: int, shapes: tuple[Shape, Shape, Shape]) -> float:
    """For operands of these shapes, in the order c, a, b."""
    if not rank:
        return checking_seconds(field, 1, ((math.prod(np.broadcast_shapes(*shapes)),), (1,), (1,)))
    leading = [shape[:-rank] for shape in shapes]
    axes = zip(*((1,) * (max(map(len, leading)) - len(x)) + x for x in leading), strict=True)
    products = math.prod(map(max, axes))
    elements = sum(math.prod(shape[-rank:]) for shape in (shapes[0], *shapes))
    width = math.ceil((MOST_ROWS if rank == 2 else MOST_DEGREE) / math.log2(residue_field_size(field)))
    # Taking the product again has no more terms for each element than its shortest side.
    width = min(width, min((size for shape in shapes for size in shape[-rank:]), default=1))
    costs = methods_of(field, active_isa()).costs
    term = costs.term * field.element_bytes * max(field.limbs, 1) * NANOSECOND
    return products * (PRODUCT_SECONDS + elements * (ELEMENT_SECONDS + width * term)) * costs.digits
