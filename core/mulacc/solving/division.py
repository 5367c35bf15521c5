"""Division of power series in place, and through that of polynomials.

Where its temporaries fit the workspace, one native kernel divides. This file also serves any other case.
x/t is a triangular Toeplitz system. It is solved a block at a time, by one product with the first terms of
1/t. After block j, the 2^k blocks that end there, for the largest 2^k that divides j, are taken out of the
next 2^k by one middle product. That is the recursion on halves, as a loop, so it can be undone from anywhere.
"""

import functools
import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from mulacc._kernels import division as native
from mulacc._kernels import remainder
from mulacc._kernels.engine import Kernel
from mulacc.errors import Singular
from mulacc.fields import Field
from mulacc.fields.field import abridged, is_unit
from mulacc.fields.limbs import Array
from mulacc.operands.blocks import blocks
from mulacc.operands.memo import Memo
from mulacc.operands.obstacles import NO_BORROWING, Obstacle
from mulacc.operands.shapes import Shape
from mulacc.operands.values import BLOCK, entry_at
from mulacc.planner import Plan, Problem
from mulacc.planner.remainder.dividing import Divisions, plan_means
from mulacc.running.steps import Steps

SHORT = 32  # A series of at most this length is divided a coefficient at a time.
# A block is at least this long if the dividend is, whatever the divisor: each takes a few calls from Python.
LEAST_BLOCK = 1024
# Planning a division of up to these lengths would take longer than it does.
_LONGEST_ROUNDED = 128

Maker = Callable[[native.Means], Kernel]
# Of polynomials, and of series.
_DIVISIONS: tuple[Maker, Maker] = (
    lambda by: native.Division(by, False),
    lambda by: native.Division(by, True),
)


def significant(b: Array, field: Field) -> Array:
    """A single divisor without its high zeros, or a batch as it is."""
    return b if field.shape_of(b)[:-1] else b[: max(native.length_of(b, field.limbs > 0), 1)]


def require_unit(b: Array, index: int, field: Field, which: str) -> None:
    """That coefficient of every divisor in the batch `b`."""
    shape = field.shape_of(b)
    if len(shape) == 1 and (
        b[index].any() if field.is_field else is_unit(field, field.to_ints(b[index][None])[0])
    ):
        return
    leads = np.moveaxis(b, len(shape) - 1, 0)[index, ...]
    done = 0
    for part in (leads[each] for each in blocks(shape[:-1], BLOCK)):
        values = np.array(field.to_ints(part), object).ravel().tolist()
        for i, value in enumerate(values, done):
            if not is_unit(field, value):
                entry, pointer = entry_at("b", i * shape[-1] + index, shape)
                advice = ": only a single divisor may have high zeros" if index and not value else ""
                detail = f"the divisor's {which} coefficient must be a unit of {field}"
                raise Singular(f"{detail}, but {entry} is {abridged(value)}{advice}", pointer)
        done += len(values)


def weight(length: int, divisor: int) -> float:
    """About that of the steps of one division, for a quotient of that length."""
    return length * (3 + 2 * min(divisor / max(length, 1), 1)) + 2 * divisor


