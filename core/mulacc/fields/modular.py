"""The integers modulo n, and so the prime fields."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mulacc._kernels import engine, rings
from mulacc._kernels.verification import Plain
from mulacc.fields.field import Checking, Field
from mulacc.fields.limbs import Array


@dataclass(frozen=True, eq=False, repr=False)
class Modular(Field):
    @classmethod
    def of(cls, n: int, *, prime: bool) -> "Modular":
        if prime:
            name = f"GF({n})"
        elif n & (n - 1) == 0 and n >= 1 << 32:
            name = f"Z/2^{n.bit_length() - 1}"
        else:
            name = f"Z/{n}"
        return cls(name, "word" if n <= 1 << 64 else "wide", n, 1, n, prime)

    def _native(self) -> Any:
        n = self.characteristic
        if self.limbs:
            return rings.WideRing.make(n - 1)
        return rings.BitRing() if n == 2 else engine.WordRing(n)

    def checking(self) -> Checking:
        n = self.characteristic
        return Checking(Plain.modular(self.ring, n - 1), int(n == 2), n > 1 << 32 and n.bit_count() == 1)

    def _canonical(self, value: int) -> int:
        return value % self.characteristic

    def _reduce_words(self, array: Array) -> Array:
        n = self.characteristic
        if not n & (n - 1):
            return np.asarray(array.astype(self.dtype) & self.dtype.type(n - 1))
        if array.dtype.kind == "u" or n < 1 << 63:
            # NumPy divides by a constant several times as fast as it takes remainders. The rest may wrap.
            divisor = np.uint64(n) if array.dtype.kind == "u" else np.int64(n)
            return np.asarray(np.subtract(array, np.multiply(array // divisor, divisor))).astype(self.dtype)
        # Here n is at least any magnitude, so adding it once is enough. The sum wraps modulo 2^64.
        words = array.astype(np.int64).view(np.uint64)
        return np.add(words, np.uint64(n % (1 << 64)), out=words, where=array < 0)
