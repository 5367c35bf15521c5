"""Every write, sync, deletion and commit fails in turn, and the power is cut between any two."""

import itertools
import shutil
import tempfile
from contextlib import closing, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from mulacc import recover
from mulacc.durability import disk
from mulacc.durability.file_update import update_file
from mulacc.operands.sparse import Sparse
from mulacc.store import (
    Change,
    DirectoryUnusable,
    DirtyBuffer,
    Key,
    NoSpace,
    Plan,
    Store,
    Succession,
    View,
    Work,
    catalogue,
    directory,
)
from tests.core.store.formats import lower_format
from tests.core.store.power import FAULTS, Disk, lay
from tests.core.store.products import (
    ABC,
    FIELD,
    Scripted,
    accumulate,
    change,
    expected,
    files,
    get,
    put,
    stock,
)

KEY = Key("k", b"request")
SCHUR = {
    "c": View("C", rows=(2, 6), cols=(2, 6)),
    "a": View("C", rows=(2, 6), cols=(0, 2)),
    "b": View("C", rows=(0, 2), cols=(2, 6)),
}


@pytest.fixture
def fresh(monkeypatch):
    """New directories. The model decides what is durable, so they may be in memory."""
    monkeypatch.setattr(directory, "DOWNLOAD_GRACE_SECONDS", 0)
    monkeypatch.setattr(catalogue, "SPARE_BYTES", 4096)
    with tempfile.TemporaryDirectory(dir="/dev/shm" if Path("/dev/shm").is_dir() else None) as root:
        yield (Path(root) / str(number) for number in itertools.count())


def state(store):
    """All that a user can see."""
    seen = {"key": store.recall(KEY) is not None}
    for buffer in store.page():
        try:
            seen[buffer.name] = (buffer.version, get(store, buffer.name).tolist())
        except DirtyBuffer:
            seen[buffer.name] = "dirty"
    return seen


def recovered(image, fresh):
    root = lay(image, next(fresh))
    with Store(root) as store:
        seen = state(store)
    assert files(root) == sorted(set(seen) - {"key"})
    shutil.rmtree(root)
    return seen


def schur(values):
    c = values["C"].copy()
    c[2:, 2:] = expected(c[2:, 2:], c[2:, :2], c[:2, 2:])
    return {"C": c}


def during_a_download(store, midway):
    with store.read(View("C")):
        accumulate(store, midway=midway, key=KEY)


def in_a_group(store, midway):
    with store.group() as group:
        assert group.add(change(ABC, False, midway, key=KEY))


def overwritten(values):
    c = values["C"].copy()
    c[1:3] = values["A"][:2]
    return {"C": c}


def product(values):
    return {"C": expected(values["C"], values["A"], values["B"])}


def into(store, midway):
    """It borrows A and B."""
    c = get(store, "C")

    def prepare(arrays):
        return Succession(Scripted(arrays, True, midway), lambda: [(FIELD, c)])

    store.accumulate(Change(FIELD, ABC | {"c": c}, prepare, lambda *_: b"", into=("C",), key=KEY))


@dataclass(frozen=True)
class Steps(Work):
    """As /steps does it: C and B are written in place, and D is made."""

    midway: object

    def names(self):
        return {"A"}, {*"BCD"}

    def plan(self, update):
        arrays, regions = update.operands(FIELD, ABC)

        def finish():
            update.put("D", FIELD, arrays["c"])
            arrays["b"][...] = arrays["a"]

        written = [regions["b"], regions["c"]]
        return Plan(Scripted(arrays, False, self.midway), lambda *_: b"", written, "BC", finish=finish)


def narrow(store, _):
    with store.draft("C", FIELD, (6, 6), dtype="uint8") as draft:
        draft.array[...] = get(store, "A") % 256
        draft.commit(KEY)


def sparse(store, _):
    with store.draft("C", FIELD, (6, 6), entries=6) as draft:
        draft.fill_sparse(Sparse.of_entries((6, 6), np.arange(6), np.arange(6), get(store, "A")[0]))
        draft.commit(KEY)


