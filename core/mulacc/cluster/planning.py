"""From a product's shapes and the size of a cluster to a graph."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from mulacc.cluster.chains import add_chains
from mulacc.cluster.graph import Graph
from mulacc.cluster.tiling import COEFFICIENTS, Tiling
from mulacc.cluster.toom import Binomial, Toom
from mulacc.errors import InvalidField, InvalidRequest, TooLarge
from mulacc.operands.divisor import Divisor
from mulacc.operands.options import Choices
from mulacc.operands.shapes import Shape
from mulacc.operands.sparse import Sparse
from mulacc.running.calls import check_arguments
from mulacc.running.product import Product
from mulacc.running.verb import Verb

TILE_BYTES = 32 << 20

# The most that one worker takes of a polynomial whose divisor does not let it be cut.
UNCUT_BYTES = 256 << 20

# Each time that a block wraps round the divisor takes a call of the engine.
_MOST_TURNS = 16


@dataclass(frozen=True, slots=True)
class Request:
    """A checked product, without its values."""

    verb: Product
    shapes: Mapping[str, Shape]
    choices: Choices
    classical_mul: int
    workspace: int | str | None  # "auto" is left for each worker to work out

    @classmethod
    def checked(cls, verb: type[Verb], arguments: Mapping[str, Any]) -> Self:
        """Check the options, and the shapes of the operands."""
        if not verb.axes:
            raise InvalidRequest(f"a cluster does not serve {verb.name}", "/backend")
        checked, choices, limbs = check_arguments(verb, arguments)
        assert isinstance(checked, Product)
        if choices.field.order is None:
            raise InvalidField("a cluster serves the finite rings only, not Z", "/field")
        for name in ("reduce", "coefficients"):
            if getattr(choices, name):
                raise InvalidRequest(
                    f"a cluster does not take {name}: convert the operands first", f"/{name}"
                )
        if limbs is False and choices.field.limbs:
            raise InvalidRequest("a cluster does not take limbs=False: convert the operands first", "/limbs")
        if any(isinstance(arguments[role], Sparse) for role in verb.operands):
            raise InvalidRequest("a cluster takes no sparse matrix", "/backend")
        shapes = {role: choices.field.shape_of(arguments[role]) for role in verb.operands}
        geometry = checked.geometry(*shapes.values())
        workspace = "auto" if isinstance(arguments.get("workspace_bytes"), str) else choices.workspace
        request = cls(checked, shapes, choices, geometry.batch * math.prod(geometry.sizes), workspace)
        request._check_size()
        return request

    @property
    def _divisor(self) -> Divisor | None:
        return self.verb.arguments.get("modulo")

    @property
    def binomial(self) -> Binomial | None:
        """The divisor, where it has that form."""
        divisor = self._divisor
        return Binomial(divisor.degree, divisor.wrap) if divisor and divisor.wrap is not None else None

    def plan(self, slots: int, chunks: Mapping[str, Shape] | None = None) -> Graph:
        """The steps for `slots` threads. No tile is longer than the `chunks` of its operand."""
        choices, chunks = self.choices, chunks or {}
        tiling = self._tiling(chunks)
        tiling.spread(slots)
        # A worker runs one task on each of its threads.
        options = {
            "threads": 1,
            "workspace_bytes": self.workspace,
            "auto": choices.auto,
            "verify": choices.verify,
        }
        options |= {"algorithm": choices.algorithm, "threshold": choices.threshold}
        graph = Graph(type(self.verb), choices.field, tiling, choices.alpha, choices.beta, options)
        if self._can_cut(tiling) and self._cut(tiling, slots, chunks):
            Toom(graph, self.binomial).build()
        else:
            options |= self.verb.arguments
            add_chains(graph, slots)
        graph.finish()
        return graph

    def _check_size(self) -> None:
        tiling = self._tiling({})
        if (size := max(map(tiling.tile_bytes, "abc"))) > UNCUT_BYTES and not self._can_cut(tiling):
            raise TooLarge(
                f"a polynomial of {size} bytes is past the {UNCUT_BYTES} that one worker takes, and a cluster"
                " cuts one up only without a modulus, or for a long one of the form x^n - r",
                "/modulo",
            )

    def _tiling(self, chunks: Mapping[str, Shape]) -> Tiling:
        ring = self.choices.field
        tiling = Tiling.whole(type(self.verb), self.shapes, ring.element_bytes)
        for role, shape in chunks.items():
            for label, length in zip(tiling.labels[role], shape, strict=True):
                if label not in COEFFICIENTS:
                    tiling.steps[label] = min(tiling.steps[label], max(length, 1))
        tiling.fit(TILE_BYTES)
        return tiling

    def _can_cut(self, tiling: Tiling) -> bool:
        if not tiling.lengths.keys() >= {*COEFFICIENTS} or 0 in tiling.lengths.values():
            return False
        if self.binomial is None:
            return self._divisor is None
        block = min(max(tiling.lengths["i"], tiling.lengths["j"]), TILE_BYTES // tiling.element_bytes)
        return self.binomial.constant == 0 or block <= self.binomial.degree * _MOST_TURNS

    def _cut(self, tiling: Tiling, slots: int, chunks: Mapping[str, Shape]) -> bool:
        """Cut the coefficients into blocks, if their size or idle threads call for it."""
        shorter, longer = sorted((tiling.lengths["i"], tiling.lengths["j"]))
        length = tiling.lengths["o"]
        given = (shape[-1] for role, shape in chunks.items() if shape[-1] < self.shapes[role][-1])
        limit = min([TILE_BYTES // tiling.element_bytes, *given])
        share = -(-slots // tiling.count(*tiling.kept, *tiling.summed))
        if share == 1 and max(longer, length) <= limit:
            return False
        step = -(-longer // share)
        if shorter > step:  # N blocks by N make at least 2N − 1 products.
            step = -(-longer // (share // 2 + 1))
        step = min(step, limit)
        if self.choices.algorithm == "fft":  # It takes only equal powers of two.
            step = 1 << (step.bit_length() - 1)
        # A c that is far longer than the product gets longer tiles, not more of them.
        stretch = -(-length // (2 * -(-longer // step) * step))
        tiling.steps.update(i=step, j=step, o=min(step * stretch, limit))
        return True
