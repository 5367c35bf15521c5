"""A long JSON array, held as runs of items. A run of integers is an array, and not as many Python objects."""

import array
import contextlib
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from mulacc.fields.limbs import Array, from_limbs, to_limbs

_MOST_LIMBS = 16


class Block:
    """Items that are integers, or lists of them of one shape. `values` is flat, and may have signed limbs."""

    __slots__ = ("shape", "values")

    def __init__(self, shape: tuple[int, ...], values: Array) -> None:
        self.shape, self.values = shape, values

    def __len__(self) -> int:
        return self.shape[0]

    def integers(self) -> Array:
        return from_limbs(self.values, signed=True) if self.values.ndim > 1 else self.values

    def tolist(self) -> list[Any]:
        items: list[Any] = self.integers().reshape(self.shape).tolist()
        return items


class Runs:
    """It stands for the list of all its runs' items."""

    text = "an array"  # as a message shows it

    def __init__(self) -> None:
        self._runs: list[Block | list[Any]] = []
        self._length = 0

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[Block | list[Any]]:
        return iter(self._runs)

    def extend(self, items: list[Any]) -> None:
        self._runs.append(_packed(items) or items)
        self._length += len(items)

    def first(self) -> Any:
        run = self._runs[0]
        return (run.tolist() if isinstance(run, Block) else run)[0]


def decimal_integers(texts: list[str]) -> list[int] | None:
    """Quickly, if all are plain decimal numbers of a usual length."""
    if len(text := "".join(texts)) <= 320 * len(texts):
        # `int` alone would also take spaces, underscores and the digits of other scripts.
        with contextlib.suppress(ValueError):
            if text.encode("ascii").replace(b"-", b"").isdigit():
                return list(map(int, texts))
    return None


def _packed(items: list[Any]) -> Block | None:
    shape, kinds = [len(items)], set(map(type, items))
    while kinds == {list} and len(lengths := set(map(len, items))) == 1:
        items = list(chain.from_iterable(items))
        shape, kinds = [*shape, *lengths], set(map(type, items))
    # Strings that look like bits must stay so, to be refused in GF(2).
    if kinds == {str} and (max(map(len, items)) == 1 or "".join(items).strip("01")):
        items = decimal_integers(items) or _hexadecimal_integers(items) or []
    elif kinds != {int}:
        return None
    if not items:
        return None
    values = _narrowest(items)
    return None if values is None else Block((*shape,), values)


def _hexadecimal_integers(texts: list[str]) -> list[int] | None:
    text = "".join(texts)
    with contextlib.suppress(ValueError):
        if text.isascii() and text.isalnum() and all(each.startswith("0x") for each in texts):
            return [int(each, 16) for each in texts]
    return None


def _narrowest(numbers: list[int]) -> Array | None:
    for code in "Lq":
        with contextlib.suppress(OverflowError):
            words = np.frombuffer(array.array(code, numbers), code)
            top = int(words.max())
            return words.astype(np.min_scalar_type(top if code == "L" else min(int(words.min()), ~top)))
    limbs = max(max(numbers), ~min(numbers)).bit_length() // 64 + 1
    return to_limbs(numbers, (len(numbers),), limbs, signed=True) if limbs <= _MOST_LIMBS else None
