"""Which of a caller's `uint64` arrays hold plain values, in a ring whose elements are stored as limbs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mulacc.errors import InvalidFormula
from mulacc.fields import Field
from mulacc.fields.limbs import Array, Shape
from mulacc.files.npy import Header
from mulacc.operands.limbs import ambiguous_limbs
from mulacc.operands.sparse import Sparse
from mulacc.running.verb import Verb
from mulacc.store import View
from mulacc_service.client.buffers import Buffers
from mulacc_service.wire.operands import plain_words


def plain_inputs(field: Field, given: Mapping[str, View | Sparse | Array], rank: int) -> set[str]:
    """Those that the rule for files takes for no limbs, so that each means the same inline as uploaded.

    A single element is never uploaded, and may be limbs as it may in the library.
    """
    arrays = {role: x for role, x in given.items() if isinstance(x, np.ndarray) and field.has_limb_axis(x)}
    plain = {role for role, x in arrays.items() if not Header(x.shape, False, x.dtype).has_limbs(field)}
    return {role for role in plain if rank or not field.order or arrays[role].shape != (field.limbs,)}


def unsigned_operands(
    verb: type[Verb],
    field: Field,
    given: Mapping[str, View | Sparse | Array],
    options: Mapping[str, Any],
    limbs: bool | None,
    buffers: Buffers,
) -> set[str]:
    """The arrays that `field` would take for limbs, and that are not. The shapes decide, or `limbs`."""
    arrays = {role: x for role, x in given.items() if isinstance(x, np.ndarray) and field.has_limb_axis(x)}
    words = arrays.keys() - plain_inputs(field, given, verb.rank)
    plain = arrays.keys() - words - {"c"}
    words = words | (arrays.keys() & {"c"}) if field.order is None else words - {"c"}
    if not words or limbs:
        return plain
    try:
        checked = checked_verb(verb, field, options)
    except (
        InvalidFormula
    ):  # It may name one that the service has stored, and whose shapes are not known here.
        if limbs is None:
            raise ambiguous_limbs(words) from None
        return plain | words
    shapes = {role: shape_of(role, x, field, buffers, role in words | plain) for role, x in given.items()}
    return plain | plain_words(checked, shapes, words, limbs)


def checked_verb(verb: type[Verb], field: Field, options: Mapping[str, Any]) -> Verb:
    own = {}
    for option in verb.options:
        value = options.get(option.name)
        if (
            option.kind == "polynomial"
            and options.get("order") == "descending"
            and isinstance(value, list | tuple | np.ndarray)
        ):
            value = value[::-1]
        if value is not None or option.required:
            own[option.name] = value
    return verb(field, **own)


def shape_of(role: str, operand: View | Sparse | Array, field: Field, buffers: Buffers, whole: bool) -> Shape:
    if isinstance(operand, Sparse):
        return operand.shape
    if not isinstance(operand, View):
        return operand.shape if whole else field.shape_of(operand)
    buffer: Any = buffers.describe(operand.name)
    return operand.shape_in(buffer, f"/{role}")
