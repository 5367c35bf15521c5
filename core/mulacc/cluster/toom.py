"""Long polynomials: Toom-Cook on lists of blocks, so that N blocks take far fewer than N² products.

A polynomial is a list of blocks, the coefficients of Y = x^step. A product of two blocks is twice as long,
and the overlaps are added only at the end, into the tiles of `c`.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from mulacc.cluster.graph import Graph, Node
from mulacc.cluster.tasks import Term
from mulacc.cluster.tiling import Position
from mulacc.fields import Field
from mulacc.formulas.interpolation import lagrange_basis
from mulacc.operands.shapes import Shape

# Each evaluation fetches this many blocks from other workers: more would trade products for traffic.
MOST_PARTS = 4

# A linear combination that has not been computed yet.
Form = dict[Node, int]

_basis = lru_cache(maxsize=64)(lagrange_basis)


@dataclass(frozen=True, slots=True)
class Binomial:
    """The divisor x^degree − constant."""

    degree: int
    constant: int


class Toom:
    """Adds a product's steps to `graph`, whose tiling cuts a and b at one step."""

    def __init__(self, graph: Graph, divisor: Binomial | None) -> None:
        self._graph = graph
        self._ring = graph.ring
        self._divisor = divisor
        self._parts = (_finite_points(graph.ring, 2 * MOST_PARTS - 2) + 2) // 2
        # Each product is a chain of its own, so that they spread over the workers.
        self._chains = itertools.count()

    def build(self) -> None:
        """Add every step."""
        graph, tiling = self._graph, self._graph.tiling
        graph.method = "blocks by Karatsuba" if self._parts == 2 else "blocks by Toom-Cook"
        for position in tiling.positions(tiling.kept):
            batch = graph.tile("c", position).shape[:-1]
            total: list[Node] = []
            for summand in tiling.positions(tiling.summed):
                a, b = (
                    [graph.tile(role, position | summand | block) for block in tiling.positions([label])]
                    for role, label in ("ai", "bj")
                )
                product = self._multiply([*a], [*b], batch)
                if total:
                    product = [self._compute({x: 1, y: 1}) for x, y in zip(total, product, strict=True)]
                total = product
            self._accumulate(total, position)

    def _multiply(self, a: list[Node], b: list[Node], batch: Shape) -> list[Node]:
        if len(a) == 1 or len(b) == 1:
            return [
                self._graph.multiply((x, y), (*batch, x.shape[-1] + y.shape[-1] - 1), next(self._chains))
                for x in a
                for y in b
            ]
        size = -(-max(len(a), len(b)) // self._parts)
        forms: list[Form] = [{} for _ in range(len(a) + len(b) - 1)]
        for product, weights in self._products(a, b, size, batch):
            for power, weight in enumerate(weights):
                # What falls past the end cancels against the other products.
                for form, block in zip(forms[power * size :], product if weight else [], strict=False):
                    form[block] = self._ring.add(form.get(block, 0), weight)
        return [self._compute(form) for form in forms]

    def _products(
        self, a: list[Node], b: list[Node], size: int, batch: Shape
    ) -> Iterator[tuple[list[Node], list[int]]]:
        """Smaller products, each with the polynomial in Y^size that it is to be multiplied by."""
        left, right = ([blocks[i : i + size] for i in range(0, len(blocks), size)] for blocks in (a, b))
        if len(left) == 1 or len(right) == 1:
            for power, (x, y) in enumerate(itertools.product(left, right)):
                yield self._multiply(x, y, batch), [0] * power + [1]
            return
        *finite, infinite = _basis(self._ring, range(len(left) + len(right) - 2))
        for point, weights in enumerate(finite):
            yield self._multiply(self._evaluate(left, point), self._evaluate(right, point), batch), weights
        yield self._multiply(left[-1], right[-1], batch), infinite

    def _evaluate(self, parts: list[list[Node]], point: int) -> list[Node]:
        powers = [self._ring.power(point, exponent) for exponent in range(len(parts))]
        return [
            self._compute(
                {part[i]: by for part, by in zip(parts, powers, strict=True) if by and i < len(part)}
            )
            for i in range(len(parts[0]))
        ]

    def _compute(self, form: Form) -> Node:
        nodes = list(form)
        if list(form.values()) == [1]:
            return nodes[0]
        terms = [Term(i, form[node], node.shape[-1]) for i, node in enumerate(nodes)]
        return self._graph.combine(nodes, max(node.shape for node in nodes), terms)

    def _accumulate(self, product: list[Node], position: Position) -> None:
        """c ← beta·c + alpha·product, tile by tile."""
        graph, step = self._graph, self._graph.tiling.steps["i"]
        landings: dict[int, list[tuple[Node, Term]]] = defaultdict(list)
        for number, block in enumerate(product):
            for tile, term in self._land(number * step, block.shape[-1]):
                landings[tile].append((block, term))
        for tile in range(graph.tiling.count("o")):
            c = graph.tile("c", position | {"o": tile})
            parts = [(c, Term(0, graph.beta, c.shape[-1]))] * bool(graph.beta) + landings[tile]
            inputs = list(dict.fromkeys(node for node, _ in parts))
            terms = [term._replace(source=inputs.index(node)) for node, term in parts]
            graph.outputs[graph.combine(inputs, c.shape, terms)] = c

    def _land(self, offset: int, length: int) -> Iterator[tuple[int, Term]]:
        """Where in `c` the coefficients from `offset` on belong, and by what they are multiplied there."""
        tiling = self._graph.tiling
        step = tiling.steps["o"]
        # Without a divisor c holds the whole product, and what a block has past it is zero.
        divisor = self._divisor or Binomial(tiling.lengths["o"], 0)
        start = 0
        while start < length:
            turns, degree = divmod(offset + start, divisor.degree)
            by = self._ring.multiply(self._graph.alpha, self._ring.power(divisor.constant, turns))
            if not by:
                return
            tile, at = divmod(degree, step)
            run = min(length - start, step - at, divisor.degree - degree)
            yield tile, Term(0, by, run, start, at)
            start += run


def _finite_points(ring: Field, most: int) -> int:
    """How many of the elements 0, 1, 2, … differ pairwise by units, up to `most`. Always at least 2."""
    assert ring.order is not None
    if ring.is_field:
        return min(ring.order, most)
    return next((count for count in range(2, most) if math.gcd(count, ring.order) > 1), most)
