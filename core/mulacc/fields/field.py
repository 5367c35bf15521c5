"""What every ring offers."""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from mulacc._kernels.verification import Plain
from mulacc.errors import AmbiguousInput, InvalidField, InvalidRequest, InvalidValue
from mulacc.fields import foreign, memory
from mulacc.fields.limbs import Array, Shape, from_limbs, objects, to_limbs


def abridged(value: int) -> str:
    """A number for a message. Python refuses to print very long ones."""
    return str(value) if value.bit_length() <= 600 else f"a number of {value.bit_length()} bits"


def _count(value: Any) -> int:
    """An exponent, which is an integer and no element."""
    if not foreign.is_integer_type(type(value)):
        raise InvalidValue(f"an exponent must be a single integer, not {type(value).__name__}")
    return operator.index(value)


@lru_cache(maxsize=256)
def _holds(order: int | None, limbs: int, dtype: Any) -> bool:
    dtype = np.dtype(dtype)
    if dtype.kind not in "iu":
        return bool(dtype.kind == "O")
    if limbs:
        return bool(dtype.kind == "u" and dtype.itemsize == 8)
    return order is None or order <= 1 << 8 * dtype.itemsize - (dtype.kind == "i")


class Checking(NamedTuple):
    """What `verify` needs of a ring: its products by their definitions, and any quick way to a remainder."""

    plain: Plain
    slot: int = 0  # in characteristic 2, the bits that an element takes when packed into words
    of_bits: bool = False  # whether dividing by a polynomial of zeros and ones pays, as it only adds


