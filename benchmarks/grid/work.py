"""A cell's operands, and mulacc's call on them. Only the public interface is used, so any version can run."""

import math
import random
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

import mulacc
from benchmarks.grid.cells import Cell
from benchmarks.harness import Array, random_arrays
from benchmarks.peers.peer import SOLVING, Entry, Work
from mulacc.fields import Integers

BATCH_ELEMENTS = {"batch": 50_000 * 4 * 4, "negacyclic": 10_000 * 256}


def make(cell: Cell, longer: int = 0) -> Work:
    """`longer` adds to the columns or the length of b, to make another shape."""
    n, form, field = cell.size, cell.form, cell.field
    count = max(1, BATCH_ELEMENTS.get(form, 0) // (n * n if form == "batch" else n))
    by_form: dict[str, list[tuple[int, ...]]] = {
        "matrix": [(n, n + longer), (n, n), (n, n + longer)],
        "polynomial": [(2 * n - 1 + longer,), (n,), (n + longer,)],
        "remainder": [(n,)] * 3,
        "batch": [(count, n, n)] * 3,
        "negacyclic": [(count, n)] * 3,
        "parity": [(4, n), (4, 10), (10, n)],
        "toeplitz": [(n,), (2 * n - 1,), (n,)],
        "division": [(2 * n,), (2 * n,), (n,)],
        "solve": [(n,), (n, n), (n,)],
        **{name: [(n, n), (n, n), (0,)] for name in ("rank", "inv", "rref")},
    }
    c, *shapes = by_form[form]
    if cell.kind == "power":
        a = field.from_ints((math.comb(n, k) * 10 ** (n - k) for k in range(n + 1)), (n + 1,))
        return Work(form, field, a, a, (2 * n + 1,))
    a, b = random_arrays(field, *shapes) if field.order else _integers(cell.entry_bits, shapes)
    if cell.kind == "read-only":
        a.flags.writeable = b.flags.writeable = False
    if form == "division":
        b[-1] = b[-1] or 1
    divisor = None
    if form == "negacyclic":
        divisor = [1, *[0] * (n - 1), 1]
    elif form == "remainder":
        divisor = [*field.to_ints(field.random(np.random.default_rng(1), (n,))), 1]
    return Work(form, field, a, a if cell.kind == "square" else b, c, divisor)


def _integers(bits: int, shapes: list[tuple[int, ...]]) -> list[Array]:
    """Of either sign: machine integers where they fit, and otherwise Python's."""
    if bits < 64:
        rng = np.random.default_rng(0)
        return [rng.integers(1 - (1 << bits), 1 << bits, size=shape) for shape in shapes]
    draw = partial(random.Random(0).randrange, 1 - (1 << bits), 1 << bits)
    return [np.array([draw() for _ in np.ndindex(shape)], object).reshape(shape) for shape in shapes]


def _accumulator(work: Work) -> Array:
    """Zeros that are already resident. Over Z they are the narrowest that hold a million such products."""
    if work.field.order or work.a.dtype == object:
        c = work.field.zeros(work.shape)
    else:
        limbs = Integers.limbs_for(len(work.a) * int(abs(work.a).max()) * int(abs(work.b).max()) << 20)
        c = np.zeros(work.shape, np.int64) if limbs == 1 else Integers.with_limbs(limbs).zeros(work.shape)
    c.fill(0)
    return c


def ours(work: Work, options: Mapping[str, Any]) -> Entry:
    """`multiply` returns the metrics. `result` takes what has accumulated, and leaves zeros."""
    keys = {"field": work.field, "threads": 1, **options}
    if work.form in SOLVING:
        return _solving(work, keys)
    c = _accumulator(work)
    if work.divisor:
        keys["modulo"] = f"x^{work.shape[-1]}+1" if work.form == "negacyclic" else work.divisor
    verbs = {"toeplitz": "toeplitz", **dict.fromkeys(("matrix", "batch", "parity"), "matmul")}
    verb = getattr(mulacc, f"{verbs.get(work.form, 'polymul')}_acc")

    def result() -> Array:
        taken = c.copy() if work.field.order else np.array(work.field.to_ints(c), object)
        c.fill(0)
        return taken

    return Entry(partial(verb, c, work.a, work.b, **keys), result)


def _solving(work: Work, keys: Mapping[str, Any]) -> Entry:
    """Each call copies the operands and overwrites the copies, as the peers' do."""
    verb = mulacc.polydivmod if work.form == "division" else getattr(mulacc.linalg, work.form)
    given = [work.a, work.b][: 1 + bool(work.b.size)]
    copies, found = [x.copy() for x in given], list[Any]([None])

    def call() -> Any:
        for copy, x in zip(copies, given, strict=True):
            copy[...] = x
        found[0], metrics = verb(*copies, overwrite=True, metrics=True, **keys)
        return metrics

    return Entry(call, lambda: np.array(copies[0] if work.form == "division" else found[0]))
