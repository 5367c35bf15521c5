"""A directory or a backup that is not as it was written, and a disk with no block to spare."""

import io
import shutil
import sqlite3
import tarfile
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest

from mulacc import InvalidValue
from mulacc.durability import disk
from mulacc.store import DirectoryUnusable, DirtyBuffer, Key, Limits, NoSpace, Store, catalogue
from mulacc.store.backup import unpack
from tests.core.store.formats import lower_format
from tests.core.store.products import ABC, FIELD, accumulate, change, expected, files, get, put, stock


def seen(store):
    """Each buffer's values, or its state."""
    return {x.name: get(store, x.name).tolist() if x.state == "clean" else x.state for x in store.page()}


def lists(values):
    return {name: array.tolist() for name, array in values.items()}


@pytest.fixture
def killed(tmp_path):
    """A directory as a kill leaves it, with all three buffers mixed, and what they held."""

    def make(**options):
        with Store(tmp_path / "live") as store:
            values = stock(store)
            accumulate(
                store, ABC, True, lambda: shutil.copytree(tmp_path / "live", tmp_path / "left"), **options
            )
        return tmp_path / "left", values

    return make


@pytest.mark.parametrize("format", [2, catalogue.FORMAT])
@pytest.mark.parametrize("durability", ["journal", "none"])
def test_recovery_needs_no_block(killed, monkeypatch, durability, format):
    root, values = killed(durability=durability)
    lower_format(root, format)
    left = lists(values) | ({"C": "dirty"} if durability == "none" else {})

    def full(*_):
        raise NoSpace("full")

    with monkeypatch.context() as patch:
        patch.setattr(disk, "commit", full)
        with Store(root) as store:
            assert seen(store) == left
            store.delete("A")
            del left["A"]
        with Store(root) as store:  # The journal now has a part for a file that is gone.
            assert seen(store) == left
            assert unpack(io.BytesIO(b"".join(store.backup())), root.parent / "backup") == 2
            version = store.describe("C").version
            patch.undo()
            assert put(store, "C", values["B"])[0].version == version + 1
            assert files(root) == ["B", "C"]
    with Store(root) as store, Store(root.parent / "backup") as restored:
        assert (seen(store), seen(restored)) == (left | {"C": left["B"]}, left)


@pytest.mark.parametrize("lost", "ABC")
def test_the_others_are_rolled_back_without_a_file(killed, lost):
    root, values = killed()
    path = next(root.glob(f"buffers/{lost}.*"))
    path.rename(root / "aside")
    with Store(root) as store:
        assert seen(store) == lists(values) | {lost: "missing"}
    (root / "aside").rename(path)  # It is still mixed.
    with Store(root) as store:
        assert seen(store) == lists(values) | {lost: "dirty"}


def test_without_its_journal_a_product_leaves_its_buffers_dirty(killed):
    root, _ = killed()
    next(root.glob("journals/*")).unlink()
    with Store(root) as store:
        assert seen(store) == dict.fromkeys("ABC", "dirty")


def test_a_lost_file_with_small_updates(tmp_path):
    with Store(tmp_path / "live") as store:
        values = stock(store)
        with store.group() as group:
            group.add(change())
        root = shutil.copytree(tmp_path / "live", tmp_path / "left")
    next(root.glob("buffers/C.*")).unlink()
    with Store(root) as store:
        assert seen(store) == lists(values) | {"C": "missing"}
        put(store, "C", values["C"])
        accumulate(store)
        assert np.array_equal(get(store, "C"), expected(values["C"], values["A"], values["B"]))


@pytest.mark.parametrize("size", [None, 0, 150])
@pytest.mark.parametrize("first", ["read", "product", "backup"])
def test_a_file_that_is_lost_or_cut_while_the_store_is_open(tmp_path, first, size):
    with Store(tmp_path / "live") as store:
        values, path = stock(store), next(tmp_path.glob("live/buffers/A.*"))
        content = path.read_bytes()
        path.unlink() if size is None else path.write_bytes(content[:size])
        if first != "backup":
            with pytest.raises(DirtyBuffer, match="file of buffer 'A' is missing"):
                get(store, "A") if first == "read" else accumulate(store)
            assert store.describe("A").state == "missing"
        unpack(io.BytesIO(b"".join(store.backup())), tmp_path / "copy")
    with Store(tmp_path / "copy") as store:
        with pytest.raises(DirtyBuffer):
            get(store, "A")
        assert seen(store) == lists(values) | {"A": "missing"}
        store.delete("A")
    path.write_bytes(content)
    with Store(tmp_path / "live") as store:
        assert seen(store) == lists(values)


