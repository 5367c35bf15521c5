"""Finds a short in-place program for a formula."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from math import lcm

from gmpy2 import is_prime

from mulacc.formulas.direct import translate
from mulacc.formulas.formula import Formula
from mulacc.formulas.optimiser.assembly import assemble
from mulacc.formulas.optimiser.peephole import merge
from mulacc.formulas.optimiser.prices import PASS, SCALING, Prices
from mulacc.formulas.optimiser.search import Route, follow_order, order_products
from mulacc.formulas.optimiser.track import Budget, Exhausted, Track
from mulacc.formulas.program import Program, Step

# Units of work for one formula. A unit takes about a microsecond.
EFFORT = 3_500_000
WIDEST_BEAM = 40


def shorten(formula: Formula, double_width: bool = False, effort: int = EFFORT) -> Program:
    """The best program found within the effort. It is never longer than the paper's translation."""
    direct = translate(formula, double_width)
    denominators = lcm(*(value.denominator for value in formula.constants))
    modulus = formula.modulus if is_prime(formula.modulus) else 0
    free = Prices(lcm(denominators, *(value.numerator for value in formula.constants)), modulus)
    frugal = Prices(denominators, modulus)
    if formula.kind != "bilinear" and not all(frugal.allows(frugal.number(v)) for v in formula.constants):
        # A product formula that multiplies by 2 but never divides by it can still serve characteristic 2.
        effort //= 2
        if found := _programs(formula, direct, frugal, Budget(effort)):
            return min(found, key=_length)
    found = _programs(formula, direct, free, Budget(effort))
    return min([*found, _merged(direct.steps, direct, free)], key=_length)


def _length(program: Program) -> float:
    products, additions, scalings = program.counts
    return additions + SCALING * scalings + PASS * (len(program.steps) - products - additions)


def _merged(steps: Iterable[Step], like: Program, prices: Prices) -> Program:
    merged = merge(
        steps, lambda by: bool(number := prices.number(by)) and prices.allows(number), like.double_width
    )
    return replace(like, steps=tuple(merged))


def _programs(formula: Formula, direct: Program, prices: Prices, budget: Budget) -> list[Program]:
    """What the search finds before its budget ends, without those that lose to `direct` on a count."""
    routes: list[Route] = []
    tracks = [
        Track([term[i] for term in formula.terms], size, direct.double_width and i == 2, prices, budget)
        for i, size in enumerate(direct.blocks)
    ]
    with suppress(Exhausted):
        for route in _routes(tracks, len(formula.terms), budget):
            routes = sorted([*routes, route], key=lambda route: route.cost)[:2]
    programs = (_merged(assemble(route.bases, prices), direct, prices) for route in routes)
    return [
        program
        for program in programs
        if program.counts.additions <= direct.counts.additions and sum(program.counts) <= sum(direct.counts)
    ]


def _routes(tracks: Sequence[Track], count: int, budget: Budget) -> Iterator[Route]:
    """Whole programs, from ever wider searches."""
    given = tuple(range(count))
    bases = [basis for track in tracks if (basis := follow_order(track, given, 1))]
    if len(bases) == len(tracks):
        yield Route(given, tuple(bases))
    width = 1
    while True:
        before = budget.left
        if route := order_products(tracks, count, width):
            yield route
            for i, track in enumerate(tracks):
                basis = follow_order(track, route.order, width)
                if basis and basis.cost < route.bases[i].cost:
                    route = Route(route.order, (*route.bases[:i], basis, *route.bases[i + 1 :]))
                    yield route
        affordable = width * budget.left // max(before - budget.left, 1)
        if width == WIDEST_BEAM or affordable < 1:
            return
        width = min(3 * width, affordable, WIDEST_BEAM)