class Series:
    """Divides by `t`, whose batch axes broadcast to those of the dividends. `obstacle` is to borrowing t."""

    def __init__(self, steps: Steps, t: Array, obstacle: Obstacle | None) -> None:
        self._steps, self._t, self._obstacle = steps, t, obstacle
        self._block, self.solved = SHORT, 0
        self._inverse: Array | None = None

    @contextmanager
    def ready_for(self, shape: Shape) -> Iterator[None]:
        """Holds the first terms of 1/t, and room for a block of dividends of that shape, if those pay."""
        steps, batch = self._steps, self._steps.field.shape_of(self._t)[:-1]
        each = (math.prod(batch) + math.prod(shape[:-1])) * steps.field.element_bytes
        wanted = min(shape[-1] // 2, max(2 * steps.length(self._t), LEAST_BLOCK))
        # The products need most of the workspace.
        block = 1 << max(min(wanted, steps.room // 8 // max(each, 1)), 1).bit_length() - 1
        with ExitStack() as stack:
            if block > SHORT:
                self._block, self._inverse = block, stack.enter_context(steps.temporary((*batch, block)))
                self._invert(self._inverse)
                self._spare = stack.enter_context(steps.temporary((*shape[:-1], block)))
            yield

    def divide(self, x: Array, stops: Callable[[], bool] = lambda: False) -> None:
        """x ← x/t. `solved` counts the blocks that are done, should it stop."""
        self.solved = 0
        while self.solved * self._block < self._steps.length(x) and not stops():
            self._solve(x, self.solved, undo=False)
            self.solved += 1
            self._take_out(x, self.solved, self._steps.minus)
        self._steps.reached(self.solved.bit_length())

    def undo(self, x: Array) -> None:
        while self.solved:
            self._take_out(x, self.solved, 1)
            self.solved -= 1
            self._solve(x, self.solved, undo=True)

    def _solve(self, x: Array, index: int, *, undo: bool) -> None:
        steps = self._steps
        part = steps.cut(x, index * self._block, (index + 1) * self._block)
        if self._inverse is None or steps.length(part) <= SHORT:
            self._classically(part, undo)
            return
        old = steps.cut(self._spare, 0, steps.length(part))
        old[...] = part
        part[...] = 0
        steps.window(part, old, self._t if undo else self._inverse, 0, 1, self._obstacle if undo else None)

    def _take_out(self, x: Array, solved: int, sign: int) -> None:
        steps, at, span = self._steps, solved * self._block, (solved & -solved) * self._block
        steps.window(
            steps.cut(x, at, at + span), self._t, steps.cut(x, at - span, at), span, sign, self._obstacle
        )

    def _classically(self, x: Array, undo: bool) -> None:
        steps = self._steps
        t = np.broadcast_to(self._t, x.shape[: -1 - steps.limbed] + self._t.shape[-1 - steps.limbed :])
        steps.begin(x.size)
        steps.run_kernel(remainder.ShortSeries(steps.field.ring, undo), (x, t, t), 1, 1, 1)

    def _invert(self, g: Array) -> None:
        """Newton's iteration: if t·g = 1 + x^n·e + …, the next n terms are −g·e."""
        steps, n = self._steps, SHORT
        steps.cut(g, 0, 1)[...] = steps.field.from_ints([1], (1,))
        self._classically(steps.cut(g, 0, n), undo=False)
        while n < steps.length(g):
            known = steps.cut(g, 0, n)
            with steps.temporary(steps.field.shape_of(known)) as error:
                steps.window(error, self._t, known, n, 1, self._obstacle)
                steps.window(steps.cut(g, n, 2 * n), known, error, 0, steps.minus, None)
            n *= 2


def in_batches(steps: Steps, x: Array, t: Array, length: int = 0) -> Iterator[tuple[Any, Array]]:
    """Indices of parts of the batch `x` for which temporaries are small, each with its divisors."""
    each = 32 * max(length or steps.length(x), 1) * steps.field.element_bytes
    for index in blocks(x.shape[: -1 - steps.limbed], max(steps.room // each, 1)):
        yield index, part_for(index, t, x.ndim)


def part_for(index: Any, x: Array, axes: int) -> Array:
    """The part of x that goes with `index`, were x broadcast to an array of so many axes."""
    x = x[(None,) * (axes - x.ndim)]
    own = zip(index, x.shape, strict=False)
    part: Array = x[
        (*(i if n > 1 or i is ... else 0 if isinstance(i, int) else slice(None) for i, n in own),)
    ]
    return part


def in_workspace(steps: Steps, divisions: Divisions, make: Maker) -> Plan | None:
    """The plan of the kernel that `make` gives, as the next step, if its temporaries fit."""

    problem, length = steps.problem((), NO_BORROWING), steps.length(divisions.divisors)
    is_short = divisions.memo is None and max(length, divisions.quotient) <= _LONGEST_ROUNDED
    plan = _rounded_plan(problem, (length + divisions.quotient).bit_length(), make) if is_short else None
    if plan := plan or _plan(problem, divisions, make):
        steps.begin(divisions.uses * weight(divisions.quotient, length))
    return plan


def _plan(problem: Problem, divisions: Divisions, make: Maker) -> Plan | None:
    means = plan_means(problem, divisions)
    return means.plan(make).built() if means else None


@functools.lru_cache(maxsize=64)
def _rounded_plan(problem: Problem, bits: int, make: Maker) -> Plan | None:
    """For any divisors, if the dividends' length has so many bits."""
    divisions = Divisions(problem.field.zeros((1, 1 << bits)), 1 << bits, 1, 1 << bits)
    return _plan(problem, divisions, make)


def _natively(steps: Steps, x: Array, b: Array, memo: Memo | None, *, series: bool) -> bool:
    *batch, length = steps.field.shape_of(x)
    divisors, quotient = (
        (steps.cut(b, None, None, -1), length) if series else (b, length - steps.length(b) + 1)
    )
    if quotient <= 0 or not x.size:
        return True
    divisions = Divisions(divisors, quotient, math.prod(batch), memo=memo)
    if plan := in_workspace(steps, divisions, _DIVISIONS[series]):
        steps.run(plan, (x, x, b), 1, 1)
    return bool(plan)


def divide_series(
    steps: Steps, x: Array, t: Array, obstacle: Obstacle | None, memo: Memo | None = None
) -> None:
    """x ← x/t. `memo` is that of a `Fixed` t."""
    if _natively(steps, x, t, memo, series=True):
        return
    for index, divisors in in_batches(steps, x, t):
        series, part = Series(steps, divisors, obstacle), x[index]
        with series.ready_for(steps.field.shape_of(part)):
            series.divide(part)


def divide_polynomials(
    steps: Steps, x: Array, b: Array, obstacle: Obstacle | None, memo: Memo | None = None
) -> None:
    """The remainder of x by b ends in x's first len(b) − 1 coefficients, and the quotient above them."""
    if _natively(steps, x, b, memo, series=False):
        return
    n = steps.length(b) - 1
    for index, divisors in in_batches(steps, x, b):
        part = x[index]
        rest, quotient = steps.cut(part, 0, n), steps.cut(part, n)
        divide_series(
            steps, steps.cut(quotient, None, None, -1), steps.cut(divisors, None, None, -1), obstacle
        )
        steps.window(rest, quotient, divisors, 0, steps.minus, obstacle)
