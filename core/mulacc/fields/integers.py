"""Z, whose elements have no fixed size."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mulacc.errors import InvalidValue, TooLarge
from mulacc.fields.field import Checking, Field, abridged
from mulacc.fields.limbs import Array, Shape, to_limbs

MAX_BITS = 1 << 20


@dataclass(frozen=True, eq=False, repr=False)
class Integers(Field):
    """Z. Its arrays are Python integers, or after `with_limbs` two's complement limbs.

    A `uint64` array always has its limbs on the last axis. Other integer types hold one element each.
    """

    width: int = 0

    @classmethod
    def with_limbs(cls, limbs: int) -> "Integers":
        """Z, equal to any other, but making arrays of this many limbs (0: object arrays)."""
        if not 0 <= limbs <= MAX_BITS // 64:
            raise TooLarge(f"an integer has at most {MAX_BITS // 64} limbs, not {abridged(limbs)}")
        return cls("Z", "integers", 0, 1, None, False, limbs)

    @staticmethod
    def limbs_for(value: int) -> int:
        """The fewest limbs that hold the value and its sign."""
        return max(value, ~value).bit_length() // 64 + 1

    def _native(self) -> Any:
        raise TypeError("Z has no native ring: its products are taken modulo a large enough number")

    def checking(self) -> Checking:
        raise TypeError("Z has no check of its own: its products are verified modulo random primes")

    def _canonical(self, value: int) -> int:
        if value.bit_length() >= MAX_BITS and self.limbs_for(value) > MAX_BITS // 64:
            raise TooLarge(
                f"an integer has at most {MAX_BITS} bits with its sign, not {value.bit_length() + 1}"
            )
        return value

    def _power(self, x: int, exponent: int) -> int:
        if (abs(x).bit_length() - 1) * exponent > MAX_BITS:
            raise TooLarge(f"an integer has at most {MAX_BITS} bits with its sign, and this power has more")
        return self._canonical(x**exponent)

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(np.uint64 if self.width else object)

    @cached_property
    def limbs(self) -> int:
        return self.width

    def has_limb_axis(self, array: Array) -> bool:
        return array.dtype.kind == "u" and array.dtype.itemsize == 8 and array.ndim > 0

    def random(self, rng: np.random.Generator, shape: Shape) -> Array:
        """Uniform over what the limbs hold, or over 64 bits."""
        if self.width:
            return rng.integers(1 << 64, size=(*shape, self.width), dtype=np.uint64)
        return rng.integers(-(1 << 63), 1 << 63, size=shape).astype(object)

    def _store(self, elements: list[int], shape: Shape) -> Array:
        if not self.width:
            return super()._store(elements, shape)
        try:
            return to_limbs(elements, shape, self.width, signed=True)
        except OverflowError:
            widest = max(elements, key=self.limbs_for)
            detail = f"{abridged(widest)} needs {self.limbs_for(widest)} limbs, but there are {self.width}"
            raise InvalidValue(detail) from None
