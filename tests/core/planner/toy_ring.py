"""A ring that mulacc does not have, in one file: the dual numbers GF(p)[ε]/(ε²), with x + y·ε as x + y·p."""

from mulacc._kernels import rings
from mulacc._kernels.verification import Plain
from mulacc.fields import Field, parse_field
from mulacc.fields.field import Checking
from mulacc.planner.costs.rings import Costs, Leaf, Step
from mulacc.planner.rings import RingMethods


class Dual(Field):
    @classmethod
    def over(cls, p):
        return cls(f"GF({p})[ε]", "dual", p, 2, p * p, False)

    def _native(self):
        p = self.characteristic
        return rings.ExtensionRing(parse_field(p).ring, p, [0, 0], self.order - 1, False)

    def checking(self):
        return Checking(
            Plain.extension(self.ring, self.order - 1, parse_field(self.characteristic).checking().plain)
        )

    def _canonical(self, value):
        y, x = divmod(abs(value), self.characteristic)
        return self._join(x, y) if value >= 0 else self._join(-x, -y)

    def _join(self, x, y):
        return x % self.characteristic + y % self.characteristic * self.characteristic

    def add(self, u, v):
        p = self.characteristic
        return self._join(u + v, u // p + v // p)

    def multiply(self, u, v):
        p = self.characteristic
        return self._join(u * v, u * (v // p) + u // p * v)


class DualMethods(RingMethods):
    def __init__(self, field, isa):
        self.leaf = Leaf(call=400, product=20, read=5, write=10)
        self.costs = Costs(field, isa, Step(call=100, addition=3, scaling=20), karatsuba_threshold=32)

    @staticmethod
    def serves(field):
        return isinstance(field, Dual)
