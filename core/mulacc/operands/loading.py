"""Operands' values on their way to the kernels, checked and if need be copied, and the result's way back."""

from collections.abc import Collection, Sequence

import numpy as np

from mulacc._kernels.engine import Control
from mulacc.fields import Field
from mulacc.fields.apart import Coefficients
from mulacc.fields.limbs import Array
from mulacc.metrics import Metrics
from mulacc.operands.arrays import Operands, same_view
from mulacc.operands.bits import memory_of
from mulacc.operands.coefficients import packed, unpacked
from mulacc.operands.options import Choices
from mulacc.operands.values import checked_elements, field_zeros
from mulacc.sharing import place_of


def load(
    operands: Operands,
    choices: Choices,
    threads: int,
    control: Control,
    overwritten: bool,
    unchecked: Collection[int] = (),
) -> list[Array]:
    """Each operand as elements, in a storage of the kernels'. A c that is `overwritten` may hold anything.

    The inputs at the `unchecked` indices stay as they are, for kernels that take their `Bound`.
    """
    names, given, field = operands.names, operands.arrays, choices.field

    def loaded(i: int) -> Array:
        reduce = choices.reduce if i >= operands.written else None
        array = given[i]
        if names[i] not in operands.fixed and i not in unchecked:
            array = checked_elements(names[i], array, choices.stored, threads, control, reduce)
        return packed(names[i], array, field) if operands.unpacked else array

    written = [_blank(operands, field) if overwritten else loaded(i) for i in range(operands.written)]
    inputs = [*map(loaded, operands.inputs[:1])]
    for i in operands.inputs[1:]:
        # The plan of a square counts on one array. That of two copies may borrow both.
        square = given[i].dtype.kind != "O" and not operands.unpacked and same_view(given[i - 1], given[i])
        inputs.append(loaded(i) if not square else given[i] if inputs[-1] is given[i - 1] else inputs[-1])
    return written + inputs


def _blank(operands: Operands, field: Field) -> Array:
    return operands.arrays[0] if operands.is_direct(0) else field_zeros(field, operands.shapes[0])


def write_back(array: Array, given: Array, choices: Choices) -> None:
    """From the kernels' storage into the caller's array, unless it is that."""
    if choices.coefficients and not isinstance(choices.field, Coefficients):
        unpacked(array, choices.field, given)
    elif array is not given and array.size:
        given[...] = np.array(choices.stored.to_ints(array), dtype=object) if given.dtype.hasobject else array


def unload(operands: Operands, choices: Choices, arrays: Sequence[Array], metrics: Metrics) -> None:
    """Bring back the results that were taken in copies, and count all the copies."""
    for array, given in zip(arrays[: operands.written], operands.arrays, strict=False):
        write_back(array, given, choices)
    count_copies([x for x, given in zip(arrays, operands.arrays, strict=True) if x is not given], metrics)


def count_copies(arrays: Sequence[Array], metrics: Metrics) -> None:
    copies = {id(array): memory_of(array) for array in arrays}.values()
    for array in copies:
        if place_of(array).space:
            metrics.memory.scratch_file_bytes += array.nbytes
        else:
            metrics.memory.workspace_bytes += array.nbytes
    if size := sum(array.nbytes for array in copies):
        metrics.plan += f", on {size} bytes of converted operands"
