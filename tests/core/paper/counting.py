"""Elements for the plain algorithms, over Python integers, that count what is done to them."""

from collections import Counter
from fractions import Fraction

import numpy as np


class Constant:
    """A residue that is known beforehand, such as a root of unity. Work on these alone is not counted."""

    def __init__(self, value, prime):
        self.value, self.prime = value % prime, prime

    def __pow__(self, exponent):
        return Constant(pow(self.value, exponent, self.prime), self.prime)


def root_of_unity(prime, p):
    """Of order exactly 2^p."""
    non_square = next(x for x in range(2, prime) if pow(x, prime // 2, prime) != 1)
    assert (prime - 1) % 2**p == 0
    return Constant(non_square, prime) ** ((prime - 1) >> p)


class Machine(Counter):
    """Counts "mul", "add", "sca" (by a rational other than ±1), "root" (by a `Constant`) and live values."""

    def __init__(self, prime):
        super().__init__()
        self.prime = prime

    def load(self, *arrays):
        loaded = [
            np.frompyfunc(lambda x: Register(int(x), self), 1, 1)(np.asarray(x, object)) for x in arrays
        ]
        self["loaded"] = self["peak"] = self["live"]
        return loaded

    @property
    def spare_registers(self):
        """The most values that were ever alive beside the operands."""
        return self["peak"] - self["loaded"]


class Register:
    def __init__(self, value, machine):
        self.value, self.machine = value % machine.prime, machine
        machine["live"] += 1
        machine["peak"] = max(machine["peak"], machine["live"])

    def __del__(self):
        self.machine["live"] -= 1

    def _result(self, value, operation):
        self.machine[operation] += 1
        return Register(value, self.machine)

    def __add__(self, other):
        return self._result(self.value + other.value, "add")

    def __sub__(self, other):
        return self._result(self.value - other.value, "add")

    def __mul__(self, by):
        if isinstance(by, Register | Constant):
            return self._result(self.value * by.value, "mul" if isinstance(by, Register) else "root")
        value = self.value * by.numerator * pow(by.denominator, -1, self.machine.prime)
        return self._result(value, "sign" if abs(by) == 1 else "sca")

    __rmul__ = __mul__

    def __truediv__(self, by):
        return self * (by**-1 if isinstance(by, Constant) else 1 / Fraction(by))


def values(array):
    return np.frompyfunc(lambda register: register.value, 1, 1)(array).tolist()


def run_plain(algorithm, prime, c, a, b, *arguments):
    """The new c as integers, and the counts. Checks that a and b are restored, and that it ran in place."""
    machine = Machine(prime)
    z, x, y = machine.load(c, a, b)
    algorithm(z, x, y, *arguments)
    assert (values(x), values(y)) == (np.asarray(a).tolist(), np.asarray(b).tolist())
    assert machine.spare_registers <= 4
    return values(z), machine
