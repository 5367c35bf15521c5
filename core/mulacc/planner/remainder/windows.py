"""Remainders by any monic divisor, from ordinary products, and the shortening of long inputs."""

from collections.abc import Callable
from typing import NamedTuple

from mulacc._kernels import remainder as native
from mulacc.errors import AlgorithmNotApplicable
from mulacc.fields.limbs import Array
from mulacc.planner.costs import cutoffs
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan, Problem, aligned, refusal
from mulacc.planner.polynomial.product import best_polynomial

Shortening = native.Shortening


class Budget(NamedTuple):
    """The temporaries of a remainder, the bytes that are `kept` for them, and those `left` for products."""

    piece: int
    shortening: native.Shortening
    holds_quotient: bool
    kept: int
    left: int


def by_windows(problem: Problem, degree: int, wrap: int | None, sample: Callable[[], Array]) -> Plan:
    """Halves the factors until their products fall inside c, or are short enough for a temporary.

    `sample` gives the divisor's coefficients, or for x^degree − wrap any array of the field.
    """
    if problem.algorithm == "fft":
        raise refusal(
            "with modulo, fft needs x^n + 1 or x^n − 1 for a power of two n, roots of unity for it, and "
            "either workspace for the transform or inputs that it may borrow: use tft or auto"
        )
    short, long = (degree if wrap is None else min(size, degree) for size in sorted(problem.sizes))
    threads = problem.threads_for(cutoffs.WINDOWS_SECONDS * long)
    budget = divide_workspace(problem, degree, wrap, problem.cap(threads))
    inner = problem._replace(batch=1, summands=1, workspace=budget.left, threads=threads)
    most_bits = (long - 1).bit_length()
    lengths = [min(1 << bits, long) for bits in range(min(4, most_bits), most_bits + 1)]
    # No product is longer than c, so its factors are not both over half of that.
    rungs = [best_polynomial(inner._replace(sizes=(min(x, short, (degree + 1) // 2), x))) for x in lengths]
    ladder = list(zip(lengths, rungs, strict=True))

    def build() -> native.Remainder:
        kernels = [(length, rung.kernel) for length, rung in ladder]
        divisor = sample(), problem.field.limbs > 0, wrap is None, degree, wrap or 0
        return native.Remainder(kernels, None, *divisor, *budget[:3])

    usual = rungs[max(len(rungs) - 2, 0)]
    what = {None: "remainder", 0: "truncated product"}.get(wrap, "wrapped product")
    return Plan(
        usual.algorithm,
        f"{what} in pieces of {usual.description}",
        problem.batch * _windows_seconds(problem, degree, wrap, budget, ladder),
        budget.kept + max(rung.workspace for rung in rungs),
        build,
        budget.shortening == Shortening.over_place or any(rung.writes_inputs for rung in rungs),
        threads,
        reusable=wrap is not None or not any(rung.writes_inputs for rung in rungs),
        kind=(Method.windows, *usual.kind),
    )


def after_shortening(problem: Problem, degree: int, wrap: int, budget: Budget, core: Plan) -> Plan:
    """Reduces the inputs by x^degree − wrap, for a `core` that takes none longer than `degree`."""

    def build() -> native.Remainder:
        divisor = problem.field.zeros((1,)), problem.field.limbs > 0, False, degree, wrap
        return native.Remainder([(degree, core.kernel)], core.kernel, *divisor, 1, budget.shortening, False)

    return core.under(
        Method.shortening,
        cost=problem.batch * (core.cost + _shortening_seconds(problem, degree)),
        workspace=budget.kept + core.workspace,
        build=build,
        writes_inputs=core.writes_inputs or budget.shortening == Shortening.over_place,
    )


def temporary_bytes(size: int) -> int:
    """The workspace that a temporary of so many bytes takes. A small one is on the stack."""
    return 0 if size <= native.TEMPORARY_STACK_BYTES else aligned(size)


def divide_workspace(problem: Problem, degree: int, wrap: int | None, cap: int) -> Budget:
    """Up to half of the workspace goes to temporaries."""
    element = problem.costs.element_bytes

    free = cap // 2
    long_inputs = 0 if wrap == 0 else sum(size > degree for size in problem.sizes)
    needed = long_inputs * temporary_bytes(2 * degree * element)
    shortening = Shortening.temporary if long_inputs else Shortening.none
    if needed <= free:
        free -= needed
    elif not problem.obstacle:
        shortening = Shortening.over_place
    elif wrap is not None:
        shortening = Shortening.none
    else:
        raise AlgorithmNotApplicable(
            f"an input is longer than modulo, and reducing it takes either workspace_bytes of {2 * needed}, "
            f"not {cap}, or borrowing it, but {problem.obstacle.reason}",
            "/workspace_bytes",
        )
    holds_quotient = wrap is None and temporary_bytes(degree * element) <= free // 2
    free -= temporary_bytes(degree * element) if holds_quotient else 0
    piece = min(degree, max(native.TEMPORARY_STACK_BYTES, free // 128 * 64) // element)
    kept = cap // 2 - free + temporary_bytes(piece * element)
    return Budget(piece, shortening, holds_quotient, kept, cap - kept)


def _shortening_seconds(problem: Problem, degree: int) -> float:
    long = sum(size for size in problem.sizes if size > degree)
    each = cutoffs.SHORTENING * cutoffs.NANOSECOND * max(problem.field.limbs, 1) ** 2
    return long * (each + 4 * cutoffs.LEAF_SECONDS / degree)


def _windows_seconds(
    problem: Problem, degree: int, wrap: int | None, budget: Budget, ladder: list[tuple[int, Plan]]
) -> float:
    # Along an edge of c lie degree/length products of each length, down to those that a temporary takes.
    levels = [degree / length * (rung.cost + 4 * cutoffs.LEAF_SECONDS) for length, rung in ladder]
    window = sum(x for x, (length, _) in zip(levels, ladder, strict=True) if length > budget.piece // 4)
    window = window or levels[-1]
    m, n = (-(-size // degree) for size in problem.sizes)
    if wrap is None:
        windows = 2 * (m + n) if max(m, n) > 1 else 2
        return windows * (window + sum(levels)) * (1 if budget.holds_quotient else 3)
    if wrap and budget.shortening == Shortening.none:
        return m * n * window
    return window + (_shortening_seconds(problem, degree) if wrap else 0)
