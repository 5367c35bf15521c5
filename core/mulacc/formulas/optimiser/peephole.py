"""Cancels and merges steps that nothing in between depends on."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from mulacc.formulas.program import OPERANDS, Add, Multiply, Scale, Step, Swap, Variable

# How far back a step looks for its partner, which keeps the pass linear.
REACH = 64


class Access(NamedTuple):
    """A step, with the variables that it reads and writes as bits.

    Adding to a variable is no reading of it, since additions commute.
    """

    step: Step
    reads: int
    writes: int


def merge(steps: Iterable[Step], allowed: Callable[[Fraction], bool], double_width: bool) -> list[Step]:
    """The same program with fewer steps. Two steps become one only if its constant is `allowed`."""
    kept: list[Access] = []
    for step in steps:
        access = _access(step, double_width)
        at = _partner(kept, access)
        merged = None if at is None else _as_one(kept[at].step, step, allowed)
        if at is None or merged is None:
            kept.append(access)
        else:
            kept[at : at + 1] = [access._replace(step=one) for one in merged]
    return [access.step for access in kept]


def _as_one(first: Step, second: Step, allowed: Callable[[Fraction], bool]) -> list[Step] | None:
    """One step or none that does the work of two on the same variables, if that can be."""
    match first, second:
        case Add(by=x) as step, Add(by=y) if not x + y or allowed(x + y):
            return [replace(step, by=x + y)] if x + y else []
        case Scale(dst, x), Scale(by=y):
            return [Scale(dst, x * y)] if x * y != 1 else []
        case Swap(), Swap():
            return []
    return None


def _partner(kept: list[Access], access: Access) -> int | None:
    """The position of an earlier step on the same variables that this one can move back to."""
    _, reads, writes = access
    for at in range(len(kept) - 1, max(len(kept) - REACH, 0) - 1, -1):
        _, their_reads, their_writes = kept[at]
        if reads == their_reads and writes == their_writes:
            return at
        if reads & their_writes or writes & their_reads:
            return None
    return None


def _access(step: Step, double_width: bool) -> Access:
    dst = _bit(step.dst)
    match step:
        case Add(src=src):
            return Access(step, _bit(src), dst)
        case Scale():
            return Access(step, dst, dst)
        case Swap(src=src):
            return Access(step, dst | _bit(src), dst | _bit(src))
        case Multiply(low, left, right):
            return Access(step, _bit(left) | _bit(right), dst | _bit(Variable("c", low.index + double_width)))


def _bit(variable: Variable) -> int:
    return 1 << 3 * variable.index + OPERANDS.index(variable.operand)
