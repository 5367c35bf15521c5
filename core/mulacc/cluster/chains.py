"""Matrices, and batches of short polynomials: each tile of `c` accumulates a chain of products."""

import itertools

from mulacc.cluster.graph import Graph, Node, Step
from mulacc.cluster.tasks import Term
from mulacc.cluster.tiling import Position


def add_chains(graph: Graph, slots: int) -> None:
    """Interleave the chains of a few tiles at a time, so that every thread has one and few are under way."""
    tiling = graph.tiling
    # With fewer tiles than threads, each sum runs as several chains.
    ways = min(-(-slots // tiling.count(*tiling.kept)), tiling.count(*tiling.summed))
    numbered = enumerate(tiling.positions(tiling.kept))
    while group := list(itertools.islice(numbered, slots)):
        ends: dict[int, Step] = {}
        for turn, summand in enumerate(tiling.positions(tiling.summed)):
            for number, position in group:
                chain = number * ways + turn % ways
                ends[chain] = _link(graph, position | summand, ends.get(chain), chain, first=turn == 0)
        for number, position in group:
            parts = [ends[number * ways + way] for way in range(ways)]
            graph.outputs[_sum(graph, parts)] = graph.tile("c", position)


def _link(graph: Graph, position: Position, previous: Step | None, chain: int, *, first: bool) -> Step:
    a, b, c = (graph.tile(role, position) for role in "abc")
    if first and graph.beta:
        return graph.multiply((a, b, c), c.shape, chain, alpha=graph.alpha, beta=graph.beta)
    inputs: tuple[Node, ...] = (a, b, previous) if previous else (a, b)
    return graph.multiply(inputs, c.shape, chain, alpha=graph.alpha)


def _sum(graph: Graph, parts: list[Step]) -> Step:
    if len(parts) == 1:
        return parts[0]
    shape = parts[0].shape
    return graph.combine([*parts], shape, [Term(i, 1, shape[-1] if shape else 1) for i in range(len(parts))])
