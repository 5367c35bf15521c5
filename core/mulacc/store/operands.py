"""From a product's operands, views or arrays, to the arrays that the engine takes."""

from collections.abc import Callable, Mapping

from mulacc.errors import InvalidField
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.store.buffers import Buffer, Ranges, View
from mulacc.store.directory import Directory
from mulacc.store.mapping import MappedFile
from mulacc.store.sparse import SparseView, part_of

Operands = Mapping[str, View | Array]
Arrays = dict[str, Array | SparseView]
Admit = Callable[[str, View, Buffer], None]  # may refuse an operand's buffer, by raising
Region = tuple[str, Ranges]  # a buffer's name, and a part of it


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


class Mapped:
    """The buffers as one piece of work sees them: those that it has made hide those of the store."""

    def __init__(self, directory: Directory) -> None:
        self._directory = directory
        self._files: dict[str, MappedFile] = {}  # one mapping for each, since overlap is found by address
        self._made: dict[str, tuple[Buffer, Array]] = {}

    def committed(self, name: str) -> Buffer | None:
        return self._directory.catalogue.buffer(name)

    def find(self, name: str, pointer: str = "") -> Buffer:
        """One that was made has the version of the buffer that it replaces, or 0."""
        return self._made[name][0] if name in self._made else self._directory.find(name, pointer)

    def file(self, buffer: Buffer) -> MappedFile:
        if buffer.file not in self._files:
            self._files[buffer.file] = self._directory.space.open(buffer.file, writable=True)
        return self._files[buffer.file]

    def operands(
        self, field: Field, operands: Operands, admit: Admit = lambda role, view, buffer: None
    ) -> tuple[Arrays, dict[str, Region]]:
        """Every operand's array, and where the stored ones lie."""
        places = locate(self.find, field, operands, admit)
        arrays: Arrays = {
            role: self._array(x, *places[role]) if isinstance(x, View) else x for role, x in operands.items()
        }
        return arrays, {role: (buffer.name, ranges) for role, (buffer, ranges) in places.items()}

    def rehearsal(self) -> "Mapped":
        """The store's buffers again, for work that is only planned."""
        other = Mapped(self._directory)
        other._files = self._files
        return other

    def assume(self, name: str, field: Field, array: Array) -> None:
        """From now on, the buffer of this name is that array."""
        old, limbs = self.committed(name), array.shape[-1] if field.has_limb_axis(array) else 0
        version, file = (old.version, old.file) if old else (0, "")
        self._made[name] = Buffer(name, field, field.shape_of(array), limbs, version, "clean", file), array

    def _array(self, view: View, buffer: Buffer, ranges: Ranges) -> Array | SparseView:
        whole = self._made[buffer.name][1] if buffer.name in self._made else self.file(buffer).array
        return part_of(buffer, whole, view, ranges)
