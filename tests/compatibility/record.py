"""Writes released/stored.tar.xz. With 5c736de on PYTHONPATH: python -m tests.compatibility.record

It uses that version's internal modules to die in the middle of a change, so no later one need run it.
"""

import multiprocessing
import os
import tarfile
import tempfile
from pathlib import Path

import numpy as np

from tests.support.serving import running

RELEASED = Path(__file__).with_name("released")
M = [[(7 * i + 3 * j * j + 1) % 101 for j in range(4)] for i in range(4)]
BUFFERS = {
    "bits": ("GF(2)", [1, 0, 1, 1]),
    "bytes": ("GF(2^8)", [[255, 2], [3, 0]]),
    "extension": ("GF(7^3)", [342, 7, 1]),
    "words": ("Z/2^64", [2**64 - 1, 2]),
    "wide": ("GF(2^127-1)", [[2**126, 1], [2, 3]]),
    "integers": ("Z", [-(10**30), 5]),
    "batch.of-2": ("GF(65521)", [[[1, 2]], [[3, 65520]]]),
    **dict.fromkeys(("A", "B", "C", "dirty", "keyed"), ("GF(101)", M)),
}
FORMULA = {"alpha": [[1, 0], [1, 1], [0, 1]], "beta": [[1, 0], [1, 1], [0, 1]]}
FORMULA["mu"] = [[1, 0, 0], [-1, 1, -1], [0, 0, 1]]
KEYED = {
    "content": b'{"a": {"buffer": "A"}, "b": {"buffer": "B"}, "c": {"buffer": "keyed"}}',
    "headers": {"Content-Type": "application/json", "Idempotency-Key": "once"},
}


def die_in_a_product(data, c, durability):
    from mulacc.fields import parse_field
    from mulacc.store import Store, View

    class Fatal:
        writes_inputs = True

        def __init__(self, arrays):
            self.arrays = arrays

        def run(self, _):
            for array in self.arrays.values():
                array[...] = 100
            os._exit(0)

    operands = {
        "c": View(c, rows=(1, 3), cols=(2, 4)),
        "a": View("A", rows=(0, 2)),
        "b": View("B", cols=(0, 2)),
    }
    Store(data).accumulate(parse_field(101), operands, Fatal, None, durability=durability)


def die_in_an_update(path):
    from mulacc.durability.file_update import update_file

    with update_file(path) as update:
        update.begin()
        update.array[:2] = 100
        os._exit(0)


def in_a_process(function, *arguments):
    process = multiprocessing.Process(target=function, args=arguments)
    process.start()
    process.join()
    assert process.exitcode == 0


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


def main(folder):
    with running(folder / "data", key_seconds=10**10) as server:
        for name, (field, values) in BUFFERS.items():
            server.http.put(f"/buffers/{name}", json={"field": field, "values": values}).raise_for_status()
        server.http.post("/formulas", json=FORMULA).raise_for_status()
        server.http.post("/matmul-acc", **KEYED).raise_for_status()
    in_a_process(die_in_a_product, folder / "data", "dirty", "none")
    in_a_process(die_in_a_product, folder / "data", "C", "journal")
    np.save(folder / "C.npy", np.array(M, np.int32, order="F"))
    in_a_process(die_in_an_update, folder / "C.npy")
    with tarfile.open(RELEASED / "stored.tar.xz", "w:xz") as archive:
        archive.add(folder, ".", filter=anonymous)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
