"""The three ways to store integers: Python objects, machine integers, and two's complement limbs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mulacc.errors import InvalidValue, TooLarge
from mulacc.fields import Integers
from mulacc.fields.field import abridged
from mulacc.fields.integers import MAX_BITS
from mulacc.fields.limbs import Array, Shape, from_limbs, objects, to_limbs
from mulacc.operands.values import entry_at, python_integers

Z = Integers.with_limbs(0)


@dataclass(frozen=True)
class IntegerArray:
    """An operand over Z, and whether its last axis is limbs. An object array is read only once."""

    name: str
    array: Array
    limbed: bool

    @property
    def fixed_bits(self) -> int | None:
        """The width of its two's complement integers, if that is what it stores."""
        if self.limbed:
            return 64 * int(self.array.shape[-1])
        return 8 * self.array.itemsize if self.array.dtype.kind == "i" else None

    @property
    def shape(self) -> Shape:
        return self.array.shape[:-1] if self.limbed else self.array.shape

    @cached_property
    def magnitude(self) -> int:
        """A bound on its magnitudes, within a factor of 2."""
        if self.array.size == 0:
            return 0
        if self.limbed:
            return 1 << _bits_without_sign(self.array)
        if self.array.dtype.kind != "O":
            return max(-int(self.array.min()), int(self.array.max()))
        low, high = min(self._values), max(self._values)
        if (bits := max(~low, high).bit_length() + 1) > MAX_BITS:
            detail = f"{self.name} holds an integer of {bits} bits, and the limit is {MAX_BITS}"
            raise TooLarge(detail, f"/{self.name}")
        return max(-low, high)

    @property
    def fits_a_word(self) -> bool:
        """Whether `int64` holds its integers."""
        return self.magnitude < (1 << 63) + bool(self.fixed_bits)

    def as_objects(self) -> Array:
        if self.array.dtype.kind == "O":
            return objects(self._values, self.array.shape)
        return from_limbs(self.array, signed=True) if self.limbed else self.array.astype(object)

    def as_limbs(self, limbs: int) -> Array:
        """A new array of the same integers modulo 2^(64·limbs)."""
        array = self.array
        if array.dtype.kind == "O":
            try:
                return to_limbs(self._values, array.shape, limbs, signed=True)
            except OverflowError:
                mask = (1 << 64 * limbs) - 1
                return to_limbs([x & mask for x in self._values], array.shape, limbs)
        words = array if self.limbed else array.astype(np.int64)[..., None].view(np.uint64)
        result = np.empty((*words.shape[:-1], limbs), np.uint64)
        kept = min(limbs, words.shape[-1])
        result[..., :kept] = words[..., :kept]
        result[..., kept:] = (_signed(words[..., -1:]) >> 63).view(np.uint64) if self.fixed_bits else 0
        return result

    def as_words(self) -> Array:
        """Contiguous limbs that hold its integers. They are its own memory, if that is such."""
        if not self.fixed_bits or self.fixed_bits < 64:
            return self.as_limbs(Z.limbs_for(self.magnitude))
        words = self.array if self.limbed else self.array[..., None]
        return np.require(words, words.dtype.newbyteorder("="), ["C", "A"]).view(np.uint64)

    def times(self, factor: int) -> "IntegerArray":
        if factor == 1:
            return self
        product = np.zeros(self.shape, np.int8) if factor == 0 else self.as_objects() * factor
        return IntegerArray(self.name, product, False)

    def has_width(self, bits: int) -> bool:
        """Whether its own memory holds its residues modulo 2^bits."""
        return self.array.dtype.kind != "O" and (self.fixed_bits or 8 * self.array.itemsize) == bits

    def as_residues(self, bits: int) -> Array:
        """The integers modulo 2^bits, stored as that ring wants: a view if they have that width already."""
        array = self.array
        if self.has_width(bits) and not self.limbed:
            return array.view(array.dtype.str.replace("i", "u"))
        if not self.has_width(bits):
            array = self.as_limbs(-(-bits // 64))
        if bits < 64:
            return array[..., 0].astype(f"u{bits // 8}")
        return array[..., 0] if bits == 64 else array

    def write(self, result: Array) -> None:
        """Set it to `result`, which is in limbs, or refuse and leave it as it was."""
        if result.size == 0:
            return
        c, bits = self.array, _bits_without_sign(result) + 1
        if bits > MAX_BITS:
            raise TooLarge(f"the result has an integer of {bits} bits, and the limit is {MAX_BITS}", "/c")
        words = _signed(result[..., 0])
        if c.dtype.kind == "O":
            c[...] = words.astype(object) if bits <= 64 else from_limbs(result, signed=True)
        elif self.limbed:
            half = 1 << 64 * c.shape[-1] - 1
            if bits > 64 * c.shape[-1]:
                raise _too_narrow(result, -half, half - 1, f"limbs={c.shape[-1]}")
            c[...] = IntegerArray(self.name, result, True).as_limbs(c.shape[-1])
        else:
            info = np.iinfo(c.dtype)
            if bits == 65 and not result[..., 1].any():
                words, bits = result[..., 0], 64
            if bits > 64 or int(words.min()) < info.min or int(words.max()) > info.max:
                raise _too_narrow(result, info.min, info.max, f"dtype {c.dtype}")
            c[...] = words

    def write_objects(self, values: Array) -> Array:
        """`write` for Python integers. Gives them as limbs."""
        flat = values.ravel().tolist()
        result = to_limbs(flat, values.shape, max(map(Z.limbs_for, flat), default=1), signed=True)
        self.write(result)
        return result

    @cached_property
    def _values(self) -> list[int]:
        return python_integers(self.name, self.array, Z)


def _bits_without_sign(array: Array) -> int:
    flags: Any = ("external_loop", "buffered")
    for limb in reversed(range(array.shape[-1])):
        pieces = np.nditer([array[..., limb], _signed(array[..., -1])], flags, buffersize=1 << 13)
        largest = max(int((words ^ (top >> 63).view(np.uint64)).max()) for words, top in pieces)
        if largest:
            return 64 * limb + largest.bit_length()
    return 0


def _signed(words: Array) -> Array:
    return words.view(words.dtype.str.replace("u", "i"))


def _too_narrow(result: Array, low: int, high: int, storage: str) -> InvalidValue:
    values = from_limbs(result, signed=True).ravel().tolist()
    flat = next(i for i, value in enumerate(values) if not low <= value <= high)
    entry, pointer = entry_at("c", flat, result.shape[:-1])
    return InvalidValue(
        f"{entry} would be {abridged(values[flat])}, which c cannot hold with {storage}: the result needs "
        f"limbs={max(map(Z.limbs_for, values))}, or Python integers",
        pointer,
    )
