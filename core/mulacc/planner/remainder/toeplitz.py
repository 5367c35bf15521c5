"""Plans whose c is a window on a·b, from x^shift on: Toeplitz, middle and truncated products.

A problem's sizes are the lengths of c, a and b.
"""

import functools
from collections.abc import Iterator

from mulacc._kernels import remainder as native
from mulacc.planner.kinds import Method
from mulacc.planner.matrix.leaves import matrix_leaf
from mulacc.planner.plan import Plan, Problem, ranked
from mulacc.planner.polynomial.product import best_polynomial
from mulacc.planner.remainder.windows import temporary_bytes

# A folded window that costs at most this many whole products has no rival worth pricing.
_GOOD_ENOUGH = 1.5


@functools.lru_cache(maxsize=256)
def plan_window(problem: Problem, shift: int) -> Plan:
    one = problem._replace(batch=1, summands=1)
    if 0 in problem.sizes:
        return best_polynomial(one._replace(sizes=(1, 1)))
    return ranked(_candidates(one, shift))[0].for_batch(problem).built()


def _candidates(problem: Problem, shift: int) -> Iterator[Plan]:
    m, length, n = problem.sizes
    whole = best_polynomial(problem._replace(sizes=(m, n)))
    if shift == n - 1 and length == m + n - 1 and problem.algorithm in ("auto", "classical"):
        leaf = matrix_leaf(problem._replace(sizes=(1, n, m), algorithm="classical"))
        description = f"a Toeplitz matrix over {leaf.description}"
        yield leaf.under(
            Method.toeplitz, description=description, build=lambda: native.ToeplitzMatrix(leaf.kernel)
        )
    if problem.algorithm == "auto":
        folds = ranked(problem.methods.interpolations(min(m, n), max(m, n), problem.cap(whole.threads)))
        for fold in folds[:1]:
            yield fold.under(
                Method.transposed,
                description=f"the transpose of {fold.description}",
                build=lambda fold=fold: native.FoldedWindow(fold.kernel, shift),
            )
            if fold.cost <= _GOOD_ENOUGH * whole.cost:
                return
    yield _by_pieces(problem, shift, whole.threads)


def _by_pieces(problem: Problem, shift: int, threads: int) -> Plan:
    """Halves the factors until their products fall inside c, or are short enough for a temporary."""
    (m, length, n), element, field = problem.sizes, problem.costs.element_bytes, problem.field
    cap, (short, long) = problem.cap(threads), sorted((length, n))
    piece = min(short + long - 1, max(native.TEMPORARY_STACK_BYTES, cap // 128 * 64) // element)
    kept = temporary_bytes(piece * element)
    inner = problem._replace(workspace=cap - kept, threads=threads)
    most_bits = (long - 1).bit_length()
    least_bits = most_bits if piece == short + long - 1 else min(4, most_bits)
    lengths = [min(1 << bits, long) for bits in range(least_bits, most_bits + 1)]
    rungs = [best_polynomial(inner._replace(sizes=(min(x, short), x))) for x in lengths]
    ladder = list(zip(lengths, rungs, strict=True))
    # Along each edge of c lie short/x products of each length x, down to those that a temporary takes.
    edges = (shift > 0) + (shift + m < short + long - 1)
    along = sum(short / x * rung.cost for x, rung in ladder if piece // 4 < x <= short // 2)
    cost = rungs[-1].cost if len(rungs) == 1 else edges * along + rungs[-1].cost

    def build() -> native.PiecedWindow:
        kernels = [(x, rung.kernel) for x, rung in ladder]
        return native.PiecedWindow(kernels, field.zeros((1,)), field.limbs > 0, piece, shift)

    usual = rungs[max(len(rungs) - 2, 0)]
    workspace, borrows = kept + max(x.workspace for x in rungs), any(x.writes_inputs for x in rungs)
    return Plan(
        usual.algorithm,
        f"a window in pieces of {usual.description}",
        cost,
        workspace,
        build,
        borrows,
        kind=(Method.windows, *usual.kind),
    )
