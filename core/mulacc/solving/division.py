"""Division of polynomials and of power series, in place.

Where its temporaries fit the workspace, one native kernel divides. Otherwise a `Series` does.
"""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mulacc._kernels import division as native
from mulacc._kernels.engine import Kernel
from mulacc.errors import Singular
from mulacc.fields import Field
from mulacc.fields.field import abridged, is_unit
from mulacc.fields.limbs import Array
from mulacc.operands.blocks import blocks
from mulacc.operands.memo import Memo
from mulacc.operands.obstacles import NO_BORROWING, Obstacle
from mulacc.operands.values import BLOCK, entry_at
from mulacc.planner import Plan, Problem
from mulacc.planner.remainder.dividing import Divisions, plan_means
from mulacc.running.steps import Steps
from mulacc.solving.series import Series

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