@dataclass(frozen=True, eq=False, repr=False)
class Field(ABC):
    """A ring, from `parse_field`. Its elements are the integers from 0 to `order` − 1, except in Z.

    `family` is "word" (Z/n up to 2^64), "wide" (Z/n past that), "binary" (GF(2^k) up to k = 512),
    "extension" (any other GF(p^k)) or "integers". Two fields are equal when their canonical names are.
    """

    name: str
    family: str
    characteristic: int
    degree: int
    order: int | None
    is_field: bool

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"Field({self.name!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Field) and self.name == other.name

    def __hash__(self) -> int:
        return hash(self.name)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "ring"}

    @cached_property
    def ring(self) -> Any:
        """The native arithmetic."""
        return self._native()

    @abstractmethod
    def _native(self) -> Any: ...

    @abstractmethod
    def checking(self) -> Checking:
        """For the active instruction set."""

    @property
    def irreducible_poly(self) -> str | None:
        """The polynomial that defines an extension field, written as `galois` prints it."""
        return None

    # Elements

    def check_own(self, value: Any, name: str = "") -> None:
        """Refuse an object that carries a mask or another ring, or whose signs may be bits."""
        if type(value) not in (np.ndarray, list):
            self._check_carried(value, name)
        if self.degree == 1 or not isinstance(value, np.ndarray | np.signedinteger):
            return
        # In GF(2^8), the `int8` byte 0xCA is the element 202 or, as −54, the negative of the element 54.
        bits = 8 * value.itemsize
        if value.dtype.kind == "i" and self.order == 1 << bits and (least := int(value.min(initial=0))) < 0:
            raise AmbiguousInput(
                f"{name or 'a value'} has the {value.dtype} {least}, which in {self} may be the negative of "
                f"{-least} or the bits of {least + (1 << bits)}: "
                f"for the first take .tolist(), and for the second .astype('uint{bits}')",
                name and f"/{name}",
            )

    def _check_carried(self, value: Any, name: str = "") -> None:
        pointer, name = name and f"/{name}", name or "a value"
        if foreign.is_masked(value):
            detail = f"{name} has a mask, as a {type(value).__name__}: say what stands there, with .filled(0)"
            raise InvalidRequest(detail, pointer)
        if (own := foreign.own_field(value)) is not None and own != self:
            raise InvalidField(f"{name} is over {own}, but the product is over {self}", pointer)

    def plain_integers(self, values: list[Any]) -> list[int] | None:
        """Their integers, quickly and not reduced. None if each must be checked on its own."""
        if not (kinds := set(map(type, values)) - {int}):
            return values
        if self.degree == 1 and bool not in kinds and all(map(foreign.is_integer_type, kinds)):
            return [*map(operator.index, values)]
        if len(kinds) == 1 and kinds.pop().__name__ in foreign.RESIDUES:
            with suppress(ValueError):  # Residues add up only if they have one modulus.
                if foreign.own_field(sum(values)) == self:
                    return [*map(int, values)]
        return None

    def _integer(self, value: Any) -> int:
        """Not reduced. It refuses floats, and whatever else `int` would round or parse."""
        if type(value) is int:
            return value
        self.check_own(value)
        try:
            return foreign.own_integer(value)
        except TypeError:
            raise InvalidValue(f"values must be single integers, not {type(value).__name__}") from None

    def element(self, value: int | Fraction) -> int:
        """The canonical element. An `int` names one; a `Fraction` is a multiple of the unit element.

        The two differ in GF(p^k) alone: in GF(2^8), 2 is the element x, and Fraction(2) is 1 + 1 = 0.
        """
        if not isinstance(value, Fraction):
            return self._canonical(self._integer(value))
        n, numerator, denominator = self.characteristic, int(value.numerator), int(value.denominator)
        if denominator == 1:
            return numerator % n if n else numerator
        try:
            return numerator * pow(denominator, -1, n) % n
        except ValueError:
            raise InvalidValue(f"{abridged(denominator)} has no inverse in {self.name}") from None

    @abstractmethod
    def _canonical(self, value: int) -> int: ...

    def add(self, x: int, y: int) -> int:
        return self._canonical(self.element(x) + self.element(y))

    def multiply(self, x: int, y: int) -> int:
        return self._canonical(self.element(x) * self.element(y))

    def negative(self, x: int) -> int:
        return self._canonical(-self.element(x))

    def inverse(self, x: int) -> int:
        if (x := self.element(x)) == 0:
            raise InvalidValue(f"0 has no inverse in {self.name}")
        return self._inverse(x)

    def _inverse(self, x: int) -> int:
        return self.element(Fraction(1, x))

    def power(self, x: int, exponent: int) -> int:
        exponent = _count(exponent)
        return self._power(self.element(x) if exponent >= 0 else self.inverse(x), abs(exponent))

    def _power(self, x: int, exponent: int) -> int:
        return pow(x, exponent, self.order)

    @cached_property
    def two_adicity(self) -> int:
        """The largest s for which there is a root of unity of order 2^s; 0 unless this is a field."""
        if not self.is_field or self.order is None:
            return 0
        return ((self.order - 1) & (1 - self.order)).bit_length() - 1

    def root_of_unity(self, log_order: int) -> int:
        """A root of order 2^log_order. Each is the square of the next."""
        if not 0 <= (log_order := _count(log_order)) <= self.two_adicity:
            raise InvalidValue(f"{self.name} has no root of unity of order 2^{log_order}")
        return self.power(self._deepest_root, 1 << (self.two_adicity - log_order)) if log_order else 1

    @cached_property
    def _deepest_root(self) -> int:
        # Any non-square will do, so the group's order is never factored.
        assert self.order is not None
        half = (self.order - 1) // 2
        non_square = next(x for x in self._candidates() if self.power(x, half) != 1)
        return self.power(non_square, (self.order - 1) >> self.two_adicity)

    def _candidates(self) -> Iterator[int]:
        # In an extension of even degree, the whole prime field is squares: start past it.
        assert self.order is not None
        return iter(range(self.characteristic if self.degree > 1 else 2, self.order))

    # Storage

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        """The narrowest unsigned type that holds an element, or that of its limbs."""
        assert self.order is not None
        return np.min_scalar_type(min(self.order, 1 << 64) - 1)

    @cached_property
    def limbs(self) -> int:
        """The length of an array's last axis, or 0 where an element is one machine integer."""
        assert self.order is not None
        return 0 if self.order <= 1 << 64 else -(-(self.order - 1).bit_length() // 64)

    @cached_property
    def element_bytes(self) -> int:
        return self.dtype.itemsize * max(self.limbs, 1)

    def holds(self, dtype: Any) -> bool:
        """Whether an array of this type can store every element."""
        return _holds(self.order, self.limbs, dtype)

    @cached_property
    def plain_dtypes(self) -> frozenset[np.dtype[Any]]:
        """The native integer types that hold every element in one number."""
        found = (np.dtype(f"{kind}{size}") for kind in "iu" for size in (1, 2, 4, 8))
        return frozenset(filter(self.holds, found) if self.order and not self.limbs else ())

    def has_limb_axis(self, array: Array) -> bool:
        return self.limbs > 0 and array.dtype.kind != "O"

    def shape_of(self, array: Array) -> Shape:
        """The shape in elements, without the axis of limbs."""
        return tuple(array.shape[:-1] if self.has_limb_axis(array) else array.shape)

    def zeros(self, shape: Shape) -> Array:
        return memory.zeros((*shape, self.limbs) if self.limbs else shape, self.dtype)

    def random(self, rng: np.random.Generator, shape: Shape) -> Array:
        """Uniform elements."""
        assert self.order is not None
        if not self.limbs:
            return np.asarray(rng.integers(self.order - 1, size=shape, dtype=self.dtype, endpoint=True))
        result = self.zeros(shape)
        rows, largest = result.reshape(-1, self.limbs), to_limbs([self.order - 1], (), self.limbs)
        missing = np.arange(len(rows))
        while len(missing):
            drawn = rng.integers(1 << 64, size=(len(missing), self.limbs), dtype=np.uint64)
            drawn[:, -1] = rng.integers(largest[-1], size=len(missing), dtype=np.uint64, endpoint=True)
            rows[missing] = drawn
            too_large = np.zeros(len(missing), bool)
            for limb, bound in zip(drawn.T, largest, strict=True):
                too_large = (limb > bound) | ((limb == bound) & too_large)
            missing = missing[too_large]
        return result

    def from_ints(self, values: Iterable[int], shape: Shape) -> Array:
        """An array of the elements that these integers name, in row-major order."""
        if isinstance(values, np.ndarray):
            self.check_own(values)
            values = self._own_array(values).ravel().tolist()
        given = list(values)
        integers = self.plain_integers(given) or map(self._integer, given)
        return self._store([*map(self._canonical, integers)], shape)

    def _own_array(self, array: Any) -> Array:
        if type(array) is not np.ndarray:
            self._check_carried(array)
        plain = np.asarray(array)
        if plain.dtype.kind not in "iuO" and plain.size:
            raise InvalidValue(f"values must be integers, not {plain.dtype}")
        return plain

    def _store(self, elements: list[int], shape: Shape) -> Array:
        if self.limbs:
            return to_limbs(elements, shape, self.limbs)
        if self.dtype.kind == "O":
            return objects(elements, shape)
        return np.array(elements, self.dtype).reshape(shape)

    def to_ints(self, array: Array) -> Any:
        """Nested lists of Python integers."""
        array = self._own_array(array)
        if not self.has_limb_axis(array):
            return array.tolist()
        if self.order and not (self.holds(array.dtype) and array.shape[-1:] == (self.limbs,)):
            detail = f"an element of {self} is {self.limbs} uint64 limbs on a last axis"
            raise InvalidValue(f"{detail}, but the array is {array.dtype} of shape {array.shape}")
        return from_limbs(array, signed=self.order is None).tolist()

    def reduce(self, array: Array) -> Array:
        """A new array of the elements that an integer or object array names. It has no axis of limbs."""
        array = self._own_array(array)
        if array.dtype.kind == "O" or self.limbs or self.order is None:
            return self.from_ints(array.ravel().tolist(), array.shape)
        if array.size == 0 or (int(array.min()) >= 0 and int(array.max()) < self.order):
            return array.astype(self.dtype)
        return self._reduce_words(array)

    def _reduce_words(self, array: Array) -> Array:
        return self.from_ints(array.ravel().tolist(), array.shape)


def is_unit(field: Field, x: int) -> bool:
    """Whether a canonical element has an inverse."""
    return bool(x) if field.is_field else math.gcd(x, field.characteristic) == 1
