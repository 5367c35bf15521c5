"""Plans for polynomial products modulo a monic polynomial."""

import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from mulacc._kernels import remainder as native
from mulacc.checks.divisor import Divisor
from mulacc.errors import AlgorithmNotApplicable
from mulacc.fields.limbs import Array
from mulacc.planner import cutoffs
from mulacc.planner.plan import Plan, Problem, cheapest
from mulacc.planner.polynomial import plan_polynomial
from mulacc.planner.wrapped import wrapped_plans

Shortening = native.Shortening


class Budget(NamedTuple):
    """What the reduction keeps in temporaries, and the workspace that this leaves for products."""

    shortening: native.Shortening
    holds_quotient: bool
    piece: int
    left: int


def plan_remainder(problem: Problem, modulo: Divisor) -> Plan:
    """For a product that is longer than the remainder."""
    if modulo.wrap is None:
        # Its kernels borrow the coefficients, so each product has a plan of its own.
        return _by_windows(problem, modulo.degree, None, modulo.coefficients())
    return _plan_binomial(problem, modulo.degree, modulo.wrap)


@functools.lru_cache(maxsize=256)
def _plan_binomial(problem: Problem, degree: int, wrap: int) -> Plan:
    sample = problem.field.zeros((1,))
    plans = list(_by_one_transform(problem, degree, wrap, sample))
    if plans and (problem.algorithm != "auto" or min(problem.sizes) >= degree // 2):
        return cheapest(plans)
    return cheapest([*plans, _by_windows(problem, degree, wrap, sample)])


def _by_one_transform(problem: Problem, degree: int, wrap: int, sample: Array) -> Iterator[Plan]:
    if max(problem.sizes) <= degree:
        yield from wrapped_plans(problem, degree, wrap)
        return
    budget = _budget(problem, degree, wrap, problem.cap(1))
    if budget.shortening == Shortening.none:
        return
    for core in wrapped_plans(problem._replace(workspace=budget.left, threads=1), degree, wrap):
        limb_axis, ladder = problem.field.limbs > 0, [(degree, core.kernel)]
        kernel = native.Remainder(
            ladder, core.kernel, sample, limb_axis, False, degree, wrap, 1, budget.shortening, False
        )
        cost = core.cost + problem.batch * _shortening_seconds(problem, degree)
        yield replace(
            core,
            kernel=kernel,
            cost=cost,
            writes_inputs=core.writes_inputs or budget.shortening == Shortening.over_place,
        )


def _by_windows(problem: Problem, degree: int, wrap: int | None, sample: Array) -> Plan:
    """Halves the factors until their products fall inside c, or are short enough for a temporary."""
    if problem.algorithm == "fft":
        raise AlgorithmNotApplicable(
            "with modulo, fft needs x^n + 1 or x^n − 1 for a power of two n, roots of unity for it, and "
            "either workspace for the transform or inputs that it may borrow: use tft or auto",
            "/algorithm",
        )
    short, long = (degree if wrap is None else min(size, degree) for size in sorted(problem.sizes))
    threads = problem.threads_for(20e-9 * long)
    budget = _budget(problem, degree, wrap, problem.cap(threads))
    inner = problem._replace(batch=1, summands=1, workspace=budget.left, threads=threads)
    # No product is longer than c, so its factors are not both over half of that.
    lengths = [
        min(1 << bits, long) for bits in range(min(4, (long - 1).bit_length()), (long - 1).bit_length() + 1)
    ]
    rungs = [plan_polynomial(inner._replace(sizes=(min(x, short, (degree + 1) // 2), x))) for x in lengths]
    kernel = native.Remainder(
        [(length, rung.kernel) for length, rung in zip(lengths, rungs, strict=True)],
        None,
        sample,
        problem.field.limbs > 0,
        wrap is None,
        degree,
        wrap or 0,
        budget.piece,
        budget.shortening,
        budget.holds_quotient,
    )
    usual = rungs[max(len(rungs) - 2, 0)]
    kind = {None: "remainder", 0: "truncated product"}.get(wrap, "wrapped product")
    return Plan(
        kernel,
        usual.algorithm,
        f"{kind} in pieces of {usual.description}",
        problem.batch
        * _windows_seconds(problem, degree, wrap, budget, list(zip(lengths, rungs, strict=True))),
        budget.shortening == Shortening.over_place or any(rung.writes_inputs for rung in rungs),
        threads,
    )


def _budget(problem: Problem, degree: int, wrap: int | None, cap: int) -> Budget:
    """Up to half of the workspace goes to temporaries. Small ones are on the stack, and cost none."""
    element = problem.field.element_bytes

    def cost(length: int) -> int:
        return 0 if length * element <= native.TEMPORARY_STACK_BYTES else -(-length * element // 64) * 64

    free = cap // 2
    long_inputs = 0 if wrap == 0 else sum(size > degree for size in problem.sizes)
    needed = long_inputs * cost(2 * degree)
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
            f"not {cap}, or borrowing it, but {problem.obstacle}",
            "/workspace_bytes",
        )
    holds_quotient = wrap is None and cost(degree) <= free // 2
    free -= cost(degree) if holds_quotient else 0
    piece = min(degree, max(native.TEMPORARY_STACK_BYTES, free // 128 * 64) // element)
    return Budget(shortening, holds_quotient, piece, cap - cap // 2 + free - cost(piece))


def _shortening_seconds(problem: Problem, degree: int) -> float:
    long = sum(size for size in problem.sizes if size > degree)
    return long * (1e-9 * max(problem.field.limbs, 1) ** 2 + 4 * cutoffs.LEAF_SECONDS / degree)


def _windows_seconds(
    problem: Problem, degree: int, wrap: int | None, budget: Budget, ladder: list[tuple[int, Plan]]
) -> float:
    # Along an edge of c lie degree/length products of each length, down to those that a temporary takes.
    levels = [degree / length * (rung.cost + 4 * cutoffs.LEAF_SECONDS) for length, rung in ladder]
    window = (
        sum(x for x, (length, _) in zip(levels, ladder, strict=True) if length > budget.piece // 4)
        or levels[-1]
    )
    m, n = (-(-size // degree) for size in problem.sizes)
    if wrap is None:
        return (
            (2 * (m + n) if max(m, n) > 1 else 2)
            * (window + sum(levels))
            * (1 if budget.holds_quotient else 3)
        )
    if wrap and budget.shortening == Shortening.none:
        return m * n * window
    return window + (_shortening_seconds(problem, degree) if wrap else 0)
