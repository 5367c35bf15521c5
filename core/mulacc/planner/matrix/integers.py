"""Matrices of small integers, in as many planes as their products need, into a c that wraps round."""

import functools

from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.matrix.packed import PackedLeaf, best_packing, packed_leaves
from mulacc.planner.matrix.planes import integer_schemes
from mulacc.planner.plan import Plan, Problem


@functools.lru_cache(maxsize=64)
def plan_integer_matrix(problem: Problem, a_bits: int, b_bits: int) -> Plan | None:
    """The field is Z/2^k. The inputs are machine integers of either sign, below 2^bits in magnitude."""
    if min(problem.sizes) < cutoffs.THIN_MATRIX:
        return None
    found = best_packing(_leaves(problem.costs, a_bits, b_bits), problem)
    return found[1].built() if found else None


@functools.lru_cache(maxsize=64)
def _leaves(costs: Costs, a_bits: int, b_bits: int) -> list[PackedLeaf]:
    schemes = functools.partial(integer_schemes, costs.field.characteristic, a_bits, b_bits)
    return list(packed_leaves(costs, schemes))
