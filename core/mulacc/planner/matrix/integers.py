"""Matrices of small integers, in as many planes as their products need, into a c that wraps round."""

import functools

from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.matrix.packed import PackedLeaf, packed_leaves, packed_plan, packings
from mulacc.planner.matrix.planes import integer_schemes
from mulacc.planner.plan import Plan, Problem


@functools.lru_cache(maxsize=64)
def plan_integer_matrix(problem: Problem, a_bits: int, b_bits: int) -> Plan | None:
    """The field is Z/2^k. The inputs are machine integers of either sign, below 2^bits in magnitude."""
    if min(problem.sizes) < cutoffs.THIN_MATRIX:
        return None
    leaves = _leaves(problem.costs, a_bits, b_bits)
    found = packings(leaves, problem, 1)
    threads = problem.threads_for(found[0].nanoseconds * cutoffs.NANOSECOND) if found else 1
    found = packings(leaves, problem, threads) if threads > 1 else found
    return packed_plan(found[0], problem.field.ring, problem.batch, threads, None).built() if found else None


@functools.lru_cache(maxsize=64)
def _leaves(costs: Costs, a_bits: int, b_bits: int) -> list[PackedLeaf]:
    schemes = functools.partial(integer_schemes, costs.field.characteristic, a_bits, b_bits)
    return list(packed_leaves(costs, schemes))