# What each does to the store, and the buffers that it changes. None is a deleted one.
CHANGES = {
    "product": (lambda store, midway: accumulate(store, ABC, True, midway, key=KEY), product),
    "schur": (
        lambda store, midway: accumulate(store, SCHUR, True, midway, key=KEY, durability="none"),
        schur,
    ),
    "unjournalled": (
        lambda store, midway: accumulate(store, ABC, True, midway, key=KEY, durability="none"),
        product,
    ),
    "download": (during_a_download, product),
    "into": (into, product),
    "steps": (
        lambda store, midway: store.accumulate(Steps(midway, key=KEY)),
        lambda x: product(x) | {"B": x["A"], "D": product(x)["C"]},
    ),
    "replace": (lambda store, _: put(store, "C", get(store, "A")), lambda x: {"C": x["A"]}),
    "narrow": (narrow, lambda x: {"C": x["A"] % 256}),
    "sparse": (sparse, lambda x: {"C": np.diag(x["A"][0])}),
    "group": (in_a_group, product),
    "overwrite": (
        lambda store, _: store.overwrite(FIELD, View("C", rows=(1, 3)), get(store, "A")[:2], key=KEY),
        overwritten,
    ),
    "copy": (lambda store, _: store.copy("A", "C", key=KEY), lambda x: {"C": x["A"]}),
    "move": (lambda store, _: store.copy("A", "C", move=True, key=KEY), lambda x: {"C": x["A"], "A": None}),
    "delete": (lambda store, _: store.delete("C"), lambda _: {"C": None}),
}


class Trial:
    """One change, on copies of one directory."""

    def __init__(self, name, fresh):
        self.fresh, self.origin = fresh, next(fresh)
        self.change, result = CHANGES[name]
        with Store(self.origin) as store:
            values = stock(store)
            old = state(store)
        self.new = old | {"key": name not in ("replace", "delete")}
        for buffer, array in result(values).items():
            if array is None:
                del self.new[buffer]
            else:
                self.new[buffer] = 1 + (buffer in old), array.tolist()
        self.undone = [old, old | {"C": "dirty"}] if name == "unjournalled" else [old]

    def run(self, step=None, fault=None):
        """Gives the disk, and what a crash may leave once the change has returned or raised."""
        root = shutil.copytree(self.origin, next(self.fresh))
        model = Disk(root, step, fault)
        with Store(root) as store, model.installed():
            try:
                self.change(store, lambda: model.images.update(model.crash()))
                allowed = [self.new]
            except (OSError, NoSpace):
                assert step is not None
                allowed = self.undone
            last, steps = model.crash(), list(model.steps)
            model.step = None  # The disk works again, and so must the store, without a restart.
            assert state(store) in allowed
        return steps, model.images, last, allowed


@pytest.mark.parametrize("name", CHANGES)
def test_each_step_fails_in_turn(name, fresh):
    trial = Trial(name, fresh)
    steps, *_ = trial.run()
    assert "commit" in steps
    seen = {}
    for step, fault in [(None, None), *itertools.product(range(len(steps)), FAULTS)]:
        _, earlier, last, allowed = trial.run(step, fault)
        for image in earlier | last:
            if image not in seen:
                seen[image] = recovered(image, fresh)
            assert seen[image] in (allowed if image in last else [*trial.undone, trial.new]), (step, fault)
    assert all(outcome in seen.values() for outcome in [*trial.undone, trial.new])


@pytest.mark.parametrize("name", ["product", "unjournalled", "group"])
def test_the_power_fails_again_during_recovery(name, fresh):
    _, images, last, _ = Trial(name, fresh).run()
    rollbacks = 0
    for image in images | last:
        root = lay(image, next(fresh))
        with Disk(root).installed() as model, Store(root) as store:
            first = state(store)
        rollbacks += "commit" in model.steps
        if "commit" in model.steps:
            assert all(recovered(second, fresh) == first for second in model.images | model.crash())
    assert rollbacks >= (2 if name == "group" else 8)


def test_each_step_after_small_updates_fails_in_turn(fresh):
    """Their file is synced for a product with a journal, and later as the store closes."""
    origin = next(fresh)
    with Store(origin) as store:
        values = stock(store)
    states, c = [], values["C"]
    for version in (1, 2, 3, 4):
        states.append((version, c.tolist()))
        c = expected(c, values["A"], values["B"])

    def run(step=None, fault=None):
        root, done = shutil.copytree(origin, next(fresh)), 0
        model = Disk(root, step, fault)
        store = Store(root)
        with model.installed(), closing(store), suppress(OSError, NoSpace):
            for small in (True, False, True):
                with store.group() if small else nullcontext() as group:
                    group.add(change()) if small else accumulate(store)
                done += 1
        return model, done

    seen = {}
    for step, fault in [(None, None), *itertools.product(range(len(run()[0].steps)), FAULTS)]:
        model, done = run(step, fault)
        last = model.crash()
        for image in model.images | last:
            if image not in seen:
                seen[image] = recovered(image, fresh)["C"]
            assert seen[image] in (states[done : done + 1] if image in last else states), (step, fault)


