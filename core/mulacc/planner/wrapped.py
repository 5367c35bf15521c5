"""Plans modulo x^n − 1 and x^n + 1 in one transform length, for n a power of two."""

from collections.abc import Iterator

from mulacc._kernels import remainder
from mulacc.planner import cutoffs
from mulacc.planner.convolvers import Convolver, convolvers
from mulacc.planner.in_place import paper_steps
from mulacc.planner.plan import Plan, Problem

# Each piece reads all of a and b, so many of them cost more than the general method.
MOST_PIECES = 32
KINDS = ("cyclic", "negacyclic")


def wrapped_plans(problem: Problem, degree: int, wrap: int | None) -> Iterator[Plan]:
    """Those that fit the workspace, for inputs of at most `degree` coefficients."""
    field = problem.field
    if degree & (degree - 1) or wrap not in (1, field.negative(1)):
        return
    node = 0 if wrap == 1 else 1
    terms = degree * max(problem.summands, 1)
    for convolver in convolvers(field, problem.isa, degree, terms) if field.family == "word" else ():
        name = "multi-prime-fft" if convolver.primes else "fft"
        if problem.algorithm in ("auto", name) and node < convolver.nodes(degree):
            yield from _by(convolver, problem, name, degree, node)
    levels = degree.bit_length() - 1 + node
    if problem.algorithm in ("auto", "fft") and 0 < levels <= field.two_adicity and not problem.obstacle:
        yield _in_place(problem, degree, node, levels)


def _in_place(problem: Problem, size: int, node: int, levels: int) -> Plan:
    steps, each = paper_steps(problem.field, problem.isa, levels)
    cost = problem.batch * (each * size * levels + 20 * cutoffs.LEAF_SECONDS)
    description = f"{KINDS[node]} product by an fft of size {size}, in place, by {problem.isa} butterflies"
    kernel = remainder.WrappedInPlace(problem.field.ring, steps, node)
    return Plan(kernel, "fft", description, cost, True, problem.threads_for(cost / max(problem.batch, 1)))


def _by(convolver: Convolver, problem: Problem, name: str, size: int, node: int) -> Iterator[Plan]:
    kind = KINDS[node]
    cost = problem.batch * convolver.seconds(size)
    threads = problem.threads_for(cost)
    cap = problem.cap(threads)
    fitting = max(cap, remainder.WRAPPED_STACK_BYTES) // convolver.bytes(size)
    if fitting >= 2:
        wanted = 1 + 2 * min(max(problem.summands, 1), remainder.MOST_KEPT)
        spectra = min(wanted, max(fitting // threads, min(fitting, 3)))
        kernel = remainder.Wrapped(convolver.native, size, node, spectra)
        yield Plan(kernel, name, f"{kind} product by {convolver.describe(size)}", cost, threads=threads)
        return
    pieces = 2
    while 2 * convolver.bytes(size // pieces) > cap and pieces <= MOST_PIECES:
        pieces *= 2
    if (
        pieces <= MOST_PIECES
        and (node + 1) * pieces <= convolver.nodes(size // pieces)
        and convolver.field.characteristic % 2
    ):
        points = [(node * pieces + i, 1) for i in range(pieces)]
        folds = problem.batch * 3 * pieces * size * convolver.speeds.multiply_add * 1e-9
        description = f"{kind} product in {pieces} folded pieces by {convolver.describe(size // pieces)}"
        folding = remainder.WrappedFolding(convolver.native, size // pieces, points)
        yield Plan(folding, name, description, cost + folds, threads=threads)
