"""Buffers for the store's tests, and a product whose every move they control."""

import numpy as np

from mulacc.fields import parse_field
from mulacc.files.lazy import with_zeros
from mulacc.metrics import Memory, Metrics, Operations
from mulacc.store import Change, SparseView, View
from tests.support.oracles import Oracle

P = 65521
FIELD = parse_field(P)
ABC = {"c": View("C"), "a": View("A"), "b": View("B")}


class Scripted:
    """c += a·b, in two halves. One that borrows has its inputs mixed at the time that it calls `midway`."""

    cost = 0.0

    def __init__(self, arrays, borrow=False, midway=lambda: None):
        self.arrays, self.writes_inputs, self.midway = arrays, borrow, midway

    def run(self, control=None):
        c, a, b = (self.arrays[role] for role in "cab")
        result = expected(c, a, b)
        c[: len(c) // 2] = result[: len(c) // 2]
        self.mix(a, b)
        self.midway()
        self.mix(a, b)
        c[len(c) // 2 :] = result[len(c) // 2 :]
        return Metrics("scripted", "", 1, 0.0, False, Operations(0, 0, 0, 0), Memory(0, 0, 0, 0))

    def mix(self, *inputs):
        for array in inputs if self.writes_inputs else ():
            array ^= 1


def expected(c, a, b):
    return np.array(Oracle(FIELD).expected("matmul", c, a, b), c.dtype)


def put(store, name, values, field=FIELD, **options):
    with store.draft(name, field, field.shape_of(values), **options) as draft:
        draft.array[...] = values
        return draft.commit()


def get(store, name, **view):
    with store.read(View(name, **view)) as snapshot:
        array = snapshot.array
        return np.asarray(with_zeros(array.matrix())) if isinstance(array, SparseView) else array.copy()


def stock(store, n=6):
    """Random buffers A, B and C. Gives their values."""
    rng = np.random.default_rng(n)
    values = {name: FIELD.random(rng, (n, n)) for name in "ABC"}
    for name, array in values.items():
        put(store, name, array)
    return values


def accumulate(store, operands=ABC, borrow=False, midway=lambda: None, **options):
    """The answer is the journal's size, and c's new version."""
    return store.accumulate(change(operands, borrow, midway, **options))


def change(operands=ABC, borrow=False, midway=lambda: None, **options):
    return Change(
        FIELD,
        operands,
        lambda arrays: Scripted(arrays, borrow, midway),
        lambda metrics, new: f"{metrics.memory.journal_bytes} {new[0].version if new else None}".encode(),
        **options,
    )


def files(root):
    """The names of the buffers' files and the journals, without their random parts."""
    return sorted(path.name.split(".")[0] for path in root.glob("*/*"))
