"""Matrices and vectors over GF(2) that are packed into bytes or words."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np

from mulacc._kernels import elimination as native
from mulacc.errors import InvalidRequest, InvalidValue, ShapeMismatch
from mulacc.fields.foreign import is_integer, is_masked
from mulacc.fields.limbs import Array, Shape
from mulacc.fields.memory import zeros
from mulacc.sharing import place_of, reading, spare_zeros


@dataclass(frozen=True, eq=False, repr=False)
class Bits:
    """Elements of GF(2), packed along the last axis of an array that is not copied.

    It may be any operand, or `c`, and brings its field. Results are `Bits` where an input is.

    Attributes:
        packed: a `uint8` or `uint64` array.
        columns: the length of the last axis, in elements. Spare bits are ignored, and left as they are.
        bitorder: "little" if the first element of each byte or word is its lowest bit, as in Stim, and
            "big" if it is the highest, as in `numpy.packbits`.

    >>> rows = Bits(np.packbits([[1, 0, 1], [0, 1, 1]], axis=-1), 3, bitorder="big")
    >>> rows.shape, rows.unpack().tolist()
    ((2, 3), [[1, 0, 1], [0, 1, 1]])
    """

    packed: Array
    columns: int
    bitorder: Literal["big", "little"]

    def __init__(self, packed: Array, columns: int, *, bitorder: Literal["big", "little"]) -> None:
        if not isinstance(packed, np.ndarray) or is_masked(packed):
            raise InvalidRequest(f"packed must be a NumPy array, not {type(packed).__name__}", "/packed")
        if packed.dtype.kind != "u" or packed.itemsize not in (1, 8):
            raise InvalidValue(f"packed must be uint8 or uint64, not {packed.dtype}", "/packed")
        if not isinstance(bitorder, str) or bitorder not in ("big", "little"):
            raise InvalidRequest(f"bitorder must be 'big' or 'little', not {bitorder!r}", "/bitorder")
        if not is_integer(columns) or columns < 0:
            raise InvalidRequest(f"columns must be an integer of at least 0, not {columns!r}", "/columns")
        vars(self).update(packed=packed, columns=int(columns), bitorder=bitorder)
        self._check_width()

    @property
    def shape(self) -> Shape:
        return (*self.packed.shape[:-1], self.columns)

    def unpack(self) -> Array:
        """A new `uint8` array of zeros and ones."""
        return reading("packed", [self.packed], lambda: (self.view() or self.copied()).unpack())

    def copied(self) -> "BitView":
        """For the kernels, in a new array."""
        self._check_width()
        memory = zeros(self.packed.shape, self.packed.dtype)
        memory[...] = self.packed
        return BitView(memory, 0, self.columns, memory.ndim - 1, self.bitorder == "big")

    def view(self) -> "BitView | None":
        """For the kernels. None unless each row is one aligned stretch of memory."""
        self._check_width()  # An array's shape and dtype can be set.
        memory = np.asarray(self.packed)
        if not memory.flags.aligned or (memory.shape[-1] > 1 and memory.strides[-1] != memory.itemsize):
            return None
        return BitView(memory, 0, self.columns, memory.ndim - 1, self.bitorder == "big")

    def assign(self, values: "Array | BitView") -> None:
        """Sets the elements, and leaves the spare bits."""
        if view := self.view():
            view[...] = values
        else:
            (view := self.copied())[...] = values
            self.packed[...] = view.memory

    def like(self, shape: Shape) -> "BitView":
        """Zeros, packed as these are."""
        return BitView.zeros(shape, self.packed.dtype.newbyteorder("="), self.bitorder == "big")

    def _check_width(self) -> None:
        if not self.packed.ndim:
            raise ShapeMismatch("packed must have a last axis, and not be a single number", "/packed")
        if self.columns > (held := 8 * self.packed.itemsize * self.packed.shape[-1]):
            raise ShapeMismatch(f"columns is {self.columns}, but a row of packed has {held} bits", "/columns")

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("Bits are unpacked in a copy")
        return np.asarray(self.unpack(), dtype)

    def __repr__(self) -> str:
        return f"Bits(shape={self.shape}, dtype={self.packed.dtype}, bitorder={self.bitorder!r})"


@dataclass(slots=True, eq=False)
class BitView:
    """Packed elements where an array of them would stand. The kernels of GF(2) take it as one.

    Its `axis` is `length` bits of the last axis of `memory`, from `start` on. The others are memory's own.
    """

    memory: Array
    start: int
    length: int
    axis: int
    is_big: bool

    dtype: ClassVar = np.dtype(np.uint8)  # of an element, once unpacked
    itemsize: ClassVar = 1

    @classmethod
    def zeros(cls, shape: Shape, dtype: Any = np.uint64, is_big: bool = False, spare: bool = False) -> Self:
        """If `spare`, a large one lies in a scratch file."""
        dtype = np.dtype(dtype)
        words = *shape[:-1], -(-shape[-1] // (8 * dtype.itemsize))
        return cls((spare_zeros if spare else zeros)(words, dtype), 0, shape[-1], len(shape) - 1, is_big)

    def like(self, shape: Shape, spare: bool = False) -> Self:
        """Zeros, packed as these are."""
        return self.zeros(shape, self.memory.dtype.newbyteorder("="), self.is_big, spare)

    @property
    def shape(self) -> Shape:
        others = self.memory.shape[:-1]
        return (*others[: self.axis], self.length, *others[self.axis :])

    @property
    def ndim(self) -> int:
        return self.memory.ndim

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def nbytes(self) -> int:
        return self.memory.nbytes

    def __len__(self) -> int:
        return self.shape[0]

    def __bool__(self) -> bool:
        return True

    def __getitem__(self, index: Any) -> Self:
        """By integers, slices, None and an ellipsis. The packed axis takes only a slice with no step."""
        items = list(index) if isinstance(index, tuple) else [index]
        whole = [slice(None)] * (self.ndim - sum(x is not None and x is not ... for x in items))
        gap = items.index(...) if ... in items else len(items)
        items[gap : gap + 1] = whole
        place = [i for i, item in enumerate(items) if item is not None][self.axis]
        start, stop, step = items.pop(place).indices(self.length)
        assert step == 1
        axis = sum(item is None or isinstance(item, slice) for item in items[:place])
        return type(self)(self.memory[(*items,)], self.start + start, max(stop - start, 0), axis, self.is_big)

    def __setitem__(self, index: Any, value: Any) -> None:
        """From zeros and ones that broadcast."""
        part = self[index]
        if isinstance(value, BitView):
            source: Any = value.broadcast_to(part.shape)
        else:
            source = np.broadcast_to(value, part.shape)
        native.copy(part, source, False)

    def broadcast_to(self, shape: Shape) -> Self:
        axis = self.axis + len(shape) - self.ndim
        memory = np.broadcast_to(self.memory, (*shape[:axis], *shape[axis + 1 :], self.memory.shape[-1]))
        assert shape[axis] == self.length
        return type(self)(memory, self.start, self.length, axis, self.is_big)

    def swapaxes(self, first: int, second: int) -> Self:
        """The packed axis and its neighbour."""
        assert self.axis in (first, second) and abs(first - second) == 1
        return type(self)(self.memory, self.start, self.length, first + second - self.axis, self.is_big)

    def set_diagonal(self) -> None:
        """Of a matrix, to ones."""
        bits, lines = 8 * self.memory.itemsize, np.arange(min(self.shape))
        word, bit = np.divmod(self.start + lines, bits)
        self.memory[lines, word] |= np.left_shift(
            np.uint64(1), (bits - 1 - bit if self.is_big else bit).astype(np.uint64)
        ).astype(self.memory.dtype)

    def unpack(self) -> Array:
        array = zeros(self.shape, self.dtype)
        native.copy(array, self, False)
        return array

    def in_own_memory(self) -> Self:
        """A scratch file is a shared mapping, through which a forked child could change a result."""
        return replace(self, memory=self.memory.copy()) if place_of(self.memory).space else self

    def as_bits(self) -> Bits:
        assert self.axis == self.ndim - 1 and not self.start
        return Bits(self.memory, self.length, bitorder="big" if self.is_big else "little")


def memory_of(array: Array | BitView) -> Array:
    return array.memory if isinstance(array, BitView) else array


def unpacked_bits(array: Array | BitView) -> Array:
    return array.unpack() if isinstance(array, BitView) else array


def first_bits(values: Any) -> Bits | None:
    return next((value for value in values if isinstance(value, Bits)), None)
