"""c += a mod b. That is a's low coefficients less those of q·b, so only the quotient's low ones are kept."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, nullcontext, suppress

import numpy as np

from mulacc._kernels.division import Reduction, sparse_terms
from mulacc._kernels.engine import Control
from mulacc.errors import Cancelled
from mulacc.fields.limbs import Array, Shape
from mulacc.operands.obstacles import NO_BORROWING, Obstacle
from mulacc.planner.costs import cutoffs
from mulacc.planner.remainder.dividing import Divisions, held_to_reduce
from mulacc.planner.strips import plan_horner
from mulacc.running.steps import Steps
from mulacc.solving.division import divide_polynomials, in_batches, in_workspace, part_for
from mulacc.solving.series import SHORT, Series
from mulacc.solving.tabled import add_by_table

_LEAST_STRETCH = 1 << 14
_LEAST_EVALUATED = 1 << 10


def held_length(quotient: int, degree: int, room: int) -> int | None:
    """How many of the quotient's coefficients to hold at a time, if a workspace of `room` is enough."""
    length = min(quotient, max(2 * degree, min(room // 4, degree + _LEAST_STRETCH), degree + 1))
    return length if length <= room // 2 else None


def add_remainder(steps: Steps, c: Array, a: Array, b: Array, alpha: int, obstacle: Obstacle | None) -> None:
    """`obstacle` is to borrowing b."""
    field, n = steps.field, steps.length(c)
    tail = 1 + steps.limbed
    batch, length = np.broadcast_shapes(a.shape[:-tail], b.shape[:-tail]), steps.length(a) - n
    if n == 1 and length >= _LEAST_EVALUATED and c.ndim == tail and not batch and steps.room >= 1 << 10:
        _add_value(steps, c, a, b, alpha)
        return
    if length > 0 and n:
        if add_by_table(steps, c, a, b, alpha):
            return
        memo = steps.choices.fixed.get("b")
        divisions = Divisions(b, length, math.prod(batch), held_to_reduce(n + length, n), memo)
        if plan := in_workspace(steps, divisions, Reduction):
            steps.run(plan, (c, a, b), 1, alpha)
            return
        if (
            not batch
            and c.ndim == tail
            and steps.room >= cutoffs.LEAST_FOR_STEPS_BYTES
            and not steps.borrows
            and sparse_terms(b, steps.limbed) is not None
        ):
            _by_terms(steps, c, a, b, alpha)
            return
    steps.add(steps.cut(c, 0, steps.length(a)), _broadcast(steps.cut(a, 0, n), batch, tail), alpha)
    if length <= 0 or not n or not alpha:
        return
    alpha, held = field.negative(alpha), held_length(length, n, steps.room // field.element_bytes)
    borrows = held is None and steps.borrows
    size = held or min(length, max(2 * n, n + SHORT))
    # Items of the batch that share one a take turns on it.
    whole = _broadcast(a, batch, tail, writable=borrows)
    for index, divisors in in_batches(steps, whole, b, size if held else steps.room + 1):
        sums = part_for(index, c, len(batch) + tail)
        top, shape = steps.cut(whole[index], n), (*field.shape_of(whole[index])[:-1], size)
        if borrows:
            steps.remark(" in a, which is then restored")
            _by_borrowing(steps, sums, top, divisors, alpha)
            continue
        memory: AbstractContextManager[Array] = (
            steps.temporary(shape) if held else nullcontext(steps.scratch(shape))
        )
        with memory as window:
            _by_streaming(steps, sums, top, divisors, alpha, window, obstacle)


def _add_value(steps: Steps, c: Array, a: Array, b: Array, alpha: int) -> None:
    """The remainder by a linear divisor is the value at its root."""
    field = steps.field
    constant, lead = field.to_ints(b)
    root = field.from_ints([field.negative(field.multiply(constant, field.inverse(lead)))], (1,))
    values = steps.working(field.shape_of(c))
    plan = plan_horner(steps.problem((), None)._replace(batch=math.prod(field.shape_of(a))))
    steps.begin(a.size)
    steps.run(plan, (values, a, root), 1, 1)
    steps.add(c, values, alpha)


def _by_terms(steps: Steps, c: Array, a: Array, b: Array, alpha: int) -> None:
    """Horner's rule on stretches, as in `Reduction`. A sparse divisor needs no workspace beside them."""
    n = steps.length(c)
    with steps.spare((2 * n,)) as x:
        x[:n] = a[-n:]
        for end in range(len(a) - n, 0, -n):
            count = min(n, end)
            steps.add(x[n:], x[:n], beta=0)
            x[n - count : n] = a[end - count : end]
            divide_polynomials(steps, part := x[n - count :], b, NO_BORROWING)
        steps.add(c, part[:n], alpha)


def _broadcast(x: Array, batch: Shape, tail: int, *, writable: bool = False) -> Array:
    view = np.broadcast_to(x, batch + x.shape[x.ndim - tail :])
    return np.lib.stride_tricks.as_strided(x, view.shape, view.strides) if writable else view


def _by_streaming(
    steps: Steps, c: Array, top: Array, b: Array, alpha: int, window: Array, obstacle: Obstacle | None
) -> None:
    """The quotient passes through `window`, highest first, behind the len(c) coefficients before it."""
    n, size, rest = steps.length(c), steps.length(window), steps.cut(top, None, None, -1)
    t, kept = steps.cut(b, None, None, -1), 0
    series = Series(steps, t, obstacle)
    with series.ready_for(steps.field.shape_of(window)):
        while True:
            piece, rest = steps.cut(rest, 0, size - kept), steps.cut(rest, size - kept)
            fresh = steps.cut(window, kept, filled := kept + steps.length(piece))
            fresh[...] = piece
            steps.window(fresh, t, steps.cut(window, 0, kept), kept, steps.minus, obstacle)
            series.divide(fresh)
            if not steps.length(rest):
                break
            steps.add(steps.cut(window, 0, n), steps.cut(window, size - n), beta=0)
            kept = n
    steps.window(c, steps.cut(steps.cut(window, 0, filled), None, None, -1), b, 0, alpha, obstacle)


def _by_borrowing(steps: Steps, c: Array, top: Array, b: Array, alpha: int) -> None:
    """Divide, add, undo. A step that stopped midway could not be undone, so it stops only between them."""
    control, series = steps.control, Series(steps, steps.cut(b, None, None, -1), None)
    stop, x = Control(), steps.cut(top, None, None, -1)

    def work() -> None:
        awaited.wait()
        if stop.cancelled:
            return
        with series.ready_for(steps.field.shape_of(top)):
            steps.watched = Control()
            try:
                series.divide(x, lambda: control.cancelled or stop.cancelled)
                if not (control.cancelled or stop.cancelled):
                    steps.window(c, top, b, 0, alpha, None)
            finally:
                series.undo(x)
                steps.watched = control

    # On a thread, since a signal's exception could land between any two lines of this one. It may land within
    # `submit` too, and so the work begins only once this thread can wait for it.
    awaited, running = threading.Event(), None
    with ThreadPoolExecutor(1) as pool:
        try:
            running = pool.submit(work)
            awaited.set()
            wait([running])
        except BaseException:
            stop.cancel()
            awaited.set()
            while running and not running.done():
                with suppress(BaseException):
                    wait([running])
            raise
    running.result()
    if control.cancelled:
        raise Cancelled("the product was cancelled")
