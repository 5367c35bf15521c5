"""GF(p^k). An element is the integer whose base-p digits are its coefficients, as in `galois`."""

from dataclasses import dataclass
from typing import Any

from mulacc._kernels import rings
from mulacc._kernels.verification import Plain
from mulacc.errors import InvalidField, InvalidValue
from mulacc.fields.conway import conway_polynomial
from mulacc.fields.field import Checking, Field, abridged
from mulacc.fields.modular import Modular
from mulacc.fields.quotient import Quotient, digits, undigits

# The kernels of characteristic 2 take up to this degree. Past it, the bits are digits as in any extension.
LARGEST_BINARY = 512


def polynomial_text(coefficients: tuple[int, ...]) -> str:
    terms = [
        (str(c) if c != 1 or d == 0 else "") + ("" if d == 0 else "x" if d == 1 else f"x^{d}")
        for d, c in enumerate(coefficients)
        if c
    ]
    return " + ".join(reversed(terms)) or "0"


@dataclass(frozen=True, eq=False, repr=False)
class Extension(Field):
    quotient: Quotient

    @classmethod
    def of(cls, p: int, k: int, f: tuple[int, ...] | None) -> "Extension":
        """`f` is monic, of degree k, and ascending. None stands for the Conway polynomial."""
        conway = conway_polynomial(p, k)
        f = f or conway
        if f is None:
            raise InvalidField(
                f"GF({p}^{k}) has no default polynomial: give an irreducible one of degree {k} after a "
                "comma, as in GF(2^128, x^128+x^7+x^2+x+1)"
            )
        field = cls.unchecked(p, f, f"GF({p}^{k})" if f == conway else None)
        if f != conway and not field.quotient.is_field():
            raise InvalidField(f"{polynomial_text(f)} is reducible over GF({p}), so it makes no field")
        return field

    @classmethod
    def unchecked(cls, p: int, f: tuple[int, ...], name: str | None = None) -> "Extension":
        """For an f that is known to be irreducible. By default its name shows f."""
        k = len(f) - 1
        name = name or f"GF({p}^{k}, {polynomial_text(f).replace(' ', '')})"
        family = "binary" if p == 2 and k <= LARGEST_BINARY else "extension"
        return cls(name, family, p, k, p**k, True, Quotient(p, f))

    def _native(self) -> Any:
        if self.family == "binary":
            return rings.BinaryRing(self.degree, self.tail)
        return self.over_prime_field()

    def checking(self) -> Checking:
        largest = self.characteristic**self.degree - 1
        if self.family != "binary":
            return Checking(Plain.extension(self.ring, largest, self.prime_field.checking().plain))
        slot = 1 << (self.degree - 1).bit_length()
        return Checking(Plain.binary(self.ring, largest, self.tail), slot if slot <= 32 else 0)

    @property
    def tail(self) -> int:
        """The defining polynomial without its leading term, as an element."""
        return undigits(list(self.quotient.f[:-1]), self.characteristic)

    @property
    def prime_field(self) -> Modular:
        return Modular.of(self.characteristic, prime=True)

    def over_prime_field(self) -> rings.ExtensionRing:
        """This field as native polynomials over GF(p), which for p = 2 is not its fastest form."""
        p = self.characteristic
        tail = [-c % p for c in self.quotient.f[:-1]]
        return rings.ExtensionRing(self.prime_field.ring, p, tail, p**self.degree - 1, self.radix != p)

    @property
    def radix(self) -> int:
        """The base in which an element's digits are its coefficients, and so the element x."""
        return self.characteristic

    @property
    def irreducible_poly(self) -> str:
        return polynomial_text(self.quotient.f)

    def _canonical(self, value: int) -> int:
        assert self.order is not None
        if abs(value) >= self.order:
            raise InvalidValue(
                f"{abridged(value)} is no element of {self.name}: its magnitude must be below "
                f"{abridged(self.order)}"
            )
        return value if value >= 0 else undigits([-d for d in self._digits(-value)], self.characteristic)

    def _digits(self, x: int) -> list[int]:
        return digits(x, self.characteristic, self.degree)

    def add(self, x: int, y: int) -> int:
        pairs = zip(self._digits(self.element(x)), self._digits(self.element(y)), strict=True)
        return undigits([u + v for u, v in pairs], self.characteristic)

    def multiply(self, x: int, y: int) -> int:
        return self.quotient.multiply(self.element(x), self.element(y))

    def _power(self, x: int, exponent: int) -> int:
        return self.quotient.power(x, exponent)

    def _inverse(self, x: int) -> int:
        if x < self.characteristic:
            return super()._inverse(x)
        return self.power(x, self.characteristic**self.degree - 2)
