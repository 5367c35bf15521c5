"""A call that is checked and planned, and the one way in which any is run."""

from abc import ABC, abstractmethod
from contextlib import nullcontext
from functools import partial
from typing import Protocol

from mulacc._kernels import engine
from mulacc.metrics import Metrics
from mulacc.operands.arrays import Operands
from mulacc.operands.options import Choices
from mulacc.operands.sparse import by_places
from mulacc.sharing import Guard, Use

Control = engine.Control


class Prepared(Protocol):
    """A product that is checked and planned, and has not yet read or written a value."""

    @property
    def writes_inputs(self) -> bool:
        """Whether a and b will be borrowed."""

    @property
    def cost(self) -> float:
        """An estimate of its seconds on one thread."""

    def run(self, control: Control | None = None) -> Metrics: ...


class Guarded(ABC):
    """Claims the operands, keeps those that it writes whole, and reports what that took."""

    choices: Choices
    operands: Operands

    @abstractmethod
    def perform(self, guard: Guard) -> Metrics:
        """Check the values, call `guard.begin`, compute, and verify if that is asked for.

        It runs in the default floating-point modes, so its steps may plan and build kernels as they go.
        """

    def uses(self) -> list[Use]:
        return self.operands.uses(range(self.operands.written))

    def quickly(self) -> Metrics | None:
        """All of a small call at once, if there is a way."""
        return None

    def run(self, control: Control | None = None) -> Metrics:
        operands = self.operands
        if control or not (metrics := self.quickly()):
            guard = Guard(self.uses(), control, self.choices.durability)
            with by_places(operands.patterns) if operands.patterns else nullcontext():
                metrics = guard.run(partial(engine.with_default_floats, self.perform))
            metrics.verified, metrics.memory.journal_bytes = self.choices.verify, guard.journal_bytes
        metrics.memory.operand_bytes = operands.nbytes + sum(x.nbytes for x in operands.patterns.values())
        if copied := sum(operands.converted.values()):
            metrics.memory.workspace_bytes += copied
            metrics.plan += f", on {copied} bytes of converted inputs"
        return metrics
