"""Products of matrices modulo a word where an input is fixed, and keeps its planes."""

import functools
from typing import NamedTuple

from mulacc._kernels.domains import Kept
from mulacc._kernels.engine import Kernel
from mulacc.operands.memo import Memo
from mulacc.planner.costs import cutoffs
from mulacc.planner.matrix.packed import Packing, Sides, packed_plan, packings
from mulacc.planner.matrix.words import word_leaves
from mulacc.planner.plan import Plan, Problem

Memos = tuple[Memo | None, Memo | None]


class _Way(NamedTuple):
    plan: Plan
    packing: Packing


def plan_kept_matrix(problem: Problem, memos: Memos, seconds: float) -> Plan | None:
    """One that is faster than `seconds`, if any is. Only an input that is one matrix may have a memo."""
    if problem.field.family != "word" or problem.algorithm not in ("auto", "classical") or not any(memos):
        return None
    way = _best_way(problem, (bool(memos[0]), bool(memos[1])))
    if way is None or way.plan.seconds >= seconds:
        return None
    (m, k, n), (_, blocks, leaf) = problem.sizes, way.packing
    keys = [("planes", side, leaf.description, leaf.planes.depth, blocks[1]) for side in range(2)]
    sizes = leaf.kept_bytes(m, k, n, blocks[1])
    a, b = (x if x and x.admits(key, size) else None for x, key, size in zip(memos, keys, sizes, strict=True))
    if (a, b) != memos:
        return plan_kept_matrix(problem, (a, b), seconds)

    def build() -> Kernel:
        """Only a plan that runs takes memory in a `Fixed`."""
        each = zip(memos, keys, sizes, strict=True)
        a, b = (x.keep(key, functools.partial(Kept, size)) if x else None for x, key, size in each)
        return leaf.kernel(problem.field.ring, blocks, word_leaves(problem.costs).direct, a, b)

    names = " and ".join(name for name, x in zip("ab", memos, strict=True) if x)
    return way.plan.but(description=f"{leaf.description}, with those of {names} kept", build=build)


@functools.lru_cache(maxsize=256)
def _best_way(problem: Problem, kept: Sides) -> _Way | None:
    if min(problem.sizes) < cutoffs.THIN_MATRIX or not problem.batch:
        return None
    leaves = word_leaves(problem.costs).packed()
    found = packings(leaves, problem, 1, kept)
    threads = problem.threads_for(found[0].nanoseconds * cutoffs.NANOSECOND) if found else 1
    if threads > 1:
        found = packings(leaves, problem, threads, kept)
    if not found:
        return None
    return _Way(packed_plan(found[0], problem.field.ring, problem.batch, threads, None, kept), found[0])
