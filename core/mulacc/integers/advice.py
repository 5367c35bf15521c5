"""Over Z a `uint64` array is limbs, which surprises whoever meant plain 64-bit values."""

import functools
from collections.abc import Callable
from typing import ParamSpec

import numpy as np

from mulacc.errors import ShapeMismatch
from mulacc.fields import parse_field
from mulacc.integers.storage import Z
from mulacc.metrics import Metrics

P = ParamSpec("P")


def explains_limbs(verb: Callable[P, Metrics]) -> Callable[P, Metrics]:
    """The verb, whose refusals of shapes say when an operand over Z was read as limbs."""

    @functools.wraps(verb)
    def explained(*args: P.args, **options: P.kwargs) -> Metrics:
        try:
            return verb(*args, **options)
        except ShapeMismatch as error:
            field, given = options.get("field"), (*args, *map(options.get, "cab"))
            limbs = any(isinstance(x, np.ndarray) and Z.has_limb_axis(x) for x in given)
            if not limbs or field is None or parse_field(field) != Z:
                raise
            advice = (
                "over Z the last axis of a uint64 array is limbs: pass plain values as int64 or as objects"
            )
            raise ShapeMismatch(f"{error.detail}; {advice}", error.pointer) from None

    return explained
