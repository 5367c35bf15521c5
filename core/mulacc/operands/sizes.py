"""Limits on operands that stand for far more elements than they hold."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mulacc.errors import TooLarge
from mulacc.fields.limbs import Shape
from mulacc.operands.bits import Bits

MOST_REPEATED = 1 << 30  # the elements of a broadcast view
MOST_DENSE_BYTES = 4 << 30  # of a sparse matrix that is made dense
MOST_SPARSE_LINES = 1 << 32  # its rows, or its columns


def check_repeats(values: Mapping[str, Any], rank: int = 0) -> None:
    """A view may be larger where the call has that much to do anyway.

    It has if another operand holds as many elements, or a number for each repeated item of `rank` axes.
    """
    for name, value in values.items():
        if not isinstance(value, np.ndarray | Bits) or (size := math.prod(value.shape)) <= MOST_REPEATED:
            continue
        held, core = _held(value), _held(value, rank) if rank else 0
        most = max((_held(other) for other in values.values() if other is not value), default=0)
        has_items = core == math.prod(value.shape[-rank:]) and size // core <= most
        if size > max(held, most) and not has_items:
            detail = f"{name} is a broadcast view that repeats {held} numbers as {size}"
            raise TooLarge(f"{detail}, and such a view may have at most 2^30", f"/{name}")


def check_dense(name: str, shape: Shape, size: int) -> None:
    """That a sparse matrix may be made dense, in so many bytes."""
    if size > MOST_DENSE_BYTES:
        detail = f"the sparse {name} has shape {shape}, and so {size / 2**30:.3g} GiB once it is dense"
        raise TooLarge(f"{detail}: the limit is 4 GiB", f"/{name}")


def check_sparse(name: str, shape: Shape) -> None:
    if max(shape) > MOST_SPARSE_LINES:
        detail = f"the sparse {name} has shape {shape}"
        raise TooLarge(f"{detail}: the limit is 2^32 rows, and as many columns", f"/{name}")


def _held(value: Any, axes: int = 0) -> int:
    """The elements that it does not repeat, along its last so many axes or all."""
    if not isinstance(value, np.ndarray | Bits):
        return 0
    strides = value.packed.strides if isinstance(value, Bits) else value.strides
    lengths = (length for length, stride in [*zip(value.shape, strides, strict=True)][-axes:] if stride)
    return math.prod(lengths)
