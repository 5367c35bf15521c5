"""The classical matrix product in any finite ring. Its kernels take any sizes, and only read a and b."""

import functools

from mulacc._kernels import engine, recursion
from mulacc.planner.costs import cutoffs
from mulacc.planner.costs.rings import Leaf
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan, Problem

# A square this small fits on the stack of `recursion.Triangles`.
STACK_SQUARE_BYTES = 4 << 10


def matrix_leaves(problem: Problem) -> list[Plan]:
    return problem.methods.matrix_leaves(problem)


def small_leaf(problem: Problem) -> Plan | None:
    """For one small product, a choice that takes no search, if the ring has one."""
    if problem.batch != 1 or max(problem.sizes) > cutoffs.SMALL_MATRIX:
        return None
    return problem.methods.small_matrix(problem)


@functools.lru_cache(maxsize=256)
def matrix_leaf(problem: Problem) -> Plan:
    return small_leaf(problem) or matrix_leaves(problem)[0]


def triangle_leaf(problem: Problem) -> Plan:
    """One triangle of c. Planes skip the tiles outside it; other leaves get it as rectangles."""
    leaf, (n, k, _) = matrix_leaf(problem), problem.sizes

    def cost(rows: int, cols: int) -> float:
        return matrix_leaf(problem._replace(sizes=(rows, k, cols))).cost

    if leaf.skips_tiles:
        return leaf.under(Method.triangle, cost=cost(min(n, n // 2 + cutoffs.DIAGONAL_ROWS), n))
    options, rectangles, element = [], 0.0, problem.costs.element_bytes
    for halvings in range(max(n, 1).bit_length()):
        side = -(-n // 2**halvings)
        if side * side * element <= max(problem.cap(1) // 4, STACK_SQUARE_BYTES):
            options.append((rectangles + 2**halvings * cost(side, side), side))
        rectangles += 2**halvings * cost(side - side // 2, side // 2)
    seconds, side = min(options)
    # The square on the diagonal may take a quarter of the workspace.
    square = side * side * element
    workspace = max(leaf.workspace, 4 * square if square > STACK_SQUARE_BYTES else 0)
    return leaf.under(
        Method.triangle,
        cost=seconds,
        workspace=workspace,
        build=lambda: recursion.Triangles(leaf.kernel, side),
    )


def native_matrix(problem: Problem, speed: Leaf) -> Plan:
    """By the native ring's own loops."""
    cost, workspace = matrix_seconds(problem, speed), min(problem.cap(1), cutoffs.CRAMPED_BYTES)
    description = f"{problem.isa}{speed.suffix} leaves"
    build = functools.partial(engine.ClassicalMatrix, problem.field.ring)
    threads = problem.threads_for(cost)
    return Plan("classical", description, cost, workspace, build, threads=threads, kind=(Method.ring_loops,))


def matrix_seconds(problem: Problem, speed: Leaf) -> float:
    m, k, n = problem.sizes
    rows, cols = (-(-size // unit) * unit for size, unit in zip(sorted((m, n)), speed.tile, strict=True))
    product = speed.product + (speed.repacking if problem.cap(1) < cutoffs.CRAMPED_BYTES else 0)
    each = speed.call + rows * k * cols * product + k * (m + n) * speed.read + m * n * speed.write
    return problem.batch * each * cutoffs.NANOSECOND
