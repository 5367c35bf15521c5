import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

from mulacc.durability import journal
from mulacc.errors import Cancelled, InvalidField, InvalidRequest, InvalidValue
from mulacc.fields import parse_field
from mulacc.store import (
    Busy,
    Change,
    DirtyBuffer,
    Key,
    Limits,
    NotFound,
    Store,
    VersionConflict,
    View,
    directory,
)
from tests.core.store.products import ABC, FIELD, accumulate, expected, files, get, put, stock


def raising(error):
    def midway(*_):
        raise error

    return midway


def assert_holds(store, values):
    for name, array in values.items():
        assert np.array_equal(get(store, name), array), name


@pytest.mark.parametrize(
    ("borrow", "durability", "journal_bytes"),
    [(False, "journal", 72), (True, "journal", 216), (False, "none", 0), (True, "none", 144)],
)
def test_the_journal_holds_what_is_written(store, tmp_path, borrow, durability, journal_bytes):
    values = stock(store)
    assert accumulate(store, borrow=borrow, durability=durability).answer == b"%d 2" % journal_bytes
    assert_holds(store, values | {"C": expected(values["C"], values["A"], values["B"])})
    assert [each.version for each in store.page()] == [1, 1, 2]
    assert files(tmp_path) == ["A", "B", "C"]


@pytest.mark.parametrize("piece_bytes", [2, 6, 20, 1 << 20])
def test_a_failure_restores_views(store, monkeypatch, piece_bytes):
    monkeypatch.setattr(journal, "PIECE_BYTES", piece_bytes)
    values = stock(store)
    views = {
        "c": View("C", (1, 4), (1, 6)),
        "a": View("A", (2, 4), (0, 3), transpose=True),
        "b": View("B", (0, 2), (1, 6)),
    }
    with pytest.raises(Cancelled):
        accumulate(store, views, True, raising(Cancelled()))
    assert_holds(store, values)
    assert store.describe("C").version == 1


def test_borrowed_inputs_are_journalled_for_an_inline_c(store):
    values = stock(store)
    with pytest.raises(KeyboardInterrupt):
        accumulate(store, ABC | {"c": values["C"].copy()}, True, raising(KeyboardInterrupt()))
    assert_holds(store, values)


def test_without_a_journal_a_failure_leaves_c_dirty_until_it_is_replaced(store):
    values = stock(store)
    with pytest.raises(Cancelled):
        accumulate(store, ABC, True, raising(Cancelled()), durability="none")
    assert store.describe("C").state == "dirty"
    with pytest.raises(DirtyBuffer):
        get(store, "C")
    with pytest.raises(DirtyBuffer):
        accumulate(store)
    with pytest.raises(DirtyBuffer):
        accumulate(store, ABC | {"c": View("A"), "a": View("C")})
    put(store, "C", values["C"])
    assert_holds(store, values)


def test_a_refusal_leaves_c_clean(store):
    values = stock(store)
    refusing = SimpleNamespace(writes_inputs=False, run=raising(InvalidValue("too wide")))
    with pytest.raises(InvalidValue):
        store.accumulate(Change(FIELD, ABC, lambda _: refusing, None, durability="none"))
    assert_holds(store, values)


@pytest.mark.parametrize(
    ("operand", "error", "pointer"),
    [
        (View("D"), NotFound, "/b/buffer"),
        (View("other"), InvalidField, "/b/buffer"),
        (View("B", if_version=2), VersionConflict, "/b/if_version"),
    ],
)
def test_refusals_point_at_the_operand(store, operand, error, pointer):
    stock(store)
    put(store, "other", np.zeros((6, 6), int), parse_field(17))
    with pytest.raises(error) as raised:
        accumulate(store, ABC | {"b": operand})
    assert raised.value.pointer == pointer


