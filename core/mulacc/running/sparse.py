"""A matrix verb with sparse factors. Their values stand as its inputs, and it keeps their patterns."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

from mulacc._kernels.engine import Kernel
from mulacc._kernels.sparse import SparseByDense, SparseBySparse
from mulacc._kernels.verification import SparseCheck
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.operands.obstacles import Obstacle
from mulacc.operands.options import Choices
from mulacc.operands.shapes import Geometry, Shape
from mulacc.operands.sparse import Pattern
from mulacc.planner import Method, Plan, pose
from mulacc.planner.plan import refusal
from mulacc.running.product import Product, Work
from mulacc.verification import Checker
from mulacc.verification.rings import plain_products

_SEVERAL_BITS = 4  # from so many columns, the kernels of GF(2) take a word of them at a time


class SparseProduct(Product):
    """The kernels take a sparse factor on the left, so a product with one on the right only is transposed."""

    rank = 2

    def __init__(self, verb: Product, patterns: Mapping[str, Pattern]) -> None:
        super().__init__(verb.field)
        assert verb.factors
        vars(self).update(operands=verb.operands, inputs=verb.inputs)
        self._verb, self._patterns, self._factors = verb, patterns, verb.factors

    def over(self, field: Field) -> Self:
        other = type(self)(self._verb.over(field), self._patterns)
        other._sides = self._sides
        return other

    def result_shape(self, *inputs: Shape) -> Shape:
        return self._verb.result_shape(*self._dense(inputs))

    def geometry(self, *shapes: Shape) -> Geometry:
        return self._verb.geometry(shapes[0], *self._dense(shapes[1:]))

    def weight(self, geometry: Geometry) -> int:
        return geometry.summands * math.prod(len(side.indices) for side in self._sides if side)

    @property
    def copied(self) -> int:
        """The bytes of a pattern that had to be grouped anew."""
        right = self._sides[1]
        return right.nbytes if right and right.order is not None else 0

    def work(self, choices: Choices, shapes: tuple[Shape, ...], obstacle: Obstacle | None) -> Work:
        if choices.algorithm not in ("auto", "classical"):
            raise refusal("a sparse factor is multiplied entry by entry: use auto or classical")
        geometry, (left, right), part = self.geometry(*shapes), self._sides, self._verb.part
        m, k, n = geometry.sizes
        columns, problem = m if self._turned else n, pose(choices, geometry, obstacle)
        entries = geometry.batch * len(left.indices)
        if right:
            terms = entries * len(right.indices) // max(k, 1)
            cost = problem.costs.passes_seconds(1, terms, terms)
        else:
            in_words = self.field.order == 2 and columns >= _SEVERAL_BITS
            cost = problem.methods.sparse_seconds(entries, -(-columns // 64) if in_words else columns)

        def build() -> Kernel:
            ring = self.field.ring
            return (
                SparseBySparse(ring, left.native, right.native) if right else SparseByDense(ring, left.native)
            )

        def check(field: Field, *_: Shape) -> SparseCheck:
            return SparseCheck(plain_products(field), part, left.native, right.native if right else None)

        description = f"{len(left.indices)} sparse entries times a {'sparse' if right else 'dense'} factor"
        plan = Plan(
            "classical", description, cost, 0, build, threads=problem.threads_for(cost), kind=(Method.sparse,)
        )
        return Work(
            plan,
            columns,
            geometry.batch * m * k * n,
            Checker(check),
            lambda *x: self._lay_out(shapes, *x),
            part,
        )

    @property
    def _turned(self) -> bool:
        return self._factors[0] not in self._patterns

    @cached_property
    def _sides(self) -> tuple[Pattern, Pattern | None]:
        """The kernel's left pattern, and its right one."""
        left, right = (self._patterns.get(factor.removesuffix("ᵀ")) for factor in self._factors)
        if right and (left is None or self._factors[1].endswith("ᵀ")):
            right = right.transposed()
        if left:
            return left.meeting(right) if right else (left, None)
        assert right
        return right, None

    def _dense(self, inputs: tuple[Shape, ...]) -> list[Shape]:
        """The shapes of the matrices, from those of the inputs."""
        named, patterns = zip(self.inputs, inputs, strict=True), self._patterns
        return [patterns[name].dense_shape(name, x) if name in patterns else x for name, x in named]

    def _lay_out(self, shapes: tuple[Shape, ...], c: Array, *inputs: Array) -> tuple[Array, Array, Array]:
        a, b = inputs[0], inputs[-1]
        if self._sides[1]:
            return c, a[None], b[None]
        values, dense, shape = (b, a, shapes[1]) if self._turned else (a, b, shapes[-1])
        if len(shape) == 1:
            return c[:, None], values[None], dense[:, None]
        if self._turned:
            c, dense = _transposed(c, shapes[0]), _transposed(dense, shape)
        return c, values[None], dense


def _transposed(array: Array, shape: Shape) -> Any:
    return array.swapaxes(len(shape) - 2, len(shape) - 1)
