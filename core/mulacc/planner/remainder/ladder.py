"""One kernel for products of any lengths, which it takes at the next power of two. It only reads."""

import functools
import math
from typing import NamedTuple

from mulacc._kernels import division as native
from mulacc.fields import Field
from mulacc.operands.obstacles import NO_BORROWING
from mulacc.planner.costs import cutoffs
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan, Problem
from mulacc.planner.polynomial.domains import transform_size
from mulacc.planner.polynomial.leaves import polynomial_leaf
from mulacc.planner.polynomial.product import best_polynomial


class _Rung(NamedTuple):
    """As in `ladder.hpp`. `gain` is how many times as fast as the leaf it is."""

    length: int
    plan: Plan
    cyclic: bool
    gain: float


def plan_ladder(field: Field, isa: str, longest: int, room: int) -> Plan:
    """For factors of up to that length. Its cost is that of one product of two of the longest."""
    size = transform_size(2 * max(longest, 1))
    plan = _ladder(field, isa, size, _useful(field, size, room))
    return plan.but(cost=plan.cost * 2 * longest / size, build=lambda: plan.kernel)


def _useful(field: Field, length: int, room: int) -> int:
    """One of a few sizes of workspace, so that plans are found in their caches."""
    spare = max(room.bit_length() - 3, 0)
    return min(
        room >> spare << spare, cutoffs.SHORT_PRODUCT_BYTES + 64 * length * max(field.element_bytes, 8)
    )


def _problem(field: Field, isa: str, length: int, room: int) -> Problem:
    return Problem((length // 2, length // 2), 1, 1, field, "auto", None, room, 1, NO_BORROWING, isa)


@functools.lru_cache(maxsize=128)
def _ladder(field: Field, isa: str, size: int, room: int) -> Plan:
    lengths = [1 << bits for bits in range(cutoffs.SMALLEST_TRANSFORM.bit_length() - 1, size.bit_length())]
    rungs = [_rung(field, isa, length, _useful(field, length, room)) for length in lengths]
    while rungs and rungs[0].gain <= 1:
        del rungs[0]
    leaf = polynomial_leaf(_problem(field, isa, size, room))
    classical = int(rungs[0].length / 2 / math.sqrt(rungs[0].gain)) if rungs else size

    def build() -> native.Ladder:
        kernels = tuple((rung.length, rung.plan.kernel, rung.cyclic) for rung in rungs)
        return native.Ladder(leaf.kernel, classical, kernels, field.zeros((1,)), field.limbs > 0)

    workspace = max((rung.plan.workspace for rung in rungs), default=0)
    return (rungs[-1].plan if rungs else leaf).under(Method.ladder, workspace=workspace, build=build)


@functools.lru_cache(maxsize=512)
def _rung(field: Field, isa: str, length: int, room: int) -> _Rung:
    """A cyclic product may be a little dearer than the best whole one, since it saves more elsewhere."""
    problem = _problem(field, isa, length, room)
    whole, leaf = best_polynomial(problem), polynomial_leaf(problem)
    for domain in problem.methods.domains(length, 0, 1, room):
        plan = domain.product
        if plan.workspace <= room and plan.cost <= min(cutoffs.CYCLIC_PREMIUM * whole.cost, leaf.cost):
            return _Rung(length, plan, True, leaf.cost / plan.cost)
    return _Rung(length, whole, False, 1 if whole.algorithm == "classical" else leaf.cost / whole.cost)
