"""The speeds of GF(2), GF(2^k), GF(p^k) and wide moduli, in nanoseconds on one Zen 4 core."""

from typing import NamedTuple

from mulacc.fields import Field
from mulacc.fields.extension import Extension
from mulacc.planner import cutoffs

NANOSECOND = 1e-9


class Speed(NamedTuple):
    """A leaf's time for each call, each product of elements, each element read and each one written."""

    call: float
    product: float
    read: float
    write: float
    tile: tuple[int, int] = (1, 1)  # the rows and columns of c that are computed together


class StepSpeed(NamedTuple):
    """A linear step's time for each call and each element, and what a factor other than ±1 adds to that."""

    call: float
    addition: float
    scaling: float


def has_own_leaves(field: Field) -> bool:
    return field.family != "word" or field.order == 2


def leaf_speed(field: Field, isa: str) -> Speed:
    words = max(field.limbs, 1)
    if field.order == 2:
        return Speed(400, cutoffs.BYTE[isa] / 48, 0.1, 0.1, (32, 64))
    if field.family == "binary" and field.degree <= 16:
        planes = field.dtype.itemsize
        return Speed(
            400,
            cutoffs.BYTE[isa] * planes**2,
            (0.1 + 12 * cutoffs.BYTE[isa]) * planes,
            0.15 * planes,
            (4 // planes, 64),
        )
    if field.family == "binary":
        write = 30 + 2 * words**2 * max(cutoffs.CARRYLESS[isa], 1.5)
        return Speed(300, cutoffs.CARRYLESS[isa] * words**2, 3 * words, write, (1, 8))
    if isinstance(field, Extension):
        return plane_speed(field)
    digits = -(-(field.characteristic - 1).bit_length() // 52)
    return Speed(400, cutoffs.CARRYING[isa] * digits**2, 4 * words, 22 * words + words**2, (1, 8))


def plane_speed(field: Extension) -> Speed:
    """Moving elements to planes over the prime field and back. The products there are priced apart."""
    wide = field.prime_field.limbs
    digit = 20 * field.limbs if wide else 8 if field.limbs else 1.5
    fold = sum(map(bool, field.quotient.f)) * (8 * wide or 0.1)
    return Speed(400 * field.degree, 0, digit * field.degree, (3 * digit + fold) * field.degree)


def step_speed(field: Field) -> StepSpeed:
    """For any family but "word"."""
    words = max(field.limbs, 1)
    if field.family == "binary":
        return StepSpeed(40, 0.09 * field.element_bytes, 0.3 if field.degree <= 16 else 25 + 5 * words**2)
    if isinstance(field, Extension):
        speed = plane_speed(field)
        return StepSpeed(100 + speed.call / 4, 3 * speed.read, field.degree * 8 * field.prime_field.limbs)
    return StepSpeed(40, 2 * words, 1.5 * words**2)


def karatsuba_threshold(field: Field, isa: str) -> int:
    """A level pays once a quarter of the products outweighs its additions and extra reductions."""
    if field.family == "extension":
        return max(16, 512 // field.degree // max(field.dtype.itemsize // 2, 1))
    speed = leaf_speed(field, isa)
    addition = 0.1 if field.order == 2 else step_speed(field).addition
    return max(32, round(4 * (speed.read + speed.write + 5 * addition) / speed.product))


def transform_seconds(field: Field, length: int, leaf: int) -> float:
    """The passes of the paper's transforms, by the ring's own steps, down to nodes of `leaf`."""
    speed, levels = step_speed(field), (max(length // leaf, 1) - 1).bit_length()
    passes = 2.5 * length * levels * (3 * speed.addition + 2 * speed.scaling)
    # Each node also multiplies its twiddle together, once for each of its six passes.
    nodes = length / leaf * 6 * (4 + levels / 2) * (speed.call + speed.scaling)
    return (passes + nodes) * NANOSECOND
