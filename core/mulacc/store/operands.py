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
Admit = Callable[[str, View, Buffer], None]  # may refuse an operand's buffer, by raising


@dataclass(frozen=True, slots=True)
class Stored:
    """An operand that lies in a buffer."""

    buffer: Buffer
    ranges: Ranges
    mapped: MappedFile


def locate(
    find: Callable[[str, str], Buffer], field: Field, operands: Operands, admit: Admit
) -> dict[str, tuple[Buffer, Ranges]]:
    """The buffer of each stored operand, and what it covers of that."""
    places = {}
    for role, operand in operands.items():
        if isinstance(operand, View):
            buffer = find(operand.name, f"/{role}/buffer")
            if buffer.field != field:
                detail = f"buffer {buffer.name!r} is over {buffer.field}, but the product is over {field}"
                raise InvalidField(detail, f"/{role}/buffer")
            admit(role, operand, buffer)
            places[role] = buffer, operand.ranges(buffer, f"/{role}")
    return places


def map_operands(
    directory: Directory, field: Field, operands: Operands, admit: Admit = lambda role, view, buffer: None
) -> tuple[dict[str, Array], dict[str, Stored]]:
    """Every operand's array, and where the stored ones lie."""
    stored: dict[str, Stored] = {}
    # One mapping for each file, since overlap is found by address.
    files: dict[str, MappedFile] = {}
    for role, (buffer, ranges) in locate(directory.find, field, operands, admit).items():
        if buffer.file not in files:
            files[buffer.file] = MappedFile(directory.root / buffer.file, writable=True)
        stored[role] = Stored(buffer, ranges, files[buffer.file])
    arrays = {
        role: x.of(stored[role].mapped.array, stored[role].ranges) if isinstance(x, View) else x
        for role, x in operands.items()
    }
    return arrays, stored
