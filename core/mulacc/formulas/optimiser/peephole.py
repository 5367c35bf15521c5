"""Cancels and merges steps that nothing in between depends on."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction

from mulacc.formulas.program import Add, Product, Scale, Step, Swap, Variable

# How far back a step looks for its partner, which keeps the pass linear.
REACH = 64


def merge(steps: Iterable[Step], allowed: Callable[[Fraction], bool], double_width: bool) -> list[Step]:
    """The same program with fewer steps. Two steps become one only if its constant is `allowed`."""
    kept: list[Step] = []
    for step in steps:
        at = _partner(kept, step, double_width)
        match kept[at] if at is not None else None, step:
            case Add(by=first), Add(by=second) if not first + second or allowed(first + second):
                merged: list[Step] = [replace(step, by=first + second)] if first + second else []
            case Scale(by=first), Scale(by=second):
                merged = [replace(step, by=first * second)] if first * second != 1 else []
            case Swap(), Swap():
                merged = []
            case _:
                kept.append(step)
                continue
        assert at is not None
        kept[at : at + 1] = merged
    return kept


def _partner(kept: list[Step], step: Step, double_width: bool) -> int | None:
    """The position of an earlier step on the same variables that this one can move back to."""
    if isinstance(step, Product):
        return None
    reads, writes = _accesses(step, double_width)
    for at in range(len(kept) - 1, max(len(kept) - REACH, 0) - 1, -1):
        other = kept[at]
        their_reads, their_writes = _accesses(other, double_width)
        if type(other) is type(step) and (their_reads, their_writes) == (reads, writes):
            return at
        if reads & their_writes or writes & their_reads:
            return None
    return None


def _accesses(step: Step, double_width: bool) -> tuple[set[Variable], set[Variable]]:
    """What a step reads and writes. Adding to a variable is no reading, since additions commute."""
    match step:
        case Add(dst, src):
            return {src}, {dst}
        case Scale(dst):
            return {dst}, {dst}
        case Swap(dst, src):
            return {dst, src}, {dst, src}
        case Product(dst, left, right):
            return {left, right}, {dst, Variable("c", dst.index + double_width)}
