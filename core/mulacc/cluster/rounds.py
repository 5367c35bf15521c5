"""Feeds a graph to the scheduler, and takes the tiles of `c` out.

One tile is in transit at a time, so memory here does not depend on the operands. Workers hold the rest.
"""

import asyncio
import itertools
import secrets
from collections import Counter, deque
from collections.abc import Awaitable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from distributed import KilledWorker

from mulacc.cluster.graph import Graph, Node, Step, Tile
from mulacc.cluster.tasks import Result, Tally, as_dtype, perform
from mulacc.fields.limbs import Array
from mulacc.running.prepared import Control

# Steps submitted and not finished, for each thread: enough to have the next one's inputs at hand.
_WINDOW = 3
_POLL_SECONDS = 0.005
_SLOW_SECONDS = 0.5


class DataLost(Exception):
    """A worker went, and with it tiles that only this side can send again."""


class Ledger:
    """What outlives a round. A tile of `c` is read only while it is `missing`, and is written once."""

    def __init__(self, graph: Graph, arrays: Mapping[str, Array], control: Control) -> None:
        self.graph = graph
        self.missing = set(graph.outputs)
        self.tally = Tally()
        self.bytes_moved = 0
        self._arrays = arrays
        self._control = control
        self._finished: set[Step] = set()

    def read(self, tile: Tile) -> Array:
        """A copy of a tile, to be sent."""
        array = np.array(self._locate(tile), order="C")
        self.bytes_moved += array.nbytes
        return array

    def write(self, output: Step, result: Result) -> None:
        """Put the new value of a tile of `c` in its place."""
        array, tally = result
        self.missing.remove(output)
        target = self._locate(self.graph.outputs[output])
        target[...] = as_dtype(self.graph.ring, array, target.dtype)
        self.tally.include(tally)
        self.bytes_moved += array.nbytes

    def note(self, step: Step) -> None:
        """Count a step towards the progress, which so never goes back."""
        self._finished.add(step)
        self._control.progress = len(self._finished) / len(self.graph.steps)

    def _locate(self, tile: Tile) -> Array:
        array, slices = self._arrays[tile.role], self.graph.tiling.slices(tile.role, tile.index)
        return array[slices] if slices else array


class Round:
    """One attempt at the missing tiles, on the workers of `slots`."""

    def __init__(self, client: Any, ledger: Ledger, slots: list[str]) -> None:
        self._client = client
        self._ledger = ledger
        self._slots = slots
        self._turns = itertools.cycle(slots)
        self._waiting = deque(ledger.graph.needed(ledger.missing))
        self._uses = Counter(node for step in self._waiting for node in step.inputs)
        # The cluster keeps a value for as long as a future of it exists, or a task that needs it.
        self._held: dict[Node, Any] = {}
        self._running: dict[Step, Any] = {}

    async def run(self) -> None:
        """Finish every missing tile, or raise DataLost."""
        try:
            while self._waiting or self._running:
                await self._collect()
                if self._waiting and len(self._running) < _WINDOW * len(self._slots):
                    await self._submit(self._waiting.popleft())
                elif self._running:
                    await asyncio.sleep(_POLL_SECONDS)
        finally:
            self._held.clear()
            self._running.clear()

    async def _submit(self, step: Step) -> None:
        worker = None if step.chain is None else self._slots[step.chain % len(self._slots)]
        for node in step.inputs:
            if isinstance(node, Tile) and node not in self._held:
                self._held[node] = await self._send(node, worker or next(self._turns))
        with _in_transit():
            self._held[step] = self._running[step] = self._client.submit(
                perform,
                step.task,
                step.carried,
                *(self._held[node] for node in step.inputs),
                key=f"mulacc_{type(step.task).__name__.lower()}-{secrets.token_hex(16)}",
                workers=worker and [worker],
                allow_other_workers=worker is not None,
            )
        self._uses.subtract(step.inputs)
        for node in (step, *step.inputs):
            if not self._uses[node]:
                del self._held[node]

    async def _send(self, tile: Tile, worker: str) -> Any:
        return await self._transfer(
            self._client.scatter(self._ledger.read(tile), workers=[worker], hash=False)
        )

    async def _transfer(self, moving: Awaitable[Any]) -> Any:
        """Dask would go on trying a dead worker until its timeout, so ask who is left whenever it is slow."""
        task = asyncio.ensure_future(moving)
        try:
            with _in_transit():
                while not (await asyncio.wait([task], timeout=_SLOW_SECONDS))[0]:
                    if gone := set(self._slots).difference(await self._client.scheduler.ncores()):
                        raise ConnectionError(f"the worker {gone.pop()} has gone")
                return task.result()
        finally:
            task.cancel()

    async def _collect(self) -> None:
        for step, future in list(self._running.items()):
            if future.status == "cancelled":
                raise DataLost("a worker was lost")
            if future.status == "error":
                error = await future.exception()
                raise DataLost("a task's workers died") if isinstance(error, KilledWorker) else error
            if future.status == "finished":
                if step in self._ledger.missing:
                    self._ledger.write(step, await self._transfer(self._client.gather(future)))
                self._ledger.note(step)
                del self._running[step]


@contextmanager
def _in_transit() -> Iterator[None]:
    """A worker that goes during a transfer shows as any of several exceptions, by the moment."""
    try:
        yield
    except Exception as error:
        raise DataLost(f"{type(error).__name__}: {error}") from error
