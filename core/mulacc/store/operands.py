"""From a product's operands, views or arrays, to the arrays that the engine takes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from mulacc.errors import InvalidField
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.store.buffers import Buffer, Ranges, View
from mulacc.store.directory import Directory
from mulacc.store.mapping import MappedFile

Operands = Mapping[str, View | Array]


@dataclass(frozen=True, slots=True)
class Stored:
    """An operand that lies in a buffer."""

    buffer: Buffer
    ranges: Ranges
    mapped: MappedFile


def map_operands(
    directory: Directory,
    field: Field,
    operands: Operands,
    admit: Callable[[str, View, Buffer], None] = lambda role, view, buffer: None,
) -> tuple[dict[str, Array], dict[str, Stored]]:
    """Every operand's array, and where the stored ones lie. `admit` may refuse a buffer by raising."""
    arrays: dict[str, Array] = {}
    stored: dict[str, Stored] = {}
    # One mapping for each file, since overlap is found by address.
    files: dict[str, MappedFile] = {}
    for role, operand in operands.items():
        if not isinstance(operand, View):
            arrays[role] = operand
            continue
        buffer = directory.find(operand.name, f"/{role}/buffer")
        if buffer.field != field:
            detail = f"buffer {buffer.name!r} is over {buffer.field}, but the product is over {field}"
            raise InvalidField(detail, f"/{role}/buffer")
        admit(role, operand, buffer)
        ranges = operand.ranges(buffer, f"/{role}")
        if buffer.file not in files:
            files[buffer.file] = MappedFile(directory.root / buffer.file, writable=True)
        stored[role] = Stored(buffer, ranges, files[buffer.file])
        arrays[role] = operand.of(files[buffer.file].array, ranges)
    return arrays, stored
