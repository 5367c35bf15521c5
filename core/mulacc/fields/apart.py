"""GF(p^k) with its coefficients apart: an array's axis of limbs is its axis of coefficients."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mulacc.fields.extension import Extension
from mulacc.fields.field import Field
from mulacc.fields.limbs import Array, Shape
from mulacc.fields.quotient import digits

# As many as the kernels' scalars have limbs.
MOST_COEFFICIENTS = 32


@dataclass(frozen=True, eq=False, repr=False)
class Coefficients(Extension):
    """The field in which a call with `coefficients=True` runs. An element's digits are in base 2^64."""

    packed: Extension

    @property
    def radix(self) -> int:
        return 1 << 64

    def recode(self, element: int) -> int:
        """An element of the `packed` field as one of this."""
        coefficients = digits(element, self.characteristic, self.degree)
        return sum(x << 64 * power for power, x in enumerate(coefficients))

    def pack(self, element: int) -> int:
        """The reverse of `recode`."""
        return sum(x * self.characteristic**power for power, x in enumerate(self._digits(element)))

    def _digits(self, x: int) -> list[int]:
        return digits(x, self.radix, self.degree)

    def _canonical(self, value: int) -> int:
        return value if value >= 0 else self.recode(self.packed.negative(self.pack(-value)))

    def add(self, x: int, y: int) -> int:
        return self.recode(self.packed.add(self.pack(self.element(x)), self.pack(self.element(y))))

    def multiply(self, x: int, y: int) -> int:
        return self.recode(self.packed.multiply(self.pack(self.element(x)), self.pack(self.element(y))))

    def _power(self, x: int, exponent: int) -> int:
        return self.recode(self.packed.power(self.pack(x), exponent))

    def _candidates(self) -> Iterator[int]:
        return map(self.recode, super()._candidates())

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        return self.prime_field.dtype

    @cached_property
    def limbs(self) -> int:
        return self.degree

    def holds(self, dtype: Any) -> bool:
        return self.prime_field.holds(dtype)

    def has_limb_axis(self, array: Array) -> bool:
        return True

    def random(self, rng: np.random.Generator, shape: Shape) -> Array:
        return self.prime_field.random(rng, (*shape, self.degree))

    def _store(self, elements: list[int], shape: Shape) -> Array:
        return super()._store(elements, shape).astype(self.dtype, copy=False)


@functools.lru_cache(maxsize=64)
def apart(field: Field) -> Coefficients | None:
    """None where coefficients must be packed: bits, which are far faster so, and those that are no words."""
    p, k = field.characteristic, field.degree
    if not isinstance(field, Extension) or not 2 < p < 1 << 64 or k > MOST_COEFFICIENTS:
        return None
    return Coefficients(
        f"{field.name} as coefficients", field.family, p, k, p**k, True, field.quotient, field
    )
