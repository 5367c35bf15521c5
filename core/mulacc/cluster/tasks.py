"""What workers run. A task writes only to arrays that it made, so to run it twice changes nothing."""

import os
import socket
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mulacc.errors import InvalidValue
from mulacc.fields import Field
from mulacc.fields.limbs import Array
from mulacc.machine import available_threads
from mulacc.metrics import Metrics
from mulacc.operands.options import Auto, Unguarded
from mulacc.operands.shapes import Shape
from mulacc.running.calls import prepare
from mulacc.running.verb import Verb
from mulacc.sharing import snapshot
from mulacc.verbs.polymul import Polymul


@dataclass(slots=True)
class Tally:
    """What some tasks did. `longest` is the metrics of the largest product among them."""

    mul: int = 0
    add: int = 0
    sca: int = 0
    workspace_bytes: int = 0
    recursion_depth: int = 0
    longest: Metrics | None = None
    workers: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, metrics: Metrics) -> "Tally":
        """One call of the engine."""
        done, memory = metrics.operations, metrics.memory
        return cls(done.mul, done.add, done.sca, memory.workspace_bytes, memory.recursion_depth)

    def include(self, other: "Tally") -> None:
        """Add up the counts, and keep the peaks."""
        self.mul += other.mul
        self.add += other.add
        self.sca += other.sca
        self.workspace_bytes = max(self.workspace_bytes, other.workspace_bytes)
        self.recursion_depth = max(self.recursion_depth, other.recursion_depth)
        self.workers |= other.workers
        known = [each for each in (self.longest, other.longest) if each]
        self.longest = max(known, key=lambda each: each.operations.classical_mul, default=None)


# A plain tuple, since Dask measures those and sends their arrays without a copy.
Result = tuple[Array, Tally]


def as_dtype(ring: Field, array: Array, dtype: np.dtype[Any]) -> Array:
    """A result, stored as the caller's `c` is."""
    if dtype.kind == "O":
        return np.array(ring.to_ints(array), dtype=object).reshape(ring.shape_of(array))
    return array.astype(dtype, copy=False)


def perform(task: Callable[..., Result], carried: Sequence[bool], *inputs: Array | Result) -> Result:
    """Run a task on tiles and results. It passes on the tallies of the `carried` ones with its own."""
    try:
        array, tally = task(*(each[0] if isinstance(each, tuple) else np.asarray(each) for each in inputs))
    except InvalidValue as error:
        raise InvalidValue(f"counting within one chunk of an operand, {error.detail}") from None
    for each, carry in zip(inputs, carried, strict=True):
        if carry:
            tally.include(each[1])
    return array, tally


def _run(verb: type[Verb], auto: Auto, **arguments: Any) -> Metrics:
    """Tasks run side by side, so for each "auto" is a share of the machine's memory, and of its worker's."""
    most = min(auto.most_bytes, Auto().cap() // available_threads())
    with suppress(KeyError, ValueError):  # Dask's local schedulers have no workers.
        worker = sys.modules["distributed"].get_worker()
        if limit := worker.memory_manager.memory_limit:
            most = min(most, limit // (4 * worker.state.nthreads))
    return prepare(verb, {**arguments, "auto": Auto(most), "durability": Unguarded}).run()


@dataclass(frozen=True, slots=True)
class Multiply:
    """The engine's product of two tiles, accumulated into a copy of a third, or into zeros of `shape`."""

    verb: type[Verb]
    ring: Field
    shape: Shape
    options: Mapping[str, Any]

    def __call__(self, a: Array, b: Array, c: Array | None = None) -> Result:
        c = self.ring.zeros(self.shape) if c is None else snapshot("c", c)
        # The engine may borrow its inputs, and other tasks of this worker share these.
        operands: dict[str, Any] = {"c": c, "a": snapshot("a", a), "b": snapshot("b", b)}
        metrics = _run(self.verb, field=self.ring, private=frozenset("ab"), **operands, **self.options)
        tally = Tally.of(metrics)
        tally.longest, tally.workers = metrics, {f"{socket.gethostname()} {os.getpid()}"}
        return c, tally


class Term(NamedTuple):
    """out[…, at : at + length] += by · inputs[source][…, start : start + length]."""

    source: int
    by: int
    length: int
    start: int = 0
    at: int = 0


@dataclass(frozen=True, slots=True)
class Combine:
    """A sum of multiples of parts of its inputs, in a new array of `shape`."""

    ring: Field
    shape: Shape
    terms: tuple[Term, ...]
    options: Mapping[str, Any]

    def __call__(self, *inputs: Array) -> Result:
        ring, tally = self.ring, Tally()
        out = ring.zeros(self.shape)
        for term in self.terms:
            target, source = self._cut(out, term.at, term), self._cut(inputs[term.source], term.start, term)
            by = ring.from_ints([term.by], (1,))
            metrics = _run(Polymul, c=target, a=source, b=by, field=ring, borrow=False, **self.options)
            tally.include(Tally.of(metrics))
        return out, tally

    def _cut(self, array: Array, start: int, term: Term) -> Array:
        whole = (slice(None),) * (len(self.shape) - 1)
        return (array if self.shape else array[None])[(*whole, slice(start, start + term.length))]
