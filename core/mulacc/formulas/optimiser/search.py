"""Beam searches: for the order of the products, and for one operand's moves once that is fixed."""

from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from itertools import permutations
from itertools import product as combinations
from typing import NamedTuple

from mulacc.formulas.optimiser.basis import Basis
from mulacc.formulas.optimiser.track import Track, distinct

# Each state tries this many of the nearest products, in this many ways for each operand.
NEXT_PRODUCTS = 3
CHOICES = 2
REORDER_WIDTH = 4
# The weight of a product to come.
TARGET_WEIGHT = 2
# The weights of the next product, the one after it, and so on, once their order is fixed.
FORESIGHT = (8, 7, 6, 5, 4, 4, 3, 3)


class Route(NamedTuple):
    """Some products in an order, and where they leave each operand."""

    order: tuple[int, ...]
    bases: tuple[Basis, ...]

    @property
    def cost(self) -> float:
        return sum(basis.cost for basis in self.bases)

    def outline(self) -> Hashable:
        return frozenset(self.order), tuple(basis.supports for basis in self.bases)


def order_products(tracks: Sequence[Track], count: int, width: int) -> Route | None:
    """A whole program, found by taking one of the nearest products next."""
    beam = [Route((), tuple(track.start for track in tracks))]
    for _ in range(count):
        ranked = sorted((way for route in beam for way in _extend(route, tracks, count)), key=lambda w: w[0])
        beam = distinct((route for _, route in ranked), Route.outline, width)
    finished = (
        Route(order, tuple(track.restored(basis, 2) for track, basis in zip(tracks, bases, strict=True)))
        for order, bases in beam
    )
    return min(finished, key=lambda route: route.cost, default=None)


def _extend(route: Route, tracks: Sequence[Track], count: int) -> Iterator[tuple[float, Route]]:
    left = sorted(set(range(count)) - set(route.order))
    distances = [track.distances(basis) for track, basis in zip(tracks, route.bases, strict=True)]
    to_come = [track.homes + sum(track.weights(p, TARGET_WEIGHT) for p in left) for track in tracks]
    tracks[0].budget.spend(6 * len(left) + 30)
    for product in sorted(left, key=lambda p: sum(distance[p] for distance in distances))[:NEXT_PRODUCTS]:
        options = []
        for track, basis, weights in zip(tracks, route.bases, to_come, strict=True):
            weights -= track.weights(product, TARGET_WEIGHT)
            ways = track.advance(basis, product, weights, CHOICES)
            options.append([(track.estimate(way, weights), way) for way in ways])
            track.budget.spend((1 + len(ways)) * (10 + track.size))
        for choice in combinations(*options):
            estimates, bases = zip(*choice, strict=True)
            yield sum(estimates), Route((*route.order, product), bases)


def refine(route: Route, tracks: Sequence[Track], width: int) -> Iterator[Route]:
    """The route, and then cheaper ones in the same order, an operand at a time."""
    yield route
    for i, track in enumerate(tracks):
        basis = follow_order(track, route.order, width)
        if basis and basis.cost < route.bases[i].cost:
            route = Route(route.order, (*route.bases[:i], basis, *route.bases[i + 1 :]))
            yield route


def reorder(route: Route, tracks: Sequence[Track]) -> Iterator[Route]:
    """Ever cheaper routes, each from moving one product of the last, until no such move gains."""
    tried = {route.order}
    while True:
        start = route
        for old, new in permutations(range(len(route.order)), 2):
            order = list(route.order)
            order.insert(new, order.pop(old))
            if tuple(order) not in tried:
                tried.add(tuple(order))
                if (moved := in_order(tracks, tuple(order), REORDER_WIDTH)) and moved.cost < route.cost:
                    yield (route := moved)
        if route is start:
            return


def in_order(tracks: Sequence[Track], order: tuple[int, ...], width: int) -> Route | None:
    """A whole program with its products in a given order."""
    bases = tuple(basis for track in tracks if (basis := follow_order(track, order, width)))
    return Route(order, bases) if len(bases) == len(tracks) else None


def follow_order(track: Track, order: Sequence[int], width: int) -> Basis | None:
    """One operand's moves for products in a given order, which tells it what to prepare for."""
    beam = [track.start]
    to_come = track.homes + sum(track.weights(product, TARGET_WEIGHT) for product in order)
    for done, product in enumerate(order, 1):
        to_come -= track.weights(product, TARGET_WEIGHT)
        weights = to_come | sum(map(track.weights, order[done:], FORESIGHT))
        ways = [way for basis in beam for way in track.advance(basis, product, weights, 3)]
        track.budget.spend((len(beam) + len(ways)) * (10 + track.size))
        ways.sort(key=partial(track.estimate, weights=weights))
        beam = distinct(ways, lambda way: way.supports, width)
    return min((track.restored(basis, 3) for basis in beam), key=lambda basis: basis.cost, default=None)
