"""Private retrieval: a database of bytes times queries of words, over Z/2^32."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import mulacc
from benchmarks.harness import Array, Call
from benchmarks.loops import Bound, Race

SIDE = 16384
# For so many queries: the target, and YPIR's time in yardsticks.
TARGETS = {1: (1.0, 3.6), 8: (1.5, 28)}


def _answering(database: Array, queries: Array) -> Call:
    """Some rows are checked against NumPy, whose products of `uint32` wrap round."""
    answers = np.zeros(queries.shape, np.uint32)
    call = partial(mulacc.matmul_acc, answers, database, queries, field="Z/2^32", reduce=True, threads=1)
    call()
    if not np.array_equal(answers[::1021], database[::1021].astype(np.uint32) @ queries):
        raise AssertionError(f"a database of {database.dtype} gave a wrong answer")
    return call


def loops() -> Iterator[Race | Bound]:
    rng = np.random.default_rng(0)
    database = rng.integers(2**64, size=(SIDE, SIDE // 8), dtype=np.uint64).view(np.uint8)
    queries = {count: rng.integers(2**32, size=(SIDE, count), dtype=np.uint32) for count in TARGETS}
    for count, (target, yardsticks) in TARGETS.items():
        work = f"{SIDE}² bytes times {count} vector{'s' * (count > 1)} over Z/2^32"
        yield Race(work, _answering(database, queries[count]), target, "YPIR", yardsticks)
    signed, plain = (_answering(x, queries[1]) for x in (database.view(np.int8), database))
    yield Bound(
        f"{SIDE}² signed bytes times 1 vector, with `reduce=True`", signed, 1.2, "unsigned bytes", plain
    )
