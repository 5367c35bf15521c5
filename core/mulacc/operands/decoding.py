"""The way in: a call's inputs, whatever their callers hold, as arrays of integers."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from mulacc.errors import InvalidRequest
from mulacc.fields.limbs import Array
from mulacc.operands.bits import Bits
from mulacc.operands.fixed import Fixed, FixedSparse
from mulacc.operands.inputs import as_input
from mulacc.operands.memo import Memo
from mulacc.operands.options import Choices
from mulacc.operands.sparse import Pattern, as_sparse, by_places, made_dense
from mulacc.sharing import reading, snapshot


class Decoded(NamedTuple):
    """`patterns` are those of the inputs that stay sparse, whose arrays are their values.

    `converted` has the inputs that were no arrays of integers, each with the bytes that were copied for it.
    """

    arrays: list[Array]
    patterns: dict[str, Pattern]
    converted: dict[str, int]
    fixed: dict[str, Memo]


def decode(
    inputs: Mapping[str, Any],
    choices: Choices,
    rank_of: Callable[[str], int],
    limbs: bool | None,
    *,
    keeps_sparse: bool,
    keeps_bits: bool,
) -> Decoded:
    """Unless the verb keeps them, a sparse matrix is made dense, and `Bits` are unpacked."""
    field, decoded = choices.stored, Decoded([], {}, {}, {})
    for name, given in inputs.items():
        if isinstance(given, Fixed):
            fixed = given
            if isinstance(given, FixedSparse) and keeps_sparse and not choices.coefficients:
                decoded.patterns[name], decoded.converted[name], fixed = given.pattern, 0, given.entries
            decoded.fixed[name] = fixed.as_held(choices.coefficients)
            decoded.arrays.append(decoded.fixed[name].values)
            continue
        if isinstance(given, Bits):
            bits: Any = given.view() if keeps_bits else None
            if bits is None:
                bits = reading(name, [given.packed], given.copied) if keeps_bits else given.unpack()
                decoded.converted[name] = bits.nbytes
            decoded.arrays.append(bits)
            continue
        value, copied = given, 0
        if keeps_sparse and (sparse := as_sparse(name, given, field)):
            if field != choices.field:
                raise InvalidRequest(f"a sparse {name} has no axis for coefficients", f"/{name}")
            decoded.patterns[name], value, copied = sparse.pattern, sparse.values, sparse.copied
            if value.ndim == 1 and value.dtype.kind == "u" and field.has_limb_axis(value):
                value = snapshot(name, value, dtype=object)
                copied += value.nbytes
        elif rank_of(name) == 2 and (value := made_dense(given, name)) is not given:
            copied = value.nbytes
        with by_places(decoded.patterns):
            array, size = as_input(name, value, field, rank_of(name), limbs)
        decoded.arrays.append(array)
        # A boolean that is any byte but 1 must be converted, in a later run too. In GF(2) it is no element.
        is_boolean = field.order != 2 and getattr(given, "dtype", None) is np.dtype(bool)
        if size or value is not given or is_boolean:
            decoded.converted[name] = copied + size
    return decoded
