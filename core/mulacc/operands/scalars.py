"""Single elements as arrays, so that a call with a new one each time still has a shortcut."""

from typing import Any

import numpy as np

from mulacc.errors import MulaccError
from mulacc.fields import parse_field
from mulacc.fields.apart import MOST_COEFFICIENTS


def as_array(value: Any, field: Any, coefficients: Any) -> Any:
    """An element of one word, or a short list of those, as an array. Anything else is left as it is."""
    kind = type(value)
    if kind is np.ndarray or field is None:
        return value
    if kind is int or isinstance(value, np.integer):
        low = high = int(value)
    elif kind in (list, tuple) and len(value) <= MOST_COEFFICIENTS and set(map(type, value)) == {int}:
        low, high = min(value), max(value)
    else:
        return value
    try:
        ring = parse_field(field)
    except MulaccError:  # The call refuses it, in its turn.
        return value
    ring = getattr(ring, "prime_field", ring) if coefficients else ring
    return np.array(value, ring.dtype) if low >= 0 and high < (ring.order or 0) <= 1 << 64 else value
