"""A parity-check matrix of DVB-S2's size times vectors over GF(2), beside SciPy's product of integers."""

import operator
from functools import partial

import numpy as np
import scipy.sparse

import mulacc
from benchmarks.harness import duration, in_turns, publish, table

ROWS, COLS, WEIGHT = 32400, 64800, 7
CASES = (
    ("csr", "uint8", ()),
    ("csr", "int64", ()),
    ("csc", "uint8", ()),
    ("coo", "uint8", ()),
    ("csr", "uint8", (32,)),
    ("csr", "uint8", (256,)),
)


def main() -> None:
    rng, rows = np.random.default_rng(0), []
    places = np.repeat(np.arange(ROWS), WEIGHT), rng.integers(COLS, size=ROWS * WEIGHT)
    checks = scipy.sparse.csr_array((np.ones(ROWS * WEIGHT, bool), np.array(places, np.int32)), (ROWS, COLS))
    for layout, dtype, columns in CASES:
        a, b = checks.astype(dtype).asformat(layout), rng.integers(2, size=(COLS, *columns)).astype(dtype)
        c = np.zeros((ROWS, *columns), dtype)
        calls = (
            partial(mulacc.matmul_acc, c, a, b, field=2, beta=0, threads=1),
            partial(operator.matmul, a, b),
        )
        ours, theirs = in_turns(calls)
        assert np.array_equal(c, a @ b % 2)
        rows.append(
            (
                layout.upper(),
                dtype,
                *(columns or (1,)),
                duration(ours),
                duration(theirs),
                f"{theirs / ours:.2f}",
            )
        )
    publish("sparse", table(("layout", "dtype", "vectors", "mulacc", "SciPy", "ratio"), rows))
