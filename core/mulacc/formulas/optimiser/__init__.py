"""Finds a short in-place program for a formula."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from math import lcm

from gmpy2 import is_prime

from mulacc.formulas.direct import translate
from mulacc.formulas.formula import Formula
from mulacc.formulas.optimiser.assembly import assemble
from mulacc.formulas.optimiser.peephole import merge
from mulacc.formulas.optimiser.prices import PASS, SCALING, Prices
from mulacc.formulas.optimiser.search import Route, in_order, order_products, refine, reorder
from mulacc.formulas.optimiser.track import Budget, Exhausted, Track
from mulacc.formulas.program import Program, Step

# Units of work for one formula. A unit takes about a microsecond.
EFFORT = 3_000_000
WIDEST_BEAM = 40
# With more products than this, moving one at a time gains too little for its work.
FEW_PRODUCTS = 10
PRIME_BITS = 2048


def shorten(formula: Formula, double_width: bool = False, effort: int = EFFORT) -> Program:
    """The best program found within the effort. It is never longer than the paper's translation."""
    direct = translate(formula, double_width)
    denominators = lcm(*(value.denominator for value in formula.constants))
    modulus = formula.modulus if is_prime(formula.modulus) else 0
    free = Prices(_with_numerators(denominators, formula), modulus)
    frugal = Prices(denominators, modulus)
    if formula.kind != "bilinear" and not all(frugal.allows(frugal.number(v)) for v in formula.constants):
        # A product formula that multiplies by 2 but never divides by it can still serve characteristic 2.
        effort //= 2
        if found := _programs(formula, direct, frugal, Budget(effort)):
            return min(found, key=_length)
    found = _programs(formula, direct, free, Budget(effort))
    return min([*found, _merged(direct.steps, direct, free)], key=_length)


def _with_numerators(primes: int, formula: Formula) -> int:
    """Adds the primes of the constants' numerators, smallest first, while testing for them stays quick."""
    for numerator in sorted({abs(value.numerator) for value in formula.constants}):
        if primes.bit_length() < PRIME_BITS:
            primes = lcm(primes, numerator)
    return primes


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
        _search(tracks, len(formula.terms), budget, routes)
    routes = sorted(routes, key=lambda route: route.cost)[:2]
    programs = (_merged(assemble(route.bases, prices), direct, prices) for route in routes)
    return [
        program
        for program in programs
        if program.counts.additions <= direct.counts.additions and sum(program.counts) <= sum(direct.counts)
    ]


def _search(tracks: Sequence[Track], count: int, budget: Budget, routes: list[Route]) -> None:
    """Adds to `routes` from ever wider searches, and then from changes to the best one's order."""
    routes.extend(filter(None, [in_order(tracks, tuple(range(count)), 1)]))
    width = 1
    while width:
        before = budget.left
        if route := order_products(tracks, count, width):
            routes.extend(refine(route, tracks, width))
        affordable = width * budget.left // max(before - budget.left, 1)
        width = 0 if width == WIDEST_BEAM else min(3 * width, affordable, WIDEST_BEAM)
    if routes and count <= FEW_PRODUCTS:
        routes.extend(reorder(min(routes, key=lambda route: route.cost), tracks))
