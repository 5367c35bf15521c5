"""`auto` for polynomials over a word modulus: prices each method that applies, and takes the fastest."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

from mulacc._kernels import transforms
from mulacc.fields import Field
from mulacc.formulas.compiled import CompiledFormula
from mulacc.paper import catalogue
from mulacc.planner import cutoffs
from mulacc.planner.convolvers import multi_prime, sizes_up_to
from mulacc.planner.estimate import Estimate, classical, fastest
from mulacc.planner.folding import foldings, summed_batches
from mulacc.planner.in_place import block_transforms, truncated_transforms
from mulacc.planner.plan import Plan, Problem
from mulacc.planner.recursion import plan_recursion

# Below these times, looking for a better plan costs more than it can save.
WORTH_A_TRANSFORM = 1e-6
WORTH_PEELING = 20e-6


@functools.lru_cache(maxsize=256)
def plan_word_polynomial(problem: Problem) -> Plan:
    """The plan's kernel is exact for any lengths up to the problem's."""
    alone = _Search(problem, 1).best(*sorted(problem.sizes))
    threads = problem.threads_for(alone.seconds)
    shared = _Search(problem, threads).best(*sorted(problem.sizes)) if threads > 1 else alone
    if problem.batch > 1 and min(problem.sizes) > 1:
        workers = problem.threads_for(problem.batch * alone.seconds)
        batched = min(
            summed_batches(problem, problem.cap(workers), workers), default=None, key=lambda x: x.seconds
        )
        if batched and batched.seconds / workers < shared.seconds / threads:
            return batched.plan(problem, workers)
    return shared.plan(problem, threads)


def plan_classical(problem: Problem) -> Plan:
    return classical(problem.field, problem.isa, *problem.sizes).plan(problem)


@dataclass(frozen=True)
class _Search:
    problem: Problem
    threads: int

    @property
    def cap(self) -> int:
        return self.problem.cap(self.threads)

    def best(self, short: int, long: int, peels: int = 2) -> Estimate:
        best = self.reading(short, long)
        if best.seconds < WORTH_A_TRANSFORM:
            return best
        peel = peels and best.seconds > WORTH_PEELING and best.algorithm != "classical"
        borrowing = () if self.problem.obstacle else self.borrowing(short, long, best.seconds)
        return fastest([best, *borrowing, *(self.peeled(short, long, peels - 1) if peel else ())])

    def reading(self, short: int, long: int) -> Estimate:
        return _reading(self.problem.field, self.problem.isa, short, long, self.cap)

    def borrowing(self, short: int, long: int, to_beat: float) -> Iterator[Estimate]:
        field, isa = self.problem.field, self.problem.isa
        threshold = (
            self.problem.threshold or cutoffs.word_speeds(isa, field.characteristic).karatsuba_threshold
        )
        if short <= min(threshold, 16):
            return
        quasi_linear = list(truncated_transforms(field, isa, short, long, self.cap))
        if short + long > 4096:
            quasi_linear += block_transforms(field, isa, short, long, self.cap, self.threads)
        yield from quasi_linear
        if short <= threshold:
            return
        formulas = list(_formulas(field, min([to_beat, *(x.seconds for x in quasi_linear)])))
        if not formulas:
            return
        # A formula over classical leaves has no chance against transforms of a fair size.
        leaf = self.longest_leaf()
        if leaf < 8 * threshold and (not quasi_linear or short < 16 * threshold):
            yield from self.recursions(short, long, formulas, [threshold])
        if not quasi_linear and short > 4 * leaf > 0:
            yield from self.recursions(short, long, formulas, [leaf, 4 * leaf, 16 * leaf])

    def longest_leaf(self) -> int:
        """The longest factors whose product fits the workspace under several primes."""
        room = max(self.cap, transforms.FOLDING_STACK_BYTES)
        for size in sizes_up_to(room + 1):
            convolver = multi_prime(self.problem.field, self.problem.isa, size)
            if convolver and convolver.nodes(size) and 2 * convolver.bytes(size) <= room:
                return size // 2
        return 0

    def recursions(
        self, short: int, long: int, formulas: list[CompiledFormula], thresholds: list[int]
    ) -> Iterator[Estimate]:
        """The paper's Karatsuba, and Toom's formulas where the field has their constants."""
        problem = self.problem._replace(sizes=(short, long), batch=1, summands=1)
        for threshold in thresholds:
            for formula in formulas:
                plan = plan_recursion(
                    problem, formula, threshold, lambda x: self.reading(*sorted(x.sizes)).plan(x)
                )
                if plan.writes_inputs:
                    yield _as_estimate(plan)

    def peeled(self, short: int, long: int, peels: int) -> Iterator[Estimate]:
        """Cuts a little off the longer operand, to bring it or the product down to a round length."""
        length = short + long - 1
        excesses = {
            x % (1 << max(x.bit_length() - top, 0)) for x, top in ((length, 1), (length, 3), (long, 1))
        }
        for excess in sorted(x for x in excesses if 0 < x <= long // 8):
            whole = self.best(min(short, long - excess), max(short, long - excess), peels)
            yield _sliced(whole, self.reading(*sorted((excess, short))), long - excess)


def _formulas(field: Field, seconds: float) -> Iterator[CompiledFormula]:
    for name, worthwhile in cutoffs.FORMULA_SECONDS.items():
        formula = catalogue.built_in(name) if seconds >= worthwhile else None
        if formula and formula.applies_to(field):
            yield formula


@functools.lru_cache(maxsize=64)
def _reading(field: Field, isa: str, short: int, long: int, cap: int) -> Estimate:
    """The fastest plan that only reads a and b, without peeling."""
    plain = classical(field, isa, short, long)
    if plain.seconds < WORTH_A_TRANSFORM or short < 2:
        return plain
    return fastest([plain, *foldings(field, isa, short, long, cap)])


def _as_estimate(plan: Plan) -> Estimate:
    return Estimate(plan.cost, plan.algorithm, plan.description, lambda: plan.kernel, plan.writes_inputs)


def _sliced(whole: Estimate, rest: Estimate, length: int) -> Estimate:
    return whole._replace(
        seconds=whole.seconds + rest.seconds,
        description=f"{whole.description}, and the coefficients past {length} by {rest.algorithm}",
        build=lambda: transforms.Sliced(whole.build(), rest.build(), length),
    )
