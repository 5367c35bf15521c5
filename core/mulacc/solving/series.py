"""Division of a power series in place, by steps that fit any workspace.

x/t is a triangular Toeplitz system. It is solved a block at a time, by one product with the first terms of
1/t. After block j, the 2^k blocks that end there, for the largest 2^k that divides j, are taken out of the
next 2^k by one middle product. That is the recursion on halves, as a loop, so it can be undone from anywhere.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from mulacc._kernels import remainder
from mulacc.fields.limbs import Array
from mulacc.operands.obstacles import Obstacle
from mulacc.operands.shapes import Shape
from mulacc.running.steps import Steps

SHORT = 32  # A series of at most this length is divided a coefficient at a time.
# A block is at least this long if the dividend is, whatever the divisor: each takes a few calls from Python.
LEAST_BLOCK = 1024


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
