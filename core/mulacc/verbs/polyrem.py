"""The remainder of one polynomial by another."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Unpack

from mulacc.errors import InvalidField, ShapeMismatch
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.metrics import Metrics
from mulacc.operands.arrays import Operands
from mulacc.operands.loading import load, unload
from mulacc.operands.obstacles import NO_BORROWING
from mulacc.operands.options import Choices
from mulacc.operands.shapes import Geometry, Shape, batched
from mulacc.operands.values import field_zeros
from mulacc.planner import workspace_cap
from mulacc.planner.plan import refusal
from mulacc.running.calls import prepare
from mulacc.running.checks import Checks
from mulacc.running.execution import Control, Prepared
from mulacc.running.operation import divisor_to_borrow, threads_for
from mulacc.running.steps import Steps
from mulacc.running.verb import Verb
from mulacc.solving.remainders import add_remainder, held_length
from mulacc.verbs.division import Polydivmod
from mulacc.verbs.types import Input, Options


class Polyrem(Verb):
    name = "polyrem"
    summary = "Accumulate a remainder of polynomials"
    description = "c ← beta·c + alpha·(a mod b). b's last coefficient is a unit, and len(c) = len(b) − 1."
    example: ClassVar = {"a": [1, 2, 3, 4], "b": [1, 0, 2]}
    rank = 1

    def __init__(self, field: Field) -> None:
        super().__init__(field)
        if field.order is None:
            raise InvalidField("polyrem needs a finite ring, not Z", "/field")

    def result_shape(self, *inputs: Shape) -> Shape:
        return Polydivmod(self.field, *inputs).result_shapes[1]

    def geometry(self, *shapes: Shape) -> Geometry:
        c, a, b = shapes
        *batch, length = self.result_shape(a, b)
        if c[-1:] != (length,):
            raise ShapeMismatch(f"c has shape {c} but must have len(b) − 1 = {length} coefficients", "/c")
        return batched((a[-1], b[-1]), c[:-1], (*batch,))

    def in_steps(self, choices: Choices, operands: Operands) -> "_PreparedRemainder":
        self.geometry(*operands.shapes)
        if choices.algorithm != "auto":
            raise refusal("polyrem takes no algorithm but auto")
        return _PreparedRemainder(choices, operands, Polydivmod(self.field, *operands.shapes[1:]))


@dataclass(frozen=True, slots=True)
class _PreparedRemainder:
    choices: Choices
    operands: Operands
    division: Polydivmod

    @property
    def cost(self) -> float:
        steps = Steps(self.choices, Control(), 1, 1)
        return self.division.seconds(lambda sizes: steps.problem(sizes, None)) * (1 + 3 * self.choices.verify)

    @property
    def writes_inputs(self) -> bool:
        """Only where the quotient does not fit the workspace."""
        choices, (quotient, rest) = self.choices, self.division.result_shapes
        room = (
            workspace_cap(choices.workspace, threads_for(choices, self.cost)) // choices.field.element_bytes
        )
        return held_length(quotient[-1], rest[-1], room) is None and not self.operands.obstacle_to(choices)

    def run(self, control: Control | None = None) -> Metrics:
        choices, operands, division = self.choices, self.operands, self.division
        borrows, threads = self.writes_inputs, threads_for(choices, self.cost)
        with operands.guard(choices, control, operands.inputs if borrows else ()) as guard:
            steps = Steps(choices, guard.control, division.weight * (1 + borrows), threads)
            c, a, b = arrays = load(operands, choices, threads, guard.control, overwritten=not choices.beta)
            division.check_values(a, b)
            confirm = self._start_verifying(c, a, b, guard.control) if choices.verify else None
            copy = None if borrows else divisor_to_borrow(b, operands, choices, threads, guard.control)
            guard.begin(matters=True)
            steps.scale(c, choices.beta)
            obstacle = NO_BORROWING if copy is None and not borrows else None
            scratch = add_remainder(
                steps, c, a, b if copy is None else copy, choices.alpha, obstacle, borrows
            )
            metrics = steps.metrics(
                division.method + " in a, which is then restored" * borrows, division.classical_mul
            )
            if confirm:
                confirm()
            metrics.verified, metrics.memory.operand_bytes = choices.verify, operands.nbytes
            metrics.memory.scratch_file_bytes = scratch + (0 if copy is None else copy.nbytes)
            metrics.memory.journal_bytes = guard.journal_bytes
            unload(operands, choices, arrays, metrics)
        return metrics

    def _start_verifying(self, c: Array, a: Array, b: Array, control: Control) -> Callable[[], None]:
        checks, division = Checks(self.choices, control), self.division
        x = field_zeros(division.field, division.working_shape("a"))
        steps = checks.steps()
        steps.cut(x, 0, steps.length(a))[...] = a
        results = division.compute(steps, x, b, obstacle=NO_BORROWING)
        division.verify(checks, (a, b), results)
        return checks.expecting(self.choices, c, results[1], a, b)


def polyrem_acc(c: Array, a: Input, b: Input, **options: Unpack[Options]) -> Metrics:
    """c ← beta·c + alpha·(a mod b), in any finite ring. a and b end as they were.

    c has len(b) − 1 coefficients. Batches and the options are those of `polymul_acc`, with no algorithm but
    "auto".

    Raises:
        Singular: b's last coefficient is no unit. Nothing has been written.

    >>> import numpy as np
    >>> c = np.zeros(2, int)
    >>> metrics = polyrem_acc(c, "x^3 + 2", "x^2 + 1", field=17)
    >>> c.tolist()
    [2, 16]
    """
    return prepare_polyrem(c, a, b, **options).run()


def prepare_polyrem(c: Array, a: Input, b: Input, **options: Unpack[Options]) -> Prepared:
    """`polyrem_acc` up to the point where it would read a value."""
    return prepare(Polyrem, {"c": c, "a": a, "b": b, **options})
