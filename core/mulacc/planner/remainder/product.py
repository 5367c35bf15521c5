"""Chooses the plan of a product that is longer than its remainder."""

import functools

from mulacc.checks.divisor import Divisor
from mulacc.planner.plan import Plan, Problem, ranked
from mulacc.planner.remainder.windows import Shortening, after_shortening, by_windows, divide_workspace
from mulacc.planner.remainder.wrapped import wrapped_plans


def remainder_candidates(problem: Problem, divisor: Divisor) -> list[Plan]:
    if divisor.wrap is None:
        return [by_windows(problem, divisor.degree, None, divisor.coefficients)]
    return _binomial_candidates(problem, divisor.degree, divisor.wrap)


def _binomial_candidates(problem: Problem, degree: int, wrap: int) -> list[Plan]:
    plans = _by_one_transform(problem, degree, wrap)
    if plans and (problem.algorithm != "auto" or min(problem.sizes) >= degree // 2):
        return ranked(plans)
    return ranked([*plans, by_windows(problem, degree, wrap, lambda: problem.field.zeros((1,)))])


def plan_remainder(problem: Problem, divisor: Divisor) -> Plan:
    if divisor.wrap is None:
        # Its kernel borrows the divisor's coefficients, so each product has a plan of its own.
        return remainder_candidates(problem, divisor)[0].built()
    return _plan_binomial(problem, divisor.degree, divisor.wrap)


@functools.lru_cache(maxsize=256)
def _plan_binomial(problem: Problem, degree: int, wrap: int) -> Plan:
    return _binomial_candidates(problem, degree, wrap)[0].built()


def _by_one_transform(problem: Problem, degree: int, wrap: int) -> list[Plan]:
    if max(problem.sizes) <= degree:
        return list(wrapped_plans(problem, degree, wrap))
    budget = divide_workspace(problem, degree, wrap, problem.cap(1))
    if budget.shortening == Shortening.none:
        return []
    cores = wrapped_plans(problem._replace(workspace=budget.left, threads=1), degree, wrap)
    return [after_shortening(problem, degree, wrap, budget, core) for core in cores]
