"""Writes released/format-2.tar.xz. With b14404c on PYTHONPATH: python -m tests.compatibility.record_format_2

It uses that version's store, to take a backup and then die in the middle of a product. No later one runs it.
"""

import os
import tarfile
import tempfile
from pathlib import Path
from types import SimpleNamespace

from tests.compatibility.record import BUFFERS, RELEASED, M, anonymous, in_a_process

KEY = "small", "its request"
CORNER = [[9, 8]]  # what a small update wrote at the start of the buffer "keyed"


def die_after_a_backup(folder):
    import numpy as np

    from mulacc.fields import Integers, parse_field
    from mulacc.store import Change, Key, Limits, Store, View

    store = Store(folder / "data", Limits(key_seconds=10**10))
    for name, (spec, values) in BUFFERS.items():
        field = Integers.with_limbs(2) if spec == "Z" else parse_field(spec)
        with store.draft(name, field, np.shape(values), field.limbs) as draft:
            draft.array[...] = field.reduce(np.array(values, object))
            draft.commit()

    def change(operands, run, borrows, **options):
        def prepare(arrays):
            return SimpleNamespace(cost=0, writes_inputs=borrows, run=lambda *_: run(arrays))

        return Change(parse_field(101), operands, prepare, lambda *_: b"its answer", **options)

    def update(arrays):
        arrays["c"][...] = CORNER
        return SimpleNamespace(memory=SimpleNamespace())

    def die(arrays):
        for array in arrays.values():
            array[...] = 100
        (folder / "backup.tar").write_bytes(b"".join(store.backup()))
        os._exit(0)

    with store.group() as group:
        assert group.add(change({"c": View("keyed", (0, 1), (0, 2))}, update, False, key=Key(*KEY)))
    np.load(next(folder.glob("data/buffers/keyed.*")), "r+")[...] = M  # as if it had not been synced
    store.accumulate(change({"c": View("C", (1, 3)), "a": View("A"), "b": View("B")}, die, True))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        in_a_process(die_after_a_backup, Path(scratch))
        with tarfile.open(RELEASED / "format-2.tar.xz", "w:xz") as archive:
            archive.add(scratch, ".", filter=anonymous)
