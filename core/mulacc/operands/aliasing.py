"""Whether arrays share memory, be it through two mappings of one file."""

from types import SimpleNamespace

import numpy as np

from mulacc.fields.limbs import Array
from mulacc.sharing import OWN_MEMORY, Place


def shows_in(x: Array, y: Array, x_place: Place = OWN_MEMORY, y_place: Place = OWN_MEMORY) -> bool:
    """Whether a write to x may change y. Strides too tangled to decide quickly count as such."""
    if x_place.shared and x_place.space == y_place.space and x_place.shift != y_place.shift:
        y = _moved(y, y_place.shift - x_place.shift)
    try:
        return np.shares_memory(x, y, 1 << 20)  # type: ignore[arg-type]
    except np.exceptions.TooHardError:
        return True


def overlaps_itself(array: Array) -> bool:
    """Whether two indices reach the same byte, as in a broadcast or a sliding window."""
    if array.flags.forc:
        return False
    # Two such indices differ first on some axis, and can be moved until one of them is 0 there.
    while array.ndim:
        if shows_in(array[:1], array[1:]):
            return True
        array = array[0, ...]
    return False


def _moved(array: Array, distance: int) -> Array:
    """The same layout at another address, for comparing addresses only."""
    interface = {**array.__array_interface__, "data": (array.ctypes.data + distance, True)}
    return np.asarray(SimpleNamespace(__array_interface__=interface))