@pytest.mark.parametrize("format", [1, 2])
def test_an_old_format_migrates_whatever_stops_that(fresh, format):
    origin = next(fresh)
    with Store(origin) as store:
        values = stock(store)
        old = state(store)
    lower_format(origin, format)
    for step, fault in [(None, None), *itertools.product(range(2, 6), FAULTS)]:
        root = shutil.copytree(origin, next(fresh))
        with Disk(root, step, fault).installed() as model, suppress(DirectoryUnusable), Store(root) as store:
            assert state(store) == old
            model.step = None
            in_a_group(store, lambda: None)
        for image in model.images:
            assert recovered(image, fresh)["C"] in (old["C"], (2, product(values)["C"].tolist()))
    assert "commit" in model.steps


def test_a_deletion_needs_no_block(fresh, monkeypatch):
    root = next(fresh)
    with Store(root) as store:
        stock(store)

    def full(*_):
        raise NoSpace("full")

    with monkeypatch.context() as patch:
        patch.setattr(disk, "commit", full)
        for name in "AB":
            with Store(root) as store:
                store.delete(name)
                assert name not in state(store) and not any(root.glob(f"buffers/{name}.*.npy"))
    with Store(root) as store:
        assert store.usage().buffers == 1
        assert put(store, "A", get(store, "C"))[1]
    assert files(root) == ["A", "C"]


def test_the_model_notices_a_missing_sync(fresh, monkeypatch):
    trial = Trial("product", fresh)
    monkeypatch.setattr(disk, "flush", lambda *_: None)
    _, _, last, _ = trial.run()
    assert any(recovered(image, fresh) != trial.new for image in last)


def update(path, midway=lambda: None):
    with update_file(path) as file:
        assert file.begin() == file.array.nbytes
        file.array[:2] += 1
        midway()
        file.array[2:] += 1


@pytest.mark.parametrize("order", "CF")
def test_each_step_of_a_file_update_fails_in_turn(fresh, order):
    old = np.arange(12, dtype=">u4").reshape((4, 3), order=order)

    def run(step=None, fault=None):
        root = next(fresh)
        root.mkdir()
        np.save(root / "C.npy", old)
        with Disk(root, step, fault).installed() as model:
            try:
                update(root / "C.npy", lambda: model.images.update(model.crash()))
            except (OSError, NoSpace):
                # A disk that refuses even to take the last mark back leaves either state.
                return model, [0, 1] if fault == "from then on" else [0]
        return model, [1]

    for step, fault in [(None, None), *itertools.product(range(len(run()[0].steps)), FAULTS)]:
        model, allowed = run(step, fault)
        last = model.crash()
        for image in model.images | last:
            path = lay(image, next(fresh)) / "C.npy"
            recover(path)
            added = np.unique(np.load(path) - old).tolist()
            assert added in [[each] for each in (allowed if image in last else [0, 1])], (step, fault)


def test_a_journal_is_not_applied_to_a_file_saved_since(tmp_path):
    (tmp_path / "live").mkdir()
    np.save(tmp_path / "live/C.npy", np.zeros(4, int))
    update(tmp_path / "live/C.npy", lambda: [shutil.copytree(tmp_path / "live", tmp_path / n) for n in "ab"])
    assert [path.name for path in (tmp_path / "live").iterdir()] == ["C.npy"]

    np.save(tmp_path / "a/C.npy", np.full(4, 7))
    assert not recover(tmp_path / "a/C.npy")
    update(tmp_path / "a/C.npy")
    assert np.load(tmp_path / "a/C.npy").tolist() == [8] * 4

    (tmp_path / "b/C.npy.mulacc-journal").unlink()
    with pytest.raises(DirtyBuffer, match="partly updated"):
        recover(tmp_path / "b/C.npy")
