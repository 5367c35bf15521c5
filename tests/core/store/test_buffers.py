import sqlite3
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

from mulacc.errors import Cancelled, InvalidRequest, ShapeMismatch, TooLarge
from mulacc.fields import parse_field
from mulacc.store import (
    Condition,
    DirectoryUnusable,
    Limits,
    NoSpace,
    NotFound,
    PreconditionFailed,
    Store,
    VersionConflict,
    View,
)
from tests.core.store.products import FIELD, accumulate, files, get, put, stock


@pytest.mark.parametrize(
    ("spelling", "dtype", "limbs"),
    [
        ("2", "uint8", ()),
        ("Z/256", "uint8", ()),
        ("257", "uint16", ()),
        ("Z/2^32", "uint32", ()),
        ("goldilocks", "uint64", ()),
        ("aes", "uint8", ()),
        ("bn254", "uint64", (4,)),
    ],
)
def test_a_buffer_is_a_plain_npy_file_that_outlives_the_store(tmp_path, spelling, dtype, limbs):
    field = parse_field(spelling)
    values = field.random(np.random.default_rng(1), (3, 5))
    with Store(tmp_path) as store:
        buffer, created = put(store, "A", values, field)
    assert (created, buffer.version, buffer.shape, buffer.bytes) == (True, 1, (3, 5), values.nbytes)
    mapped = np.load(tmp_path / buffer.file, mmap_mode="r")
    assert (mapped.dtype, mapped.shape) == (dtype, (3, 5, *limbs))
    assert np.array_equal(mapped, values)
    with Store(tmp_path) as store:
        assert store.describe("A") == buffer
        assert np.array_equal(get(store, "A", transpose=True, cols=(1, 4)), values[:, 1:4].swapaxes(0, 1))


def test_integers_have_the_limbs_that_they_are_given(store):
    with store.draft("Z", parse_field("Z"), (4,), 3) as draft:
        draft.fill_random(1)
        assert draft.commit()[0].bytes == 4 * 3 * 8
    assert len(np.unique(get(store, "Z"))) == 12
    with pytest.raises(InvalidRequest, match="only over Z"):
        store.draft("A", FIELD, (4,), 3)


@pytest.mark.parametrize("shape", [(0,), (0, 3), (3, 0), (2, 70000)])
def test_a_seed_fixes_the_random_values(store, shape):
    for name, seed in (("A", 1), ("B", 1), ("C", 2)):
        with store.draft(name, FIELD, shape) as draft:
            draft.fill_random(seed)
            draft.commit()
    a, b, c = (get(store, name) for name in "ABC")
    assert a.shape == shape
    assert np.array_equal(a, b)
    assert a.size == 0 or (a.max() < FIELD.order and (a == c).mean() < 0.001)


def test_replace_delete_and_list(store, tmp_path):
    values = stock(store)
    buffer, created = put(store, "A", values["B"][0])
    assert (created, buffer.version, buffer.shape) == (False, 2, (6,))
    store.delete("B")
    with pytest.raises(NotFound, match="'B'"):
        store.delete("B")
    assert [each.name for each in store.page(limit=1) + store.page(after="A")] == ["A", "C"]
    assert (files(tmp_path), store.usage().buffers) == (["A", "C"], 2)


def test_an_abandoned_draft_leaves_the_old_buffer(store, tmp_path):
    values, usage = stock(store), store.usage()
    with store.draft("A", FIELD, (100, 100)) as draft:
        draft.array[:50] = 1
        with pytest.raises(Cancelled):
            draft.fill_random(1, SimpleNamespace(cancelled=True))
        assert store.usage().bytes > usage.bytes + 20000
    assert np.array_equal(get(store, "A"), values["A"])
    assert (files(tmp_path), store.usage()) == (["A", "B", "C"], usage)


@pytest.mark.parametrize("name", ["", "..", "../A", "A/B", ".A", "A\n", "A\0", "Ä", "A" * 129])
def test_names_are_plain(store, name):
    for call in (store.describe, store.delete, lambda name: store.draft(name, FIELD, (1,))):
        with pytest.raises(InvalidRequest, match="name must match"):
            call(name)


