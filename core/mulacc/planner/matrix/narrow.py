"""The leaf for a word modulus where one factor has 8 or 16 bits, and the other is cut into digits."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

from mulacc._kernels import matrices
from mulacc._kernels.engine import Kernel
from mulacc.fields import Field
from mulacc.operands.bounds import Bound, Bounds
from mulacc.planner.costs import cutoffs
from mulacc.planner.costs.isas import isa_costs
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan, Problem, counted


class Cut(NamedTuple):
    """Digits of the other factor, of which `terms` products with narrow entries fit a sum of 32 bits."""

    digits: int
    bits: int
    top: int
    raised_by: int
    terms: int


def _is_flipped(bound: Bound) -> bool:
    """Whether the entries are not of the sign that dot products take: unsigned bytes, and signed pairs."""
    return bound.signed if bound.width == 1 else bound.most >= 1 << 15


@functools.lru_cache(maxsize=256)
def cuts(n: int, narrow: Bound, other: Bound, digit_bytes: int) -> list[Cut]:
    """Those worth trying: more digits are smaller, and allow deeper sums."""
    largest = narrow.magnitude if not _is_flipped(narrow) else 255 if narrow.signed else 1 << 15
    found: list[Cut] = []
    for count in range(1, matrices.MOST_DIGITS + 1):
        for bits in range(1, 8 * digit_bytes + 1):
            if not (centring := _centring(n, other, count, bits)):
                continue
            # Modulo a divisor of 2^32, a sum may wrap round.
            fitting = matrices.DEEPEST_NARROW if 2**32 % n == 0 else (2**31 - 1) // (largest << bits - 1)
            terms = min(fitting, matrices.DEEPEST_NARROW) // matrices.SWEEP_DEPTH * matrices.SWEEP_DEPTH
            if terms > (found[-1].terms if found else 0) and (count - 1) * bits < 64:
                found.append(Cut(count, bits, *centring, terms))
            break
    return found


def _centring(n: int, bound: Bound, count: int, bits: int) -> tuple[int, int] | None:
    """Above what an entry loses n, and what it then gains, so that so many centred digits sum to it."""
    halves, span = sum(1 << bits * (i + 1) - 1 for i in range(count)), 1 << bits * count
    if not bound.signed and n <= span:
        return n - 1 - halves % n, halves % n
    return (2**64 - 1, halves) if -halves <= bound.least and bound.most + halves < min(span, 2**64) else None


def narrow_leaves(problem: Problem, bounds: Bounds) -> Iterator[Plan]:
    """The best one for each factor that is narrow enough."""
    for on_right in (False, True):
        narrow, other = bounds[::-1] if on_right else bounds
        if narrow.width <= 2 and min(problem.sizes):
            loops = matrices.narrow_loops(narrow.width)
            found = cuts(problem.field.characteristic, narrow, other, loops.digit_bytes)
            if priced := [(_nanoseconds(problem, on_right, loops, cut), cut) for cut in found]:
                yield _plan(problem, on_right, narrow, *min(priced))


def _nanoseconds(problem: Problem, on_right: bool, loops: matrices.NarrowLoops, cut: Cut) -> float:
    """The layout is not known, so each part is priced for the loop in which it is the slower."""
    rows, depth, cols = problem.sizes[::-1] if on_right else problem.sizes
    units = isa_costs(problem.isa).matrices.units
    product = units.get("bytes" if loops.digit_bytes == 1 else "shorts", units["shorts"]).speeds[0].product
    columns, height, length = cols * cut.digits, rows + -rows % 4, depth + -depth % matrices.SWEEP_DEPTH
    passes = -(-columns // matrices.MOST_DIGIT_COLUMNS)
    entries = height * length * (columns * product * cutoffs.NARROW_PRODUCT + passes * cutoffs.NARROW_READ)
    totals = (rows + -rows % 16) * columns * (cutoffs.NARROW_TOTAL + depth // cut.terms * cutoffs.NARROW_SUM)
    cutting = (length + cutoffs.NARROW_COLUMN) * (cols + columns) * cutoffs.NARROW_DIGIT
    return cutoffs.NARROW_CALL + entries + totals + cutting


def _plan(problem: Problem, on_right: bool, narrow: Bound, nanoseconds: float, cut: Cut) -> Plan:
    description = f"{problem.isa} leaves of {8 * narrow.width}-bit entries by {counted(cut.digits, 'digit')}"
    build = functools.partial(narrow_kernel, problem.field, on_right, narrow, cut)
    plan = Plan("classical", description, nanoseconds * cutoffs.NANOSECOND, 0, build, kind=(Method.narrow,))
    return plan.for_batch(problem)


def narrow_kernel(field: Field, on_right: bool, narrow: Bound, cut: Cut) -> Kernel:
    loops, n = matrices.narrow_loops(narrow.width), field.characteristic % 2**64
    digits = matrices.Digits(cut.digits, cut.bits, cut.top, cut.raised_by)
    return matrices.NarrowMatrix(field.ring, n, loops, on_right, _is_flipped(narrow), cut.terms, digits)
