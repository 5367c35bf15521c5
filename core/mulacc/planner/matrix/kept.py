"""Products of matrices modulo a word where an input is fixed, and keeps its planes."""

import functools

from mulacc._kernels.domains import Kept
from mulacc._kernels.engine import Kernel
from mulacc.operands.memo import Memo
from mulacc.planner.costs import cutoffs
from mulacc.planner.matrix.packed import Packing, Sides, best_packing
from mulacc.planner.matrix.words import word_leaves
from mulacc.planner.plan import Plan, Problem

Memos = tuple[Memo | None, Memo | None]


def plan_kept_matrix(problem: Problem, memos: Memos, seconds: float) -> Plan | None:
    """One that is faster than `seconds`, if any is. Only an input that is one matrix may have a memo."""
    if problem.field.family != "word" or problem.algorithm not in ("auto", "classical") or not any(memos):
        return None
    way = _best_way(problem, (bool(memos[0]), bool(memos[1])))
    if way is None or way[1].seconds >= seconds:
        return None
    (m, k, n), ((_, blocks, leaf), plan) = problem.sizes, way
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
    return plan.but(description=f"{leaf.description}, with those of {names} kept", build=build)


@functools.lru_cache(maxsize=256)
def _best_way(problem: Problem, kept: Sides) -> tuple[Packing, Plan] | None:
    if min(problem.sizes) < cutoffs.THIN_MATRIX or not problem.batch:
        return None
    return best_packing(word_leaves(problem.costs).packed(), problem, kept)
