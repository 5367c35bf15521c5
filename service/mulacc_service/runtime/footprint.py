"""The memory that a verb takes beside its operands and its workspace, from what it declares."""

import math
from collections.abc import Collection, Mapping

from mulacc.fields.limbs import Array, Shape
from mulacc.operands.sparse import Sparse
from mulacc.running.filling import dense_bytes
from mulacc.running.stepwise import Stepwise
from mulacc.running.verb import Role, Verb
from mulacc.sharing.scratch import memory_of

# Grouping a sparse factor by rows takes so much for each entry, and for each row.
_ENTRY_BYTES, _LINE_BYTES = 48, 16
# `verify` keeps a copy of each operand of a stepwise verb, and works in others.
_COPIES_TO_VERIFY = 4


def footprint(
    verb: Verb,
    shapes: Mapping[str, Shape],
    arrays: Mapping[str, Array],
    sparse: Mapping[str, Sparse],
    worked_in: Collection[str],
    *,
    verify: bool,
) -> int:
    """A bound, without the results. The verb may write the arrays `worked_in`. Large copies lie in files.

    Over Z, the values decide what is copied, and only the plan knows that.
    """
    element, total = verb.field.element_bytes, 0
    for array in arrays.values():
        if array.dtype.kind == "i" and verb.field.order:  # It may have to be reduced.
            total += memory_of(array.size * element)
    if sparse and verb.factors and all(x.removesuffix("ᵀ") in sparse for x in verb.factors):
        total += regrouping(sparse[verb.factors[1].removesuffix("ᵀ")])
    if not isinstance(verb, Stepwise):
        return total
    verb = verb.on(*(shapes[role] for role in verb.inputs))
    for role in verb.inputs:
        shape = verb.working_shape(role) if verb.roles[role] is Role.OVERWRITTEN else None
        if role in sparse:  # It is filled in. Over GF(2) that is as bits, from which the result is unpacked.
            total += memory_of(dense_bytes(shapes[role], verb.field))
            total += sum(map(math.prod, verb.made)) * element
        if shape is not None and not ((role in worked_in or role in sparse) and shape == shapes[role]):
            total += memory_of(math.prod(shape) * element)
    if verify:
        sizes = (math.prod(shape) * element for shape in (*shapes.values(), *verb.made))
        total += _COPIES_TO_VERIFY * sum(map(memory_of, sizes))
    return total + verb.own_bytes * (1 + verify)


def regrouping(matrix: Sparse) -> int:
    """What it takes to go through a sparse matrix by rows, or by columns."""
    return _ENTRY_BYTES * len(matrix.values) + _LINE_BYTES * max(matrix.shape)
