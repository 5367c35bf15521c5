"""Plans modulo x^n − 1 and x^n + 1 in one transform length, for n a power of two."""

from collections.abc import Iterator

from mulacc._kernels import remainder
from mulacc.planner.costs import cutoffs
from mulacc.planner.plan import Plan, Problem
from mulacc.planner.polynomial.convolvers import Convolver, convolvers
from mulacc.planner.polynomial.in_place import paper_level_seconds, paper_steps

KINDS = ("cyclic", "negacyclic")


def wrapped_plans(problem: Problem, degree: int, wrap: int) -> Iterator[Plan]:
    """Those that fit the workspace, for inputs of at most `degree` coefficients."""
    field, costs = problem.field, problem.costs
    if degree & (degree - 1) or wrap not in (1, field.negative(1)):
        return
    node = 0 if wrap == 1 else 1
    for convolver in convolvers(costs, degree, max(problem.summands, 1)) if costs.word_transforms else ():
        # The complex transform answers to no name: `fft` is refused where the field has no roots.
        named = convolver.algorithm if convolver.is_own or convolver.primes else None
        if problem.algorithm in ("auto", named) and node < convolver.nodes(degree):
            yield from _by(convolver, problem, degree, node)
    levels = degree.bit_length() - 1 + node
    has_roots = (
        problem.algorithm in ("auto", "fft") and costs.word_transforms and 0 < levels - 1 <= field.two_adicity
    )
    if (
        has_roots
        and field.characteristic < 1 << 16
        and remainder.takes_short_lanes(field.characteristic, degree)
    ):
        yield _in_short_lanes(problem, degree, node)
    if problem.algorithm in ("auto", "fft") and 0 < levels <= field.two_adicity and not problem.obstacle:
        yield Plan(
            "fft",
            f"{KINDS[node]} product by an fft of size {degree}, in place, by {problem.isa} butterflies",
            paper_level_seconds(costs, levels) * degree * levels + 20 * cutoffs.LEAF_SECONDS,
            0,
            lambda: remainder.WrappedInPlace(field.ring, paper_steps(costs, levels), node),
            writes_inputs=True,
        ).for_batch(problem)


def _in_short_lanes(problem: Problem, size: int, node: int) -> Plan:
    speeds = problem.costs.word_speeds
    each = size * (speeds.level * (size.bit_length() - 4) + speeds.pointwise) / cutoffs.SHORT_LANES_GAIN
    cost = problem.batch * each * cutoffs.NANOSECOND
    return Plan(
        "fft",
        f"{KINDS[node]} product by {problem.isa} transforms of size {size} in 16-bit lanes",
        cost,
        0,
        lambda: remainder.WrappedShort(problem.field.ring, size, node),
        threads=problem.threads_for(cost),
    )


def _by(convolver: Convolver, problem: Problem, size: int, node: int) -> Iterator[Plan]:
    """The whole product in the workspace if it fits, and else the fewest pieces that do."""
    cost = problem.batch * convolver.seconds(size)
    threads = problem.threads_for(cost)
    cap = problem.cap(threads)
    fitting = max(cap, remainder.WRAPPED_STACK_BYTES) // convolver.bytes(size)
    if fitting >= 2:
        wanted = 1 + 2 * min(max(problem.summands, 1), remainder.MOST_KEPT)
        spectra = min(wanted, max(fitting // threads, min(fitting, 3)))
        held = spectra * convolver.bytes(size)
        yield Plan(
            convolver.algorithm,
            f"{KINDS[node]} product by {convolver.describe(size)}",
            cost,
            held if held > remainder.WRAPPED_STACK_BYTES else 0,
            lambda: convolver.wrapped(size, node, spectra),
            threads=threads,
        )
        return
    pieces = 2
    while 2 * convolver.bytes(size // pieces) > cap and pieces <= cutoffs.MOST_WRAPPED_PIECES:
        pieces *= 2
    piece, odd = size // pieces, convolver.field.characteristic % 2
    if odd and pieces <= cutoffs.MOST_WRAPPED_PIECES and (node + 1) * pieces <= convolver.nodes(piece):
        points = [(node * pieces + i, 1) for i in range(pieces)]
        yield Plan(
            convolver.algorithm,
            f"{KINDS[node]} product in {pieces} folded pieces by {convolver.describe(piece)}",
            cost + problem.batch * 3 * pieces * size * convolver.speeds.multiply_add * 1e-9,
            2 * convolver.bytes(piece),
            lambda: remainder.WrappedFolding(convolver.native, piece, points),
            threads=threads,
        )
