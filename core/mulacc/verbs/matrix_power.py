"""Powers of a square matrix."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, ClassVar

import numpy as np

from mulacc._kernels.elimination import Gives
from mulacc.errors import InvalidRequest
from mulacc.fields import Field
from mulacc.fields.foreign import is_integer
from mulacc.fields.limbs import Array
from mulacc.operands.bits import BitView
from mulacc.operands.shapes import Shape
from mulacc.running.checks import Checks
from mulacc.running.steps import Steps
from mulacc.running.verb import Option
from mulacc.solving.matrices import identity, set_diagonal
from mulacc.solving.powers import products_in
from mulacc.verbs.elimination import Eliminating, Index


class MatrixPower(Eliminating):
    name = "matrix-power"
    summary = "A power of a matrix"
    description = "The square matrix a to the power n, in a finite field or modulo any number."
    example: ClassVar = {"a": [[1, 1], [1, 0]], "n": 10}
    options = (
        Option("n", "integer", "The exponent, of any size. A negative one needs an inverse.", required=True),
    )
    method = "repeated squaring"
    square = in_any_ring = keeps_limbs = True
    gives = Gives.power
    exponent: int

    def __init__(self, field: Field, n: Any = None) -> None:
        super().__init__(field)
        if not is_integer(n):
            raise InvalidRequest(f"n must be an integer, not {repr(n)[:80]}", "/n")
        self.exponent = int(n)

    @property
    def arguments(self) -> dict[str, Any]:
        return {"n": self.exponent}

    def fit(self, *inputs: Shape) -> None:
        super().fit(*inputs)
        self.columns = self.n

    @property
    def weight(self) -> float:
        products = products_in(abs(self.exponent)) + (self.exponent < 0)
        return math.prod(self.batch) * products * self.n**3

    @property
    def python_items(self) -> int:
        return 1 if self.is_small else super().python_items * max(self.exponent.bit_length(), 1)

    def compute_one(self, steps: Steps, a: Array, index: Index) -> None:
        if self.exponent < 0:
            self.invert(steps, a, index)
        _raise(steps, a, abs(self.exponent))

    def verify(self, checks: Checks, inputs: tuple[Array, ...], results: tuple[Array, ...]) -> None:
        """The power is taken again, with each product checked."""
        for index in self.items():
            power, result = checks.copy(inputs[0][index]), results[0][index]
            _raise(checks.steps(), power, abs(self.exponent), lambda *x: checks.require_sum(*x, rank=2))
            if self.exponent < 0:
                checks.require_sum(identity(self.field, self.n), power, result, rank=2)
            else:
                checks.require(np.array_equal(power, result), "the power differs")


def _raise(
    steps: Steps, a: Array, n: int, check: Callable[[Array, Array, Array], None] | None = None
) -> None:
    """a ← a^n, in two more matrices."""
    if not n:
        steps.scale(a, 0, 2)
        set_diagonal(steps.field, a)
    if n < 2:
        return
    with ExitStack() as stack:
        power, spares = a, [_spare(steps, a, stack) for _ in range(2)]
        for digit in f"{n:b}"[1:]:
            for factor in (power, a)[: 1 + int(digit)]:
                spares.reverse()
                steps.multiply_matrices(spares[0], power, factor)
                if check:
                    check(spares[0], power, factor)
                power = spares[0]
        steps.add(a, power, 1, 0, rank=2)


def _spare(steps: Steps, a: Array, stack: ExitStack) -> Any:
    """In the workspace if that leaves room for the products, and otherwise in a scratch file."""
    n = len(a)
    shape = n, -(-n // 8) if isinstance(a, BitView) else n
    fits = math.prod(shape) * steps.field.element_bytes <= steps.room // 3
    spare = stack.enter_context(steps.temporary(shape)) if fits else steps.scratch(shape)
    return BitView(spare, 0, n, 1, False) if isinstance(a, BitView) else spare