def test_a_key_is_applied_once_by_any_number_of_threads_and_restarts(tmp_path):
    key = Key("k", b"request")
    with Store(tmp_path) as store, ThreadPoolExecutor(8) as pool:
        values = stock(store)
        outcomes = list(pool.map(lambda _: accumulate(store, key=key), range(8)))
    with Store(tmp_path) as store:
        outcomes.append(accumulate(store, key=key))
        with pytest.raises(InvalidRequest, match="different request"):
            accumulate(store, key=Key("k", b"another"))
        assert_holds(store, {"C": expected(values["C"], values["A"], values["B"])})
    assert (
        sorted((each.replayed, each.answer) for each in outcomes)
        == [(False, b"72 2")] + [(True, b"72 2")] * 8
    )


def test_a_key_expires_and_gives_back_its_room(tmp_path, monkeypatch):
    with Store(tmp_path, Limits(key_seconds=100)) as store:
        stock(store)
        usage, now = store.usage(), time.time()
        for number in range(40):
            accumulate(store, key=Key(f"{number:0200}", b""))
        assert store.usage().bytes > usage.bytes
        monkeypatch.setattr(time, "time", lambda: now + 1000)
        assert not accumulate(store, key=Key(f"{0:0200}", b"another")).replayed
        assert store.usage() == usage


def test_products_that_only_read_their_inputs_run_side_by_side(store):
    values = stock(store)
    put(store, "D", values["C"])
    meeting = threading.Barrier(2, timeout=120)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda name: accumulate(store, ABC | {"c": View(name)}, midway=meeting.wait), "CD"))
    assert_holds(store, dict.fromkeys("CD", expected(values["C"], values["A"], values["B"])))


def test_nobody_sees_a_borrowed_input(tmp_path):
    def midway():
        with pytest.raises(Busy, match="MULACC_LOCK_WAIT_SECONDS"):
            get(store, "A")
        inline = ABC | {"c": values["C"]}
        with pytest.raises(Busy):
            accumulate(store, inline)
        with pytest.raises(Busy):
            store.delete("B")
        with pytest.raises(Cancelled):
            accumulate(store, inline, patient=True, control=SimpleNamespace(cancelled=True))
        store.preview(lambda mapped: shapes.update(mapped.operands(FIELD, ABC)[0]))
        assert store.describe("C").version == 1

    with Store(tmp_path, Limits(lock_wait_seconds=0)) as store:
        values, shapes, calls = stock(store), {}, []
        accumulate(store, borrow=True, midway=midway, starting=lambda _: calls.append(midway()))
        assert (set(shapes), len(calls)) == (set("abc"), 1)


def test_a_stalled_download_holds_nobody_up_and_keeps_its_version(store, tmp_path, monkeypatch):
    monkeypatch.setattr(directory, "DOWNLOAD_GRACE_SECONDS", 0.01)
    values, usage = stock(store), store.usage()
    snapshots = {name: store.read(View(name)) for name in "ABC"}

    def unchanged():
        assert all(np.array_equal(snapshots[name].array, values[name]) for name in "ABC")

    accumulate(store, borrow=True, midway=unchanged)
    unchanged()
    assert files(tmp_path) == ["A", "A", "B", "B", "C", "C"]
    snapshots.clear()  # To forget one closes it.
    assert (files(tmp_path), store.usage()) == (["A", "B", "C"], usage)
    assert_holds(store, values | {"C": expected(values["C"], values["A"], values["B"])})


def test_concurrent_products_give_the_result_of_a_serial_order(store):
    values, order = stock(store), []

    def work(seed):
        rng = np.random.default_rng(seed)
        for _ in range(8):
            names = rng.permutation(list("ABC")).tolist()
            views = dict(zip("cab", map(View, names), strict=True))
            accumulate(store, views, bool(rng.integers(2)), lambda names=names: order.append(names))
            with store.read(View(names[1])) as snapshot:
                seen.append((names[1], snapshot.buffer.version, snapshot.array.tolist()))

    seen = []
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(work, range(6)))
    history = {name: [array] for name, array in values.items()}
    for names in order:
        history[names[0]].append(expected(*(history[name][-1] for name in names)))
    assert len(order) == 48
    assert_holds(store, {name: versions[-1] for name, versions in history.items()})
    assert all(history[name][version - 1].tolist() == content for name, version, content in seen)
