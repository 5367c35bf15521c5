"""Chooses the plan of a product that is longer than its remainder."""

import functools

from mulacc.operands.divisor import Divisor
from mulacc.planner.costs import cutoffs
from mulacc.planner.plan import Plan, Problem, ranked
from mulacc.planner.remainder.dividing import reduced_products
from mulacc.planner.remainder.tabled import tabled_plans
from mulacc.planner.remainder.windows import Shortening, after_shortening, by_windows, divide_workspace
from mulacc.planner.remainder.wrapped import wrapped_plans


def remainder_candidates(problem: Problem, divisor: Divisor) -> list[Plan]:
    degree, wrap = divisor.degree, divisor.wrap
    if wrap is None:
        held = problem.algorithm == "auto" and (
            [*tabled_plans(problem, divisor)] or [*reduced_products(problem, divisor)]
        )
        return held or [by_windows(problem, degree, None, divisor.coefficients)]
    return _binomial_candidates(problem, degree, wrap)


def _binomial_candidates(problem: Problem, degree: int, wrap: int) -> list[Plan]:
    plans = _by_one_transform(problem, degree, wrap)
    is_clear = problem.methods.wraps_cheaply and min(problem.sizes) >= degree // 2
    if plans and (problem.algorithm != "auto" or is_clear):
        return ranked(plans)
    field = problem.field
    if problem.algorithm == "auto":
        terms = {degree: 1} | ({0: field.negative(wrap)} if wrap else {})
        plans += reduced_products(problem, Divisor(field, degree, wrap, terms))
    return ranked([*plans, by_windows(problem, degree, wrap, lambda: field.zeros((1,)))])


def plan_remainder(problem: Problem, divisor: Divisor) -> Plan:
    if divisor.wrap is not None:
        return _plan_binomial(problem, divisor.degree, divisor.wrap)
    is_remembered = (
        divisor.degree * min(problem.field.element_bytes, 8) <= cutoffs.REMEMBERED_BYTES and not divisor.memo
    )
    if is_remembered and (plan := _best_remainder(problem, divisor)).reusable:
        return plan.built()
    # Its kernel may borrow the divisor's coefficients or hold what a `Fixed` keeps, so no cache has it.
    return remainder_candidates(problem, divisor)[0].built()


@functools.lru_cache(maxsize=16)
def _best_remainder(problem: Problem, divisor: Divisor) -> Plan:
    return remainder_candidates(problem, divisor)[0]


@functools.lru_cache(maxsize=256)
def _plan_binomial(problem: Problem, degree: int, wrap: int) -> Plan:
    return _binomial_candidates(problem, degree, wrap)[0].built()


def _by_one_transform(problem: Problem, degree: int, wrap: int) -> list[Plan]:
    if max(problem.sizes) <= degree:
        return list(wrapped_plans(problem, degree, wrap))
    budget = divide_workspace(problem, degree, wrap, problem.cap(1))
    if budget.shortening == Shortening.none:
        return []
    cores = wrapped_plans(
        problem._replace(batch=1, summands=1, workspace=budget.left, threads=1), degree, wrap
    )
    return [after_shortening(problem, degree, wrap, budget, core) for core in cores]
