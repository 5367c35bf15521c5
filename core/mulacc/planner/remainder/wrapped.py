"""Plans modulo x^n − 1 and x^n + 1 in one transform length, for n a power of two."""

from collections.abc import Iterator

from mulacc._kernels import remainder
from mulacc.planner.costs import cutoffs
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan, Problem
from mulacc.planner.polynomial.convolvers import Convolver
from mulacc.planner.polynomial.domains import capacity_for

NAMES = ("cyclic", "negacyclic")


def wrapped_plans(problem: Problem, degree: int, wrap: int) -> Iterator[Plan]:
    """Those that fit the workspace, for inputs of at most `degree` coefficients."""
    field, methods = problem.field, problem.methods
    if degree & (degree - 1) or wrap not in (1, field.negative(1)):
        return
    node = 0 if wrap == 1 else 1
    for plan in _by_domains(problem, degree, node):
        yield plan.under(Method.wrapped, description=f"{NAMES[node]} product by {plan.description}")
    for convolver in methods.convolvers(degree):
        if problem.algorithm in ("auto", convolver.name) and field.characteristic % 2:
            yield from _folded(convolver, problem, degree, node)
    levels = degree.bit_length() - 1 + node
    if problem.algorithm in ("auto", "fft") and 0 < levels <= field.two_adicity and not problem.obstacle:
        yield Plan(
            "fft",
            f"{NAMES[node]} product by an fft of size {degree}, in place, by {problem.isa} butterflies",
            methods.butterfly_seconds(levels) * degree * levels + 20 * cutoffs.LEAF_SECONDS,
            0,
            lambda: remainder.WrappedInPlace(field.ring, methods.butterflies(levels), node),
            writes_inputs=True,
            kind=(Method.wrapped, Method.butterflies),
        ).for_batch(problem)


def _by_domains(problem: Problem, size: int, node: int) -> Iterator[Plan]:
    """The batch as sums of spectra, and its products one by one."""
    capacity = capacity_for(problem)
    for domain in problem.methods.domains(size, node, capacity, problem.cap(1)):
        if problem.algorithm in ("auto", domain.name):
            if problem.batch > 1:
                yield from domain.sums(problem, capacity)
            plan = domain.product.for_batch(problem)
            if plan.workspace <= problem.cap(plan.threads):
                yield plan


def _folded(convolver: Convolver, problem: Problem, size: int, node: int) -> Iterator[Plan]:
    """The fewest pieces that fit the workspace, unless the whole product does."""
    threads = problem.threads_for(convolver.seconds(size))
    cap, pieces = problem.cap(threads), 1
    while 2 * convolver.bytes(size // pieces) > cap and pieces <= cutoffs.MOST_WRAPPED_PIECES:
        pieces *= 2
    piece = size // pieces
    if 1 < pieces <= cutoffs.MOST_WRAPPED_PIECES and (node + 1) * pieces <= convolver.nodes(piece):
        points = [(node * pieces + i, 1) for i in range(pieces)]
        yield Plan(
            convolver.algorithm,
            f"{NAMES[node]} product in {pieces} folded pieces by {convolver.describe(piece)}",
            convolver.seconds(size) + 3 * pieces * size * convolver.speeds.multiply_add * cutoffs.NANOSECOND,
            2 * convolver.bytes(piece),
            lambda: remainder.WrappedFolding(convolver.native, piece, points),
            kind=(Method.wrapped, Method.folding, convolver.method),
        ).for_batch(problem, threads)
