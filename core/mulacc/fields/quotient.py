"""Arithmetic on single elements of GF(p)[x]/(f), each the integer whose base-p digits are its terms."""

from functools import cached_property

import gmpy2
import numpy as np

from mulacc.fields.limbs import Array


def digits(value: int, p: int, count: int) -> list[int]:
    result = []
    for _ in range(count):
        value, digit = divmod(value, p)
        result.append(digit)
    return result


def undigits(coefficients: list[int], p: int) -> int:
    value = 0
    for coefficient in reversed(coefficients):
        value = value * p + coefficient % p
    return value


class Quotient:
    """`f` is monic, of degree k ≥ 2, and ascending."""

    def __init__(self, p: int, f: tuple[int, ...]) -> None:
        self.p, self.f, self.k = p, f, len(f) - 1
        # A sum of k products stays below 2^63, since p^k has at most 2048 bits.
        self._dtype = np.int64 if p < 1 << 26 else object

    def multiply(self, x: int, y: int) -> int:
        return self._number(self._multiply(self._vector(x), self._vector(y)))

    def power(self, x: int, exponent: int) -> int:
        return self._number(self._power(self._vector(x), exponent))

    def is_field(self) -> bool:
        """Rabin's test: x^(p^k) = x, and f is coprime to x^(p^d) − x for each proper divisor d of k."""
        x = frobenius = self._vector(self.p)
        for d in range(1, self.k):
            frobenius = self._power(frobenius, self.p)
            if self.k % d == 0 and not self._coprime_to_f((frobenius - x) % self.p):
                return False
        return bool(np.array_equal(self._power(frobenius, self.p), x))

    @cached_property
    def _tail(self) -> Array:
        """x^k modulo f."""
        return np.array([-c % self.p for c in self.f[:-1]], self._dtype)

    @cached_property
    def _reciprocal(self) -> Array:
        """The quotient of x^(2k − 2) by f, with which Barrett's method finds any other."""
        series = np.ones(self.k - 1, self._dtype)
        for i in range(1, self.k - 1):
            series[i] = series[:i] @ self._tail[-i:] % self.p
        return series[::-1]

    def _vector(self, x: int) -> Array:
        return np.array(digits(x, self.p, self.k), self._dtype)

    def _number(self, x: Array) -> int:
        return undigits(x.tolist(), self.p)

    def _multiply(self, x: Array, y: Array) -> Array:
        k, product = self.k, self._convolve(x, y)
        quotient = self._convolve(product[k:], self._reciprocal)[k - 2 :]
        return np.asarray((product[:k] + self._convolve(quotient, self._tail)[:k]) % self.p)

    def _convolve(self, x: Array, y: Array) -> Array:
        """Long polynomials are multiplied as two integers, with a slot for each coefficient."""
        length, largest = len(x) + len(y) - 1, self.k * (self.p - 1) ** 2
        if self.k <= (8 if self._dtype is object else 128):
            return np.asarray(np.convolve(x, y) % self.p)
        if self._dtype is object:
            bits = largest.bit_length()
            sums = gmpy2.unpack(gmpy2.pack(x.tolist(), bits) * gmpy2.pack(y.tolist(), bits), bits)
            return np.array([int(each % self.p) for each in sums] + [0] * (length - len(sums)), object)
        slot = np.min_scalar_type(largest)
        u, v = (gmpy2.mpz.from_bytes(z.astype(slot).tobytes(), "little") for z in (x, y))
        sums = np.frombuffer((u * v).to_bytes(length * slot.itemsize, "little"), slot)
        return np.asarray((sums % slot.type(self.p)).astype(np.int64))

    def _power(self, x: Array, exponent: int) -> Array:
        result = x if exponent else self._vector(1)
        for bit in bin(exponent)[3:]:
            result = self._multiply(result, result)
            if bit == "1":
                result = self._multiply(result, x)
        return result

    def _coprime_to_f(self, g: Array) -> bool:
        u, v = np.array(self.f, self._dtype), _trimmed(g)
        while len(v):
            v = v * pow(int(v[-1]), -1, self.p) % self.p
            while len(u) >= len(v):
                u[-len(v) :] = (u[-len(v) :] - u[-1] * v) % self.p
                u = _trimmed(u)
            u, v = v, u
        return len(u) == 1


def _trimmed(x: Array) -> Array:
    length = len(x)
    while length and not x[length - 1]:
        length -= 1
    return x[:length]
