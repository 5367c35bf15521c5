"""A data directory that b14404c left in the middle of a product, and the backup that it took just then."""

import shutil

import numpy as np
import pytest

from mulacc.store import Key, Store, View
from mulacc.store.backup import unpack
from tests.compatibility.record import BUFFERS, RELEASED, M
from tests.compatibility.record_format_2 import CORNER, KEY


@pytest.mark.parametrize("way", ["data", "unpacked", "extracted"])
def test_it_opens_whole_and_takes_new_kinds_of_buffer(tmp_path, way):
    shutil.unpack_archive(RELEASED / "format-2.tar.xz", tmp_path)
    shutil.unpack_archive(tmp_path / "backup.tar", tmp_path / "extracted")
    with (tmp_path / "backup.tar").open("rb") as backup:
        assert unpack(backup, tmp_path / "unpacked") == len(BUFFERS)
    keyed = np.array(M)
    keyed[:1, :2] = CORNER
    expected = {name: (1, values) for name, (_, values) in BUFFERS.items()} | {"keyed": (2, keyed.tolist())}
    with (
        Store(tmp_path / way) as store,
        store.draft("new", store.describe("A").field, [2], dtype="int8") as draft,
    ):
        draft.array[...] = -1
        draft.commit()
    with Store(tmp_path / way) as store:
        found = {}
        for buffer in store.page():
            with store.read(View(buffer.name)) as snapshot:
                found[buffer.name] = buffer.version, buffer.field.to_ints(snapshot.array)
        assert found == expected | {"new": (1, [-1, -1])}
        assert store.recall(Key(*KEY)).answer == b"its answer"
