"""Floats stand for integers only where they are whole, and too small to have been rounded."""

from typing import Any

import numpy as np

from mulacc.errors import InvalidValue
from mulacc.fields.limbs import Array, Shape
from mulacc.fields.memory import allocating
from mulacc.operands.values import entry_at


def is_exact(floats: Array) -> Array:
    """Whether each is whole, and so small that no other integer rounds to it."""
    return np.asarray((abs(floats) < _limit(floats)) & (floats == np.floor(floats)))


def exact_integers(floats: Array) -> Array | None:
    """The same numbers in the narrowest integer type, if all are exact."""
    if 0 <= floats.flat[:64].min(initial=0) <= floats.flat[:64].max(initial=0) < 256:  # Bits are common.
        with np.errstate(invalid="ignore"):
            if ((integers := floats.astype(np.uint8)) == floats).all():
                return integers
    low, high = float(floats.min(initial=0)), float(floats.max(initial=0))
    if not -_limit(floats) < low <= high < _limit(floats):
        return None
    integers = floats.astype(np.min_scalar_type(int(high)) if low >= 0 and high < 2**32 else np.int64)
    return integers if (integers == floats).all() else None


def whole_floats(name: str, floats: Array) -> Array:
    if (integers := allocating(floats.shape, 1, lambda: exact_integers(floats))) is not None:
        return integers
    flat = int(is_exact(floats).argmin())
    raise inexact(name, floats.flat[flat], flat, floats.shape)


def inexact(name: str, value: Any, flat: int, shape: Shape) -> InvalidValue:
    entry, pointer = entry_at(name, flat, shape)
    return InvalidValue(f"{entry} is {value}, which {fault_of(value)}", pointer)


def fault_of(value: Any) -> str:
    """What is wrong with a float that is not exact."""
    is_whole = np.isfinite(value) and value == np.floor(value)
    return "is so large that it may have been rounded: pass integers" if is_whole else "is no integer"


def _limit(floats: Array) -> float:
    return float(2.0 ** min(np.finfo(floats.dtype).nmant + 1, 63))
