"""One product over Z, and what the plans for it share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mulacc.errors import AlgorithmNotApplicable
from mulacc.fields import Field
from mulacc.fields.limbs import Array, Shape
from mulacc.fields.modular import Modular
from mulacc.metrics import Metrics
from mulacc.operands.arrays import Operands
from mulacc.operands.obstacles import Obstacle
from mulacc.operands.options import Choices
from mulacc.planner import Method, Plan
from mulacc.running.execution import PreparedKernel
from mulacc.running.integers.storage import IntegerArray
from mulacc.running.prepared import Control
from mulacc.running.product import Product
from mulacc.sharing import OWN_MEMORY

WIDEST_RING = 512
MOST_COPIED_BYTES = 1 << 30


# The kernel of a plan over Z.
Run = Callable[[Control], Metrics]


@dataclass(frozen=True)
class Task:
    """`obstacle` says why views of the inputs may not be borrowed. `weight` is the verb's."""

    verb: Product
    choices: Choices
    operands: Operands
    obstacle: Obstacle | None
    weight: int
    stored: Sequence[IntegerArray]

    def bits(self, magnitudes: Sequence[int]) -> int:
        """The bits that any entry of the result fits in, with its sign."""
        # Part of c may be left as it is, whatever beta.
        kept = max(abs(self.choices.beta) * self.verb.own_scale, 1) * magnitudes[0]
        return (
            kept + abs(self.choices.alpha) * self.weight * magnitudes[1] * magnitudes[-1]
        ).bit_length() + 1

    def choices_in(self, field: Field, **changes: Any) -> Choices:
        alpha, beta = field.element(self.choices.alpha), field.element(self.choices.beta)
        return self.choices._replace(field=field, alpha=alpha, beta=beta, verify=False)._replace(**changes)

    def in_ring(
        self, field: Field, arrays: Sequence[Array], obstacle: Obstacle | None, **changes: Any
    ) -> PreparedKernel:
        """The same product in a finite ring. The claim on the caller's arrays covers any views of them."""
        choices, verb = self.choices_in(field, **changes), self.verb.over(field)
        operands = self.operands._replace(arrays=tuple(arrays), places=(OWN_MEMORY,) * len(arrays))
        try:
            return PreparedKernel(verb, choices, operands, verb.plan(choices, operands.shapes, obstacle))
        except AlgorithmNotApplicable as error:
            raise AlgorithmNotApplicable(error.detail.replace(field.name, "Z"), error.pointer) from None

    def estimate(self, bits: int) -> Plan:
        """The plan of the product of copies, modulo 2^bits."""
        try:
            return self.in_ring(binary(bits), [], None).work.plan
        except AlgorithmNotApplicable:  # The values may turn out to need a narrower ring.
            return self.in_ring(binary(bits), [], None, algorithm="auto").work.plan


def over(inner: Plan, method: Method, words: str, seconds: float, copied: int, run: Run) -> Plan[Run]:
    """The plan over Z that `method` makes of one in a finite ring. Its `words` follow that one's."""
    kind = method, *inner.kind
    return Plan(inner.algorithm, inner.description + words, seconds, copied, lambda: run, kind=kind)


def binary(bits: int) -> Field:
    return Modular.of(1 << max(bits, 2), prime=False)


def blank(shape: Shape) -> Array:
    """An array of no memory, to follow a shape through a layout."""
    return np.broadcast_to(np.uint8(0), shape)


def summed(parts: Sequence[Metrics], copies: int) -> Metrics:
    """The metrics of products that ran one after another, beside so many bytes of copies."""
    total = parts[0]
    for part in parts[1:]:
        total.operations.mul += part.operations.mul
        total.operations.add += part.operations.add
        total.operations.sca += part.operations.sca
    total.memory.workspace_bytes = max(part.memory.workspace_bytes for part in parts) + copies
    return total
