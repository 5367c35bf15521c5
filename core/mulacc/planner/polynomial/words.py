"""`auto` for polynomials over a word modulus: prices each method that applies."""

import functools
from collections.abc import Iterator

from mulacc._kernels import transforms
from mulacc._kernels.shortcuts import round_size
from mulacc.formulas.compiled import CompiledFormula
from mulacc.planner.costs import Costs, cutoffs
from mulacc.planner.kinds import Method
from mulacc.planner.plan import Plan, Problem, contest, ranked
from mulacc.planner.polynomial.blocks import block_transforms
from mulacc.planner.polynomial.convolvers import fitting, sizes_up_to
from mulacc.planner.polynomial.domains import summed_batches
from mulacc.planner.polynomial.evaluated import evaluations
from mulacc.planner.polynomial.folding import foldings
from mulacc.planner.polynomial.in_place import truncated_transforms
from mulacc.planner.polynomial.leaves import word_classical
from mulacc.planner.polynomial.prime_by_prime import prime_by_prime
from mulacc.planner.recursion import plan_recursion, worthwhile_formulas


def word_candidates(problem: Problem) -> list[Plan]:
    """Their kernels are exact for any lengths up to the problem's."""
    costs, (short, long) = problem.costs, sorted(problem.sizes)
    plans = _Search(problem, costs, 1).plans(short, long)
    threads = problem.threads_for(plans[0].cost)
    if threads > 1:
        plans = _Search(problem, costs, threads).plans(short, long)
    one_by_one = [plan.for_batch(problem, threads) for plan in plans]
    sums = summed_batches(problem) if short > 1 else []
    return contest(one_by_one, ranked(sums)) if sums else one_by_one


def small_word_product(problem: Problem) -> Plan | None:
    """One short product by a rule, where a search would cost more than it could save."""
    m, n = problem.sizes
    if problem.batch != 1 or (m + n > cutoffs.SHORT_PRODUCT and min(m, n) > 1):
        return None
    costs, length = problem.costs, m + n - 1
    plain = _classical_at(costs, round_size(m), round_size(n))
    if plain.cost < cutoffs.WORTH_A_TRANSFORM_SECONDS:
        return plain
    if problem.threshold or min(m, n) <= 1 or problem.cap(1) < cutoffs.SHORT_PRODUCT_BYTES:
        return None
    transform = _of_length(costs, round_size(length))
    return transform if transform.cost < plain.cost else plain


@functools.lru_cache(maxsize=256)
def _classical_at(costs: Costs, m: int, n: int) -> Plan:
    return word_classical(costs, m, n).but(rounded=True)


@functools.lru_cache(maxsize=256)
def _of_length(costs: Costs, length: int) -> Plan:
    return _readings(costs, (length + 1) // 2, length // 2 + 1, cutoffs.SHORT_PRODUCT_BYTES)[0].but(
        rounded=True
    )


class _Search:
    """Prices one product on one thread, in the workspace that `threads` bring."""

    def __init__(self, problem: Problem, costs: Costs, threads: int) -> None:
        self.problem, self.costs, self.threads, self.cap = problem, costs, threads, problem.cap(threads)

    def plans(self, short: int, long: int, peels: int = 2) -> list[Plan]:
        plans = list(_readings(self.costs, short, long, self.cap))
        reading = plans[0]
        if reading.cost < cutoffs.WORTH_A_TRANSFORM_SECONDS:
            return plans
        if not self.problem.obstacle:
            plans += self.borrowing(short, long, reading.cost)
        if peels and reading.cost > cutoffs.WORTH_PEELING_SECONDS and reading.algorithm != "classical":
            plans += self.peeled(short, long, peels - 1)
        return ranked(plans)

    def reading(self, short: int, long: int) -> Plan:
        return _readings(self.costs, short, long, self.cap)[0]

    def borrowing(self, short: int, long: int, to_beat: float) -> Iterator[Plan]:
        costs, threshold = self.costs, self.problem.threshold or self.costs.word_speeds.karatsuba_threshold
        if short <= min(threshold, cutoffs.SHORTEST_BORROWED):
            return
        transformed = list(truncated_transforms(costs, short, long, self.cap))
        if short + long > cutoffs.SHORTEST_BLOCK_FFT:
            transformed += evaluations(costs, short, long, self.cap, borrows=True)
            problem = self.problem._replace(sizes=(short, long))
            to_beat = min([to_beat, *(x.cost for x in transformed)])
            transformed += block_transforms(problem, self.threads, to_beat)[:1]
        yield from transformed
        if short <= threshold:
            return
        formulas = list(worthwhile_formulas(costs.field, min([to_beat, *(x.cost for x in transformed)])))
        if not formulas:
            return
        # A formula over classical leaves has no chance against transforms of a fair size.
        leaf = self.longest_leaf()
        if leaf < 8 * threshold and (not transformed or short < 16 * threshold):
            yield from self.recursions(short, long, formulas, [threshold])
        if not transformed and short > 4 * leaf > 0:
            yield from self.recursions(short, long, formulas, [leaf << i for i in range(5)])
        elif 2 * leaf < short <= 4 * leaf:
            # Folding at few points takes four parts, where one level takes three.
            yield from self.recursions(short, long, formulas[:1], [2 * leaf])

    def longest_leaf(self) -> int:
        """The longest factors whose product fits the workspace without the field's own roots."""
        room = max(self.cap, transforms.FOLDING_STACK_BYTES)
        for size in sizes_up_to(room + 1):
            if any(not x.is_own for x in fitting(self.costs, size, room)):
                return size // 2
        return 0

    def recursions(
        self, short: int, long: int, formulas: list[CompiledFormula], thresholds: list[int]
    ) -> Iterator[Plan]:
        """The paper's Karatsuba, and Toom's formulas where the field has their constants."""
        problem = self.problem._replace(sizes=(short, long), batch=1, summands=1)
        for threshold in thresholds:
            for formula in formulas:
                plan = plan_recursion(problem, formula, threshold, lambda x: self.reading(*sorted(x.sizes)))
                if plan.writes_inputs:
                    yield plan

    def peeled(self, short: int, long: int, peels: int) -> Iterator[Plan]:
        """Cuts a little off the longer operand, to bring it or the product down to a round length."""
        length = short + long - 1
        excesses = {
            x % (1 << max(x.bit_length() - top, 0)) for x, top in ((length, 1), (length, 3), (long, 1))
        }
        for excess in sorted(x for x in excesses if 0 < x <= long // 8):
            whole = self.plans(min(short, long - excess), max(short, long - excess), peels)[0]
            yield _sliced(whole, self.reading(*sorted((excess, short))), long - excess)


@functools.lru_cache(maxsize=64)
def _readings(costs: Costs, short: int, long: int, cap: int) -> tuple[Plan, ...]:
    """The plans that only read a and b, without peeling, fastest first."""
    plain = word_classical(costs, short, long)
    if plain.cost < cutoffs.WORTH_A_TRANSFORM_SECONDS or short < 2:
        return (plain,)
    methods = foldings, prime_by_prime, functools.partial(evaluations, borrows=False)
    return tuple(ranked([plain, *(plan for method in methods for plan in method(costs, short, long, cap))]))


def _sliced(whole: Plan, rest: Plan, length: int) -> Plan:
    return whole.under(
        Method.peeled,
        description=f"{whole.description}, and the coefficients past {length} by {rest.algorithm}",
        cost=whole.cost + rest.cost,
        workspace=max(whole.workspace, rest.workspace),
        build=lambda: transforms.Sliced(whole.kernel, rest.kernel, length),
    )