@pytest.mark.parametrize(
    ("condition", "holds"),
    [
        (Condition(if_match='"1"'), True),
        (Condition(if_match='"7", "1"'), True),
        (Condition(if_match="*"), True),
        (Condition(if_match='"11"'), False),
        (Condition(if_match=""), False),
        (Condition(if_none_match="*"), False),
        (Condition(if_none_match='"2"'), True),
    ],
)
def test_conditions(store, condition, holds):
    values = stock(store)
    for change in (
        lambda: accumulate(store, condition=condition),
        lambda: put(store, "A", values["B"], condition=condition),
        lambda: store.delete("B", condition=condition),
    ):
        if holds:
            change()
        else:
            with pytest.raises(PreconditionFailed):
                change()
    assert [each.version for each in store.page()] == ([2, 2] if holds else [1, 1, 1])


def test_a_tag_outlives_a_restart_but_not_its_buffer(tmp_path):
    with Store(tmp_path) as store:
        stock(store)
        tags = {name: store.describe(name).tag() for name in "AC"}
        store.delete("C")
    with Store(tmp_path) as store:
        assert put(store, "C", get(store, "A"))[0].version == 1
        with pytest.raises(PreconditionFailed):
            accumulate(store, condition=Condition(if_match=f'"{tags["C"]}"'))
        with pytest.raises(VersionConflict):
            get(store, "C", if_version=tags["C"])
        assert np.array_equal(get(store, "A", if_version=tags["A"]), get(store, "C"))


def test_a_buffer_keeps_its_tag_when_it_leaves_its_file_to_a_download(store, monkeypatch):
    monkeypatch.setattr("mulacc.store.directory.DOWNLOAD_GRACE_SECONDS", 0)
    values = stock(store)
    first = put(store, "A.0123456789abcdef", values["A"])[0]
    assert first.origin != "0123456789abcdef"
    operands = {"c": View("C"), "a": View(first.name, if_version=first.tag()), "b": View("B")}
    for _ in range(2):
        condition = Condition(if_match=store.describe("C").tag())
        with store.read(View(first.name)), store.read(View("C")):
            accumulate(store, operands, borrow=True, condition=condition)
        moved = store.describe(first.name)
        assert (moved.tag(), moved.file != first.file) == (first.tag(), True)


def test_a_condition_is_checked_again_at_the_commit(store):
    with store.draft("A", FIELD, (2,), condition=Condition(if_none_match="*")) as draft:
        values = stock(store)
        with pytest.raises(PreconditionFailed):
            draft.commit()
    assert np.array_equal(get(store, "A"), values["A"])


@pytest.mark.parametrize("view", [{"rows": (0, 7)}, {"cols": (-1, 2)}, {"rows": (3, 2)}, {"slice": (0, 1)}])
def test_a_view_must_fit(store, view):
    stock(store)
    with pytest.raises(ShapeMismatch, match=next(iter(view))):
        store.read(View("A", **view))


def test_limits_are_named(tmp_path):
    with Store(tmp_path, Limits(max_buffer_bytes=1 << 20, max_disk_bytes=1 << 20)) as store:
        for shape in ((1 << 19) + 1,), (10**18, 0), (10**3000, 10**3000):
            with pytest.raises(TooLarge, match="MULACC_MAX_BUFFER_BYTES"):
                store.draft("A", FIELD, shape)
        values = stock(store, 360)
        with pytest.raises(NoSpace, match="MULACC_MAX_DISK_BYTES"):
            accumulate(store)
        assert np.array_equal(get(store, "C"), values["C"])
        accumulate(store, durability="none")


def test_a_directory_has_one_owner(tmp_path):
    with Store(tmp_path), pytest.raises(DirectoryUnusable, match="already in use"):
        Store(tmp_path)
    Store(tmp_path).close()


def test_files_that_it_cannot_account_for_are_left_alone(tmp_path):
    with Store(tmp_path) as store:
        stock(store)
    (tmp_path / "buffers/mine.npy").touch()
    Store(tmp_path).close()
    with closing(sqlite3.connect(tmp_path / "catalogue.sqlite")) as connection:
        connection.execute("PRAGMA user_version = 4")
    with pytest.raises(DirectoryUnusable, match="storage format 4"):
        Store(tmp_path)
    (tmp_path / "catalogue.sqlite").write_bytes(b"not a database" * 100)
    with pytest.raises(DirectoryUnusable, match="not a database"):
        Store(tmp_path)
    (tmp_path / "catalogue.sqlite").unlink()
    with pytest.raises(DirectoryUnusable, match="no catalogue"):
        Store(tmp_path)
    assert files(tmp_path) == ["A", "B", "C", "mine"]
