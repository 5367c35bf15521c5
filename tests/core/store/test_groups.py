"""Small changes that share a commit, and backups taken while products run."""

import io
import threading

import numpy as np
import pytest

from mulacc import InvalidRequest, InvalidValue
from mulacc.durability import disk
from mulacc.store import Key, Locked, Store, View, redo
from mulacc.store import store as operations
from mulacc.store.backup import unpack
from tests.core.store.products import ABC, FIELD, accumulate, change, expected, get, put, stock


def test_a_group_is_as_its_changes_one_by_one(store, rng, monkeypatch):
    values, commits, commit = stock(store), [], disk.commit
    monkeypatch.setattr(disk, "commit", lambda connection: commits.append(commit(connection)))
    with store.group() as group:
        for _ in range(40):
            names, corners = rng.permutation(list("ABC")), rng.integers(4, size=(3, 2)).tolist()
            views = [
                View(x, (i, i + 3), (j, j + 3), transpose=i < j)
                for x, (i, j) in zip(names, corners, strict=True)
            ]
            assert group.add(change(dict(zip("cab", views, strict=True))))
            c, a, b = (view.of(values[view.name], (view.rows, view.cols)) for view in views)
            c[...] = expected(c, a, b)
    assert len(commits) == 1
    assert sum(buffer.version for buffer in store.page()) == 43
    assert all(np.array_equal(get(store, name), values[name]) for name in "ABC")


def test_a_key_counts_once_within_a_group(store):
    stock(store)
    with store.group() as group:
        first, second = (group.add(change(key=Key("k", "same"))) for _ in range(2))
        with pytest.raises(InvalidRequest, match="different request"):
            group.add(change(key=Key("k", "other")))
    assert second.replayed and second.tag == first.tag == store.recall(Key("k", "same")).tag
    assert store.describe("C").version == 2


def test_what_a_group_leaves_to_others(store):
    values = stock(store)
    put(store, "L", FIELD.zeros((200, 200)))
    with store.group() as group:
        assert group.add(change(borrow=True)) is None
        assert group.add(change(dict.fromkeys("cab", View("L")))) is None
        assert group.add(change({**ABC, "a": View("C", rows=(0, 2))})) is None
    with store.read(View("C")), store.group() as group, pytest.raises(Locked):
        group.add(change())

    def meanwhile():
        with store.group() as group, pytest.raises(Locked):
            group.add(change())

    accumulate(store, midway=meanwhile)
    assert np.array_equal(get(store, "C"), expected(values["C"], values["A"], values["B"]))


def test_the_catalogue_does_not_grow_with_small_updates(tmp_path, monkeypatch):
    assert redo.MOST_REGIONS > 3
    monkeypatch.setattr(operations, "MOST_REGIONS", 3)
    with Store(tmp_path) as store:
        stock(store)
        for row in range(6):
            with store.group() as group:
                group.add(change({**ABC, "c": View("C", (row, row + 1)), "a": View("A", (0, 1))}))
        assert len(store._directory.catalogue.redo()) == 2
        last = get(store, "C")
    assert np.array_equal(np.load(next(tmp_path.glob("buffers/C.*"))), last)


def restored(content, root):
    unpack(io.BytesIO(content), root)
    with Store(root) as store:
        return {buffer.name: (buffer.version, get(store, buffer.name).tolist()) for buffer in store.page()}


@pytest.mark.parametrize("read_at_once", [True, False])
def test_a_backup_is_of_its_moment(tmp_path, read_at_once):
    with Store(tmp_path / "live") as store:
        values, taken = stock(store), []

        def back_up():
            backup = store.backup(lambda: [("formulas/f-1.json", b"{}")])
            taken.extend([backup, b"".join(backup) if read_at_once else None])

        accumulate(store, borrow=True, midway=back_up, key=Key("k", "request"))
        accumulate(store, borrow=True)
        store.delete("A")
        content = taken[1] or b"".join(taken[0])
        assert len(content) == taken[0].size
        assert len([*tmp_path.glob("live/*/*")]) == 2
    assert restored(content, tmp_path / "copy") == {name: (1, x.tolist()) for name, x in values.items()}
    assert (tmp_path / "copy/formulas/f-1.json").read_bytes() == b"{}"
    with pytest.raises(InvalidValue, match="cut off"):
        unpack(io.BytesIO(content[:5000]), tmp_path / "part")
    with pytest.raises(InvalidRequest, match="no empty directory"):
        unpack(io.BytesIO(content), tmp_path / "copy")
    assert not (tmp_path / "part").exists()


def test_a_backup_waits_for_a_product_without_a_journal(tmp_path):
    with Store(tmp_path / "live") as store:
        values, contents = stock(store), []
        thread = threading.Thread(target=lambda: contents.append(b"".join(store.backup())))
        accumulate(store, midway=lambda: (thread.start(), thread.join(0.1)), durability="none")
        thread.join()
    new = expected(values["C"], values["A"], values["B"])
    assert restored(contents[0], tmp_path / "copy")["C"] == (2, new.tolist())


def test_only_unused_temporary_buffers_expire(store):
    names = [f"tmp-{digit * 32}-a" for digit in "012"]
    for name in (*names, "tmp-mine"):
        put(store, name, FIELD.zeros((1,)))
    assert store.expire(1000) == []
    with store.read(View(names[0])):
        assert store.expire(0, spared=[names[1]]) == [names[2]]
    assert store.expire(0) == names[:2]
    assert [buffer.name for buffer in store.page()] == ["tmp-mine"]
