"""The additive FFT, for every field of characteristic 2: the length of its rows, and where its inputs go."""

import functools
import math
from collections.abc import Iterator

from mulacc._kernels import additive as native
from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.costs.isas import isa_costs
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan, Problem, counted, ranked, refusal
from mulacc.planner.polynomial.domain import Domain

ADDITIVE_FFT = "additive-fft"
# A row is 2 to one of these powers of blocks, and a block is 64 coefficients.
ROW_LEVELS, BLOCK = (4, 8, 16), 64

Inputs = native.Inputs
_WHERE = {Inputs.in_c: "in c's spare bits", Inputs.copied: "on copies", Inputs.borrowed: "in place"}


def additive_fft_candidates(problem: Problem, tail: int) -> list[Plan]:
    """For the algorithm by name."""
    if plans := additive_transforms(problem, tail):
        return plans
    needed = native.workspace_bytes(
        native.RowShape(problem.field.degree, ROW_LEVELS[0]), Inputs.copied, 1, 1, 1
    )
    raise refusal(
        f"{ADDITIVE_FFT} needs {needed} bytes of workspace over {problem.field}, but workspace_bytes is "
        f"{problem.cap(1)}: raise it, or use auto"
    )


def additive_transforms(problem: Problem, tail: int, *, whole: bool = False) -> list[Plan]:
    """Those that fit the workspace, fastest first. Unless `whole`, they may cut the operands into pieces.

    `tail` is the field's defining polynomial without its leading term.
    """
    return ranked(plan for levels in ROW_LEVELS for plan in _Rows(problem, tail, levels).plans(whole))


@functools.lru_cache(maxsize=64)
def additive_domain(costs: Costs, tail: int, levels: int) -> Domain:
    """For whole products of up to one row of 2^levels blocks."""
    planes, speeds = costs.field.degree, isa_costs(costs.isa).additive
    shape, seconds = native.RowShape(planes, levels), (planes << levels) * cutoffs.NANOSECOND
    size, scratch = native.AdditiveDomain.spectrum_bytes(shape), native.AdditiveDomain.scratch_bytes(shape)
    transform = seconds * (speeds.moving / 4 + speeds.inner_level * levels) / 3
    pointwise = seconds * speeds.pointwise * math.pow(planes, math.log2(1.5))
    product = Plan(
        ADDITIVE_FFT,
        f"{ADDITIVE_FFT} of size {BLOCK << levels}, in the workspace, by {costs.isa} butterflies",
        3 * transform + pointwise,
        2 * size + scratch,
        lambda: native.AdditiveDomain(costs.field.ring, tail, shape),
        kind=(Method.additive,),
    )
    return Domain(product, size, scratch, transform, pointwise, transform, ADDITIVE_FFT)


class _Rows:
    """A product whose planes of bits are cut into rows of 2^levels blocks."""

    def __init__(self, problem: Problem, tail: int, levels: int) -> None:
        self._problem, self._tail, self._levels, self._planes = problem, tail, levels, problem.field.degree
        self._shape, self._row = native.RowShape(self._planes, levels), BLOCK << levels

    def plans(self, whole: bool) -> Iterator[Plan]:
        problem = self._problem
        if 3 * self._planes <= 8 * problem.costs.element_bytes:
            places = [Inputs.in_c]
        else:
            places = [Inputs.copied] if problem.obstacle else [Inputs.copied, Inputs.borrowed]
        for inputs in places:
            short, long = sorted(max(size, 1) for size in problem.sizes)
            if not whole:  # a long factor is best taken in pieces of a few times the short one
                long = min(long, max(cutoffs.ADDITIVE_IMBALANCE * short, 8 * self._row))
            while not (plan := self._plan(inputs, long, short)) and not whole and long > self._row:
                short, long = sorted((short, -(-long // 2)))
            if plan:
                yield plan

    def _plan(self, inputs: Inputs, long: int, short: int) -> Plan | None:
        problem = self._problem
        each = self._seconds(long, short)
        threads = problem.threads_for(each) if long > self._row else 1
        while (workspace := native.workspace_bytes(self._shape, inputs, long, short, threads)) > problem.cap(
            threads
        ):
            if not (threads := threads // 2):
                return None
        pieces = max(1, -(-max(problem.sizes) // long) * -(-min(problem.sizes) // short))
        rows = counted(-(-(long + short - 1) // self._row), "row")

        def build() -> native.AdditiveFft:
            lengths = native.Lengths(long, short)
            return native.AdditiveFft(problem.field.ring, self._tail, self._shape, inputs, lengths)

        return Plan(
            ADDITIVE_FFT,
            f"{ADDITIVE_FFT} on {rows} of {self._row}, {_WHERE[inputs]}, by {problem.isa} butterflies"
            + (f", in {pieces} pieces" if pieces > 1 else ""),
            problem.batch * pieces * each + cutoffs.fresh_memory_seconds(workspace),
            workspace,
            build,
            inputs == Inputs.borrowed,
            threads,
            kind=(Method.pieces, Method.additive) if pieces > 1 else (Method.additive,),
        )

    def _seconds(self, long: int, short: int) -> float:
        speeds, rows = isa_costs(self._problem.isa).additive, -(-(long + short - 1) // self._row)
        levels = speeds.inner_level * self._levels + speeds.outer_level * math.log2(rows)
        word = speeds.moving + levels + speeds.pointwise * math.pow(self._planes, math.log2(1.5))
        return rows * (cutoffs.ADDITIVE_ROW + (self._planes << self._levels) * word) * cutoffs.NANOSECOND
