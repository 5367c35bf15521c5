"""The three ways to store integers: Python objects, machine integers, and two's complement limbs."""

from typing import Any

import numpy as np

from mulacc.errors import InvalidValue, TooLarge
from mulacc.fields import Integers
from mulacc.fields.field import abridged
from mulacc.fields.integers import MAX_BITS
from mulacc.fields.limbs import Array, from_limbs, to_limbs

Z = Integers.with_limbs(0)


def fixed_bits(array: Array) -> int | None:
    """The width of the array's two's complement integers, if that is what it stores."""
    if Z.has_limb_axis(array):
        return 64 * int(array.shape[-1])
    return 8 * array.itemsize if array.dtype.kind == "i" else None


def magnitude(name: str, array: Array) -> int:
    """A bound on the magnitudes in the array, within a factor of 2."""
    if array.size == 0:
        return 0
    if array.dtype.kind == "O":
        return _object_magnitude(name, array)
    if Z.has_limb_axis(array):
        return 1 << _bits_without_sign(array)
    return max(-int(array.min()), int(array.max()))


def _object_magnitude(name: str, array: Array) -> int:
    values = array.ravel().tolist()
    if set(map(type, values)) != {int}:
        for flat, value in enumerate(values):
            if isinstance(value, bool) or not hasattr(value, "__index__"):
                place, pointer = _place(name, flat, array.shape)
                raise InvalidValue(f"{place} is {value!r}, which is no integer", pointer)
        values = list(map(int, values))
    low, high = min(values), max(values)
    if (bits := max(~low, high).bit_length() + 1) > MAX_BITS:
        raise TooLarge(f"{name} holds an integer of {bits} bits, and the limit is {MAX_BITS}", f"/{name}")
    return int(max(-low, high))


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


def as_objects(array: Array) -> Array:
    return from_limbs(array, signed=True) if Z.has_limb_axis(array) else array.astype(object)


def as_limbs(array: Array, limbs: int) -> Array:
    """A new array of the same integers modulo 2^(64·limbs)."""
    if array.dtype.kind == "O":
        values = array.ravel().tolist()
        try:
            return to_limbs(values, array.shape, limbs, signed=True)
        except (OverflowError, TypeError):
            mask = (1 << 64 * limbs) - 1
            return to_limbs([int(x) & mask for x in values], array.shape, limbs)
    if not Z.has_limb_axis(array):
        array = array.astype(np.int64)[..., None].view(np.uint64)
    result = np.empty((*array.shape[:-1], limbs), np.uint64)
    kept = min(limbs, array.shape[-1])
    result[..., :kept] = array[..., :kept]
    result[..., kept:] = (_signed(array[..., -1:]) >> 63).view(np.uint64)
    return result


def as_residues(array: Array, bits: int) -> Array:
    """The integers modulo 2^bits, stored as that ring wants: a view if they have that width already."""
    if fixed_bits(array) != bits:
        array = as_limbs(array, -(-bits // 64))
        if bits < 64:
            return array[..., 0].astype(f"u{bits // 8}")
    if Z.has_limb_axis(array):
        return array[..., 0] if bits == 64 else array
    return array.view(array.dtype.str.replace("i", "u"))


def write(c: Array, result: Array) -> None:
    """c = result, which is in limbs, or a refusal that leaves c as it was."""
    if result.size == 0:
        return
    bits = _bits_without_sign(result) + 1
    if bits > MAX_BITS:
        raise TooLarge(f"the result has an integer of {bits} bits, and the limit is {MAX_BITS}", "/c")
    words = _signed(result[..., 0])
    if c.dtype.kind == "O":
        c[...] = words.astype(object) if bits <= 64 else as_objects(result)
    elif Z.has_limb_axis(c):
        half = 1 << 64 * c.shape[-1] - 1
        if bits > 64 * c.shape[-1]:
            raise _no_room(result, -half, half - 1, f"limbs={c.shape[-1]}")
        c[...] = as_limbs(result, c.shape[-1])
    else:
        info = np.iinfo(c.dtype)
        if bits > 64 or int(words.min()) < info.min or int(words.max()) > info.max:
            raise _no_room(result, info.min, info.max, f"dtype {c.dtype}")
        c[...] = words


def write_objects(c: Array, values: Array) -> Array:
    """`write` for Python integers. Gives them as limbs."""
    flat = values.ravel().tolist()
    result = to_limbs(flat, values.shape, max(map(Z.limbs_for, flat), default=1), signed=True)
    write(c, result)
    return result


def _no_room(result: Array, low: int, high: int, storage: str) -> InvalidValue:
    values = as_objects(result).ravel().tolist()
    flat = next(i for i, value in enumerate(values) if not low <= value <= high)
    place, pointer = _place("c", flat, result.shape[:-1])
    return InvalidValue(
        f"{place} would be {abridged(values[flat])}, which c cannot hold with {storage}: the result needs "
        f"limbs={max(map(Z.limbs_for, values))}, or Python integers",
        pointer,
    )


def _place(name: str, flat: int, shape: tuple[int, ...]) -> tuple[str, str]:
    index = [str(i) for i in np.unravel_index(flat, shape)]
    return f"{name}[{', '.join(index)}]", "/".join(["", name, *index])