@pytest.fixture
def backup(tmp_path):
    """One that was taken in the middle of a product."""
    with Store(tmp_path / "live") as store:
        values, taken = stock(store), []
        put(store, "D", values["A"])
        others = [("formulas/f-1.json", b"{}")]
        accumulate(store, borrow=True, midway=lambda: taken.extend(store.backup(lambda: others)))
    return b"".join(taken), lists(values | {"D": values["A"]})


def flipped(content, at):
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


def test_a_changed_byte_in_any_member_is_refused_as_it_is_written(tmp_path, backup):
    members = tarfile.TarFile(fileobj=io.BytesIO(backup[0])).getmembers()
    assert len(members) == 8
    for member in members:
        for at in (member.offset, member.offset_data, member.offset_data + member.size - 1):
            with pytest.raises(InvalidValue, match=r"damaged|cut off"):
                unpack(io.BytesIO(flipped(backup[0], at)), tmp_path / "copy")
            assert not (tmp_path / "copy").exists()


@pytest.mark.parametrize("by_tar", [False, True])
@pytest.mark.parametrize(
    "file", ["buffers/C.*", "buffers/D.*", "formulas/*", "catalogue.sqlite", "SHA256SUMS"]
)
def test_a_changed_byte_is_found_when_the_backup_is_first_opened(tmp_path, backup, file, by_tar):
    (content, values), root = backup, tmp_path / "copy"
    if by_tar:
        tarfile.TarFile(fileobj=io.BytesIO(content)).extractall(root, filter="data")
    else:
        unpack(io.BytesIO(content), root)
    path = next(root.glob(file))
    path.write_bytes(flipped(path.read_bytes(), path.stat().st_size - 2))
    for _ in range(2):
        if "/" not in file:
            with pytest.raises(DirectoryUnusable, match=r"backup in .* is damaged"):
                Store(root)
            continue
        with Store(root) as store:
            assert seen(store) == values | ({file[8]: "missing"} if file.startswith("buffers") else {})
        assert not path.exists() and path.with_name(f"{path.name}.damaged").exists()


def test_a_backup_is_checked_only_once(tmp_path, backup):
    unpack(io.BytesIO(backup[0]), tmp_path / "copy")
    with Store(tmp_path / "copy") as store:
        assert seen(store) == backup[1]
        accumulate(store)
        changed = seen(store)
    with Store(tmp_path / "copy") as store:
        assert seen(store) == changed != backup[1]


@pytest.mark.parametrize("is_full", [False, True])
def test_the_catalogue_goes_through_a_file(tmp_path, monkeypatch, is_full):
    class Connection(sqlite3.Connection):
        serialize = None  # as in some builds of Python

    connect, key, answer = sqlite3.connect, Key("k", "request"), bytes(16 << 20)
    monkeypatch.setattr(sqlite3, "connect", lambda *x, **y: connect(*x, **y, factory=Connection))
    with Store(tmp_path / "live") as store, (tmp_path / "backup").open("w+b") as file:
        store._directory.catalogue.commit(
            catalogue.remember(key, catalogue.Outcome(answer, False, None), 1000)
        )
        with monkeypatch.context() as patch:
            patch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0 if is_full else 1 << 40))
            tracemalloc.start()
            file.writelines(store.backup())
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert peak < 4 << 20 and files(tmp_path / "live") == []
        file.seek(0)
        unpack(file, tmp_path / "copy")
    with Store(tmp_path / "copy") as store:
        assert store.recall(key).answer == answer


def test_a_quota_counts_narrow_and_sparse_buffers_as_they_are_stored(tmp_path):
    with Store(tmp_path, Limits(max_buffer_bytes=300_000, max_disk_bytes=400_000)) as store:
        store.draft("bytes", FIELD, (500, 500), dtype="uint8").commit()
        store.draft("code", FIELD, (10_000, 20_000), entries=5000).commit()
        assert 320_000 < store.usage().bytes < 400_000
        with pytest.raises(NoSpace, match="max_disk_bytes"):
            store.copy("bytes", "more")
