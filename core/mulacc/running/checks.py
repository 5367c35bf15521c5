"""`verify` for results that are no plain product: checked products tie each to its operands."""

import hashlib
from collections.abc import Callable

import numpy as np

from mulacc._kernels.engine import Control
from mulacc.errors import VerificationFailed
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.operands.blocks import blocks
from mulacc.operands.obstacles import NO_BORROWING
from mulacc.operands.options import Choices
from mulacc.operands.shapes import polymul_geometry, polymul_shape
from mulacc.operands.values import BLOCK, field_zeros
from mulacc.planner import plan_polynomial, pose
from mulacc.running.execution import run_work
from mulacc.running.product import Work
from mulacc.running.steps import Steps
from mulacc.sharing import spare_zeros
from mulacc.verification import verify_matmul, verify_polymul
from mulacc.verification.elementwise import verify_products


class Checks:
    """Its copies are outside the workspace, in scratch files if they are large."""

    def __init__(self, choices: Choices, control: Control) -> None:
        self.choices = choices._replace(algorithm="auto", threshold=None, workspace=None, alpha=1, beta=1)
        self.field, self.control, self._scales = choices.field, control, (choices.alpha, choices.beta)

    def over(self, field: Field) -> "Checks":
        return Checks(self.choices._replace(field=field), self.control)

    def steps(self) -> Steps:
        """For finding a witness. They can be cancelled, and count towards no metrics."""
        steps = Steps(self.choices, Control(), 1, self.choices.threads)
        steps.watched = self.control
        return steps

    def copy(self, array: Array) -> Array:
        copy = spare_zeros(array.shape, self.field.dtype)
        copy[...] = array
        return copy

    def require(self, holds: object, claim: str) -> None:
        if not holds:
            raise VerificationFailed(f"the result fails its check: {claim}")

    def require_sum(self, total: Array, a: Array, b: Array, c: Array | None = None, *, rank: int) -> None:
        """That `total` is c + a·b, without taking the product."""
        start = field_zeros(self.field, self.field.shape_of(total))
        if c is not None:
            start[tuple(map(slice, c.shape))] = c
        confirm = (verify_matmul if rank == 2 else verify_polymul)(self.choices, start, a, b, self.control)
        start[...] = total
        confirm()

    def require_products(self, total: Array, a: Array, b: Array) -> None:
        """That `total` is a·b element by element, summed along the axes that it lacks."""
        start = field_zeros(self.field, self.field.shape_of(total))
        confirm = verify_products(self.choices, start, a, b, self.control)
        start[...] = total
        confirm()

    def add_product(self, c: Array, a: Array, b: Array, alpha: int = 1, beta: int = 1) -> None:
        """A product of polynomials, itself checked."""
        choices = self.choices._replace(alpha=alpha, beta=beta)
        geometry = polymul_geometry(*map(self.field.shape_of, (c, a, b)))
        plan = plan_polynomial(pose(choices, geometry, NO_BORROWING))
        confirm = verify_polymul(choices, c, a, b, self.control)
        run_work(Work(plan, sum(geometry.sizes) - 1, 0, verify_polymul), 1, choices, (c, a, b), self.control)
        confirm()

    def product(self, a: Array, b: Array) -> Array:
        c = field_zeros(self.field, polymul_shape(self.field.shape_of(a), self.field.shape_of(b)))
        self.add_product(c, a, b)
        return c

    def expecting(self, c: Array, term: Array, *inputs: Array) -> Callable[[], None]:
        """What confirms that c has become beta·c + alpha·term, with the inputs as they are now."""
        expected, unchanged = self.copy(c), self.watching(*inputs)
        self.add_product(expected, term, self.field.from_ints([1], (1,)), *self._scales)

        def confirm() -> None:
            unchanged()
            self.require(equal(c, expected), "c is not what another way gives")

        return confirm

    def watching(self, *inputs: Array) -> Callable[[], None]:
        before = [*map(_digest, inputs)]
        return lambda: self.require([*map(_digest, inputs)] == before, "an input is not as it was")


def equal(x: Array, y: Array) -> bool:
    return x.shape == y.shape and all(np.array_equal(x[index], y[index]) for index in blocks(x.shape, BLOCK))


def _digest(array: Array) -> bytes:
    digest = hashlib.blake2b()
    for index in blocks(array.shape, BLOCK):
        digest.update(array[index].tobytes())
    return digest.digest()
