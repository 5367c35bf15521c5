"""Measures one cell: mulacc and its rivals in turns, on the same operands, with their results compared."""

import ctypes
import dataclasses
import gc
import multiprocessing
import statistics
from collections.abc import Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import mulacc
from benchmarks.grid import work
from benchmarks.grid.cells import KINDS, Cell
from benchmarks.grid.results import Measurement, Result
from benchmarks.grid.targets import GOLDILOCKS, NEW_SHAPE_ALLOWANCE, REPEATED, TENTH, WHOLE, targets
from benchmarks.harness import Array, Clock, in_turns, seconds, status_bytes
from benchmarks.peers import PEERS, WHEEL
from benchmarks.peers.peer import Entry

NEW_SHAPES = 25
SLOW = 2.0
"""After a first call of this many seconds, only a peer that might yet be the fastest is called again."""


class Method(NamedTuple):
    """`budget` is the least time to spend on a cell's later calls. `options` go to mulacc's."""

    clock: Clock
    budget: float
    options: Mapping[str, Any]


class Mismatch(Exception):
    """Two results differ."""


def measure(cell: Cell, peers: Sequence[str], method: Method) -> Result:
    """In a process of its own, so that every first call finds cold tables and no memory kept."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork"), gc.freeze) as pool:
        try:
            return pool.submit(measure_here, cell, peers, method).result()
        except Exception as error:
            return Result(cell, targets(cell), failure=f"{type(error).__name__}: {error}")


def measure_here(cell: Cell, peers: Sequence[str], method: Method) -> Result:
    """Raises `Mismatch` if two results differ."""
    method = method._replace(options={**KINDS[cell.kind].options, **method.options})
    try:
        return _new_shapes(cell, method) if REPEATED in targets(cell) else _contest(cell, peers, method)
    except (mulacc.InvalidRequest, mulacc.AlgorithmNotApplicable, mulacc.TooLarge) as refusal:
        return Result(cell, targets(cell), plan=str(refusal))


def _require_equal(found: Array, expected: Array, whose: str) -> None:
    if found.dtype != object:
        found, expected = (x if x.dtype.kind == "u" else x.astype(np.uint64) for x in (found, expected))
    if not np.array_equal(found.ravel(), expected.ravel()):
        raise Mismatch(f"{whose} differs from mulacc's first result")


def _first_call(entry: Entry, clock: Clock) -> tuple[Measurement, Any]:
    """Also what the call returned. The pages of code that it touches are not counted as its memory."""
    ctypes.CDLL(None).malloc_trim(0)  # memory that was freed but kept would hide what the call takes
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, start = status_bytes("RssAnon"), clock()
    returned = entry.multiply()
    first = clock() - start
    peak = status_bytes("VmHWM") - status_bytes("RssFile") - status_bytes("RssShmem")
    return Measurement(first, first, max(0, peak - before - entry.allocates)), returned


def _contest(cell: Cell, peers: Sequence[str], method: Method) -> Result:
    operands = work.make(cell)
    mine = work.ours(operands, method.options)
    ours, metrics = _first_call(mine, method.clock)
    expected, result = mine.result(), Result(cell, targets(cell), metrics.plan, ours)
    later = [(mine, ours)] if ours.seconds < SLOW else []

    for name, entry in [*((name, PEERS[name].enter(operands)) for name in peers), *_yardsticks(cell)]:
        theirs, _ = _first_call(entry, method.clock)
        if name in peers:
            _require_equal(entry.result(), expected, f"{name}'s result")
        result.rivals[name] = theirs
        if theirs.seconds < SLOW or name in (result.fastest, *result.targets) or _is_close(result, name):
            later.append((entry, theirs))

    # Three rounds, or fewer where one takes seconds.
    rounds = max(1, min(3, int(4 / sum([1e-3, *(found.seconds for _, found in later)]))))
    calls = [entry.multiply for entry, _ in later]
    times = in_turns(calls, rounds=rounds, budget=method.budget, clock=method.clock)
    for (_, found), best in zip(later, times, strict=True):
        found.seconds = min(found.seconds, best)

    # A repeated call may take another path than the first. With no peer, `verify` is the only check.
    if ours.seconds < SLOW / 10 or not peers:
        again = mine if peers else work.ours(operands, {**method.options, "verify": True})
        again.result()
        again.multiply()
        _require_equal(again.result(), expected, "a later result")
    return result


def _is_close(result: Result, name: str) -> bool:
    """A first call can be three times slower than the later ones."""
    return result.rivals[name].seconds < 3 * result.rivals[result.fastest].seconds


def _yardsticks(cell: Cell) -> list[tuple[str, Entry]]:
    others = {
        GOLDILOCKS: dataclasses.replace(cell, ring="goldilocks"),
        TENTH: dataclasses.replace(cell, size=cell.size // 10),
        WHOLE: dataclasses.replace(cell, kind="polynomial"),
    }
    return [(name, work.ours(work.make(others[name]), {})) for name in targets(cell) if name in others]


def _new_shapes(cell: Cell, method: Method) -> Result:
    """The median first call at a shape, and the median later one, once the ring itself is warm."""
    warm = work.ours(work.make(cell), method.options)
    metrics: Any = [warm.multiply() for _ in range(10)][-1]
    works = [work.make(cell, longer) for longer in range(1, NEW_SHAPES + 1)]
    entries = [work.ours(each, method.options) for each in works]
    firsts = [seconds(entry.multiply, method.clock) for entry in entries]
    for each, entry in zip(works, entries, strict=True):
        oracle = WHEEL.enter(each)
        oracle.multiply()
        _require_equal(oracle.result(), entry.result(), "python-flint's result")
    laters = [min(seconds(entry.multiply, method.clock) for _ in range(20)) for entry in entries]
    first, repeated = statistics.median(firsts), statistics.median(laters) + NEW_SHAPE_ALLOWANCE
    rivals = {REPEATED: Measurement(repeated, repeated)}
    return Result(cell, targets(cell), metrics.plan, Measurement(first, first), rivals)
