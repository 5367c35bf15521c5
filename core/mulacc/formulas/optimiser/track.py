"""One operand's way through a program: from a basis to the next combination, and back to the start."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from math import inf
from typing import TypeVar

from mulacc.formulas.formula import Combination, shifted
from mulacc.formulas.optimiser.basis import Basis, Move, Rational, mask
from mulacc.formulas.optimiser.prices import PASS, Prices

# A target of weight w counts each of its coordinates as w/WEIGHT_UNIT of an addition to come.
WEIGHT_UNIT = 14
HOME_WEIGHT = 4

# (estimate, dst, src): src's share of a target can be gathered into dst.
Edge = tuple[float, int, int]
State = TypeVar("State")


class Exhausted(Exception):
    """The search has used up its budget."""


class Budget:
    """Counts work, not time, so that a formula gives the same program on every machine."""

    def __init__(self, units: int) -> None:
        self.left = units

    def spend(self, units: int) -> None:
        self.left -= units
        if self.left < 0:
            raise Exhausted


class Track:
    """The moves open to one operand. Each product has one target in it, or two in a double-width c."""

    def __init__(
        self, rows: Sequence[Combination], size: int, double_width: bool, prices: Prices, budget: Budget
    ) -> None:
        targets = [half for row in rows for half in (row, shifted(row))] if double_width else rows
        self.start = Basis.identity(targets, size, prices.number)
        self.size, self.width, self.first_home = size, 1 + double_width, len(targets)
        self.prices, self.budget = prices, budget
        # In the dual basis, a step changes the vector of its source, which the short block must never be.
        self.short = {size - 1} if double_width else set()
        self.homes = sum(mask(self.first_home + slot, HOME_WEIGHT) for slot in range(size))

    def weights(self, product: int, weight: int) -> int:
        """The mask that gives a product's targets a weight."""
        return sum(mask(self.width * product + half, weight) for half in range(self.width))

    def distances(self, basis: Basis) -> Sequence[int]:
        """For each product, a constant more than the additions that it would take next."""
        sizes = basis.sizes(self.first_home + self.size)
        return sizes if self.width == 1 else [sum(sizes[i : i + 2]) for i in range(0, self.first_home, 2)]

    def estimate(self, basis: Basis, weights: int) -> float:
        """The cost so far, with a guess at the cost to come."""
        return basis.cost + basis.spread(weights) / WEIGHT_UNIT

    def advance(self, basis: Basis, product: int, weights: int, choices: int) -> list[Basis]:
        """Promising ways to make the operand ready for a product. `weights` values the targets to come."""
        ways = self._ready(basis, product, weights, choices)
        return ways or self._ready(self._rewound(basis), product, weights, choices)

    def _ready(self, basis: Basis, product: int, weights: int, choices: int) -> list[Basis]:
        if self.width == 1:
            ways = self._gather(basis, product, weights, set(), choices)
        else:
            ways = [way for way in self._pairs(basis, 2 * product, weights, choices) if way.cost < inf]
        return [self._use(way, self.width * product) for way in ways]

    def _use(self, basis: Basis, target: int) -> Basis:
        ((slot, by),) = basis.coordinates(target).items()
        return basis.after(Move("use", slot, slot, by), 0)

    def _pairs(self, basis: Basis, low: int, weights: int, choices: int) -> Iterator[Basis]:
        """Ways to hold a product's low and high targets in adjacent slots, at one scale."""
        for first, second in ((low, low + 1), (low + 1, low)):
            for half in self._gather(basis, first, weights | mask(second), self.short, choices):
                fixed = self.short | set(half.coordinates(first))
                for both in self._gather(half, second, weights, fixed, choices):
                    yield self._aligned(both, low)

    def _aligned(self, basis: Basis, low: int) -> Basis:
        ((i, x),), ((j, y),) = basis.coordinates(low).items(), basis.coordinates(low + 1).items()
        if x != y:
            basis = basis.after(Move("scale", j, j, y / x), self.prices.of_scale(y / x))
        slot = i if j not in self.short and i + 1 not in self.short else max(j - 1, 0)
        return self._moved(self._moved(basis, low, slot), low + 1, slot + 1)

    def _moved(self, basis: Basis, target: int, slot: int) -> Basis:
        (now,) = basis.coordinates(target)
        return basis if now == slot else basis.after(Move("swap", slot, now, 1), PASS)

    def _gather(
        self, basis: Basis, target: int, weights: int, fixed: set[int], choices: int, home: int | None = None
    ) -> list[Basis]:
        """Ways to bring a target into one slot, `home` if it can be, without changing the `fixed` slots.

        Any tree on the target's w slots does it in w − 1 additions. The partial sums stay where they were
        made, so the trees differ in how much closer they bring the other targets.
        """
        shares = basis.coordinates(target)
        roots = [slot for slot, share in shares.items() if self.prices.allows(share)]
        if len(shares) == 1:
            return [basis] * len(roots)
        roots = [slot for slot in roots if slot not in fixed]
        edges = self._edges(basis, shares, roots, weights)
        trees = [_tree(edges, root, len(shares)) for root in ([home] if home in roots else roots)]
        self.budget.spend(len(trees) * (len(edges) // 4 + 2 * len(shares)))
        ranked = sorted((tree for tree in trees if tree), key=lambda tree: sum(edge[0] for edge in tree))
        return [self._applied(basis, tree, shares) for tree in ranked[:choices]]

    def _edges(self, basis: Basis, shares: dict[int, Rational], roots: list[int], weights: int) -> list[Edge]:
        self.budget.spend(len(shares) * sum(2 + len(basis.columns[dst]) for dst in roots))
        edges = []
        for dst in roots:
            for src, share in shares.items():
                if src != dst and (price := self.prices[by := share / shares[dst]]) < inf:
                    edges.append((price + basis.growth(dst, src, by, weights) / WEIGHT_UNIT, dst, src))
        return sorted(edges)

    def _applied(self, basis: Basis, tree: list[Edge], shares: dict[int, Rational]) -> Basis:
        for _, dst, src in tree:
            self.budget.spend(12 + len(basis.columns[dst]) * len(basis.columns[src]) // 2)
            by = shares[src] / shares[dst]
            basis = basis.after(Move("add", dst, src, by), self.prices[by])
        return basis

    def _rewound(self, basis: Basis) -> Basis:
        """The start again, by undoing every move since it last stood there: dear, but always allowed."""
        now = basis
        for before, (kind, dst, src, by) in basis.history():
            if now.columns is self.start.columns:
                break
            if kind != "use":
                back = Move(kind, dst, src, 1 / by if kind == "scale" else -by)
                basis = Basis((), (), basis.cost + now.cost - before.cost, (basis, back))
            now = before
            self.budget.spend(2)
        return self.start._replace(cost=basis.cost, past=basis.past)

    def restored(self, basis: Basis, width: int) -> Basis:
        """The cheapest way found to give every variable its first value back."""
        beam = [(basis, frozenset(range(self.size)))]
        for _ in range(self.size):
            reached = [way for state, left in beam for way in self._restore_one(state, left, width)]
            reached.sort(key=lambda way: way[0].cost + way[0].spread(self.homes) / HOME_WEIGHT)
            beam = distinct(reached, lambda way: (way[0].supports, way[1]), width)
        return min([*(way for way, _ in beam), self._rewound(basis)], key=lambda way: way.cost)

    def _restore_one(
        self, basis: Basis, left: frozenset[int], width: int
    ) -> Iterator[tuple[Basis, frozenset[int]]]:
        sizes = basis.sizes(self.first_home + self.size)[self.first_home :]
        away = {slot: not basis.supports[slot] & mask(self.first_home + slot) for slot in left}
        nearest = sorted(left, key=lambda slot: (sizes[slot] + away[slot], slot))
        fixed = self.short | set(range(self.size)) - left
        self.budget.spend(2 * self.size)
        for slot in nearest[: 1 if sizes[nearest[0]] == 1 else min(width, 3)]:
            target = self.first_home + slot
            for way in self._gather(basis, target, self.homes, fixed, 1, home=slot):
                way = self._moved(way, target, slot)
                if (by := way.coordinates(target)[slot]) != 1:
                    way = way.after(Move("scale", slot, slot, by), self.prices.of_scale(by))
                yield way, left - {slot}


def distinct(ranked: Iterable[State], key: Callable[[State], Hashable], width: int) -> list[State]:
    """The first `width` states that differ in their keys: a beam of look-alikes would be a narrow one."""
    kept: dict[Hashable, State] = {}
    for state in ranked:
        kept.setdefault(key(state), state)
        if len(kept) == width:
            break
    return list(kept.values())


def _tree(edges: list[Edge], root: int, size: int) -> list[Edge]:
    """A cheap tree into `root`, taken greedily, with the leaves first. Empty if there is none."""
    parents: dict[int, int] = {}
    chosen = []
    for edge in edges:
        _, top, src = edge
        if src != root and src not in parents:
            while top in parents:
                top = parents[top]
            if top != src:
                parents[src] = edge[1]
                chosen.append(edge)
                if len(chosen) == size - 1:
                    return sorted(chosen, key=lambda edge: -_depth(parents, edge[2]))
    return []


def _depth(parents: dict[int, int], slot: int) -> int:
    depth = 0
    while slot in parents:
        slot, depth = parents[slot], depth + 1
    return depth
