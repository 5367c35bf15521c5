"""Elements in an integer type of the caller's choice. A signed one holds the residues nearest to zero."""

from typing import Any

import numpy as np

from mulacc.errors import InvalidRequest, InvalidValue
from mulacc.fields import Field
from mulacc.fields.field import abridged
from mulacc.fields.limbs import Array, to_limbs

_WORD = 1 << 64


def narrow_dtype(name: str | None, field: Field) -> np.dtype[Any] | None:
    """None for the field's own storage."""
    if name is None or (dtype := np.dtype(name)) == (field.dtype if field.order else np.uint64):
        return None
    if dtype.kind == "i" and field.degree > 1:
        raise InvalidRequest(f"the elements of {field} have no sign, so {dtype} cannot hold them", "/dtype")
    return dtype


def bounds(field: Field, dtype: np.dtype[Any]) -> tuple[int, int]:
    """The least and the greatest of the integers that are stored as they are."""
    info, order = np.iinfo(dtype), field.order
    if order is None:
        return info.min, info.max
    if dtype.kind == "u":
        return 0, min(info.max, order - 1)
    return max(info.min, -(order // 2)), min(info.max, (order - 1) // 2)


def narrowed(elements: Array, field: Field, dtype: np.dtype[Any]) -> Array:
    """From the field's own storage, or over Z from limbs. An element that does not fit is refused."""
    (least, most), limbs = bounds(field, dtype), elements.shape[-1] * field.has_limb_axis(elements)
    words = elements[..., 0] if limbs else elements.astype(np.uint64)
    is_negative = (words > most) | elements[..., 1:].any(axis=-1) if limbs else words > most
    values = np.where(is_negative, words - np.uint64((field.order or 0) % _WORD), words).astype(dtype)
    wrong = widened(values, field, limbs) != elements
    if (wrong := (wrong.any(axis=-1) if limbs else wrong) | (values < least) | (values > most)).any():
        value = abridged(field.to_ints(elements[wrong][:1])[0])
        raise InvalidValue(
            f"the element {value} does not fit in {dtype}, which holds {least} to {most}", "/dtype"
        )
    return values


def widened(values: Array, field: Field, limbs: int = 0) -> Array:
    """The inverse of `narrowed`. Over Z it gives that many `limbs`."""
    order, is_negative = field.order or 0, values < 0
    words = values.astype(np.uint64)
    np.add(words, np.uint64(order % _WORD), out=words, where=is_negative)
    if not (limbs := limbs or field.limbs):
        return words.astype(field.dtype, copy=False)
    # The higher limbs are 0, or those of the order, less any borrow.
    highs = to_limbs([x % _WORD**limbs for x in (0, order, order - _WORD)], (3,), limbs)
    elements: Array = highs[is_negative * (1 + (words > order % _WORD))]
    elements[..., 0] = words
    return elements
