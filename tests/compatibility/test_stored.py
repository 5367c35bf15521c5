"""Files that the released version wrote, and left in the middle of a change."""

import shutil

import numpy as np
import pytest

from tests.compatibility.interface import command
from tests.compatibility.record import BUFFERS, FORMULA, KEYED, RELEASED, M
from tests.service.checks import integers, problem, result, values_of
from tests.support.serving import running

UPDATED = ((np.array(M) + np.array(M) @ M) % 101).tolist()
FORMULA_ID = "f-5a8c60746f31d479c4c92395"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    shutil.unpack_archive(RELEASED / "stored.tar.xz", folder)
    return folder


@pytest.fixture(scope="module")
def http(folder):
    assert len(list(folder.glob("data/journals/*.undo"))) == 1
    assert all(np.load(next(folder.glob(f"data/buffers/{name}.*"))).tolist() != M for name in "ABC")
    with running(folder / "data") as server:
        yield server.http


@pytest.mark.parametrize("name", [name for name in BUFFERS if name not in ("dirty", "keyed")])
def test_a_buffer_is_as_it_was_last_committed(http, name):
    field, values = BUFFERS[name]
    described = result(http.get(f"/buffers/{name}"))
    assert described["field"] == result(http.get(f"/fields/{field}"))["name"]
    assert (described["version"], described["state"]) == (1, "clean")
    assert integers(values_of(http, {"buffer": name})) == values


def test_a_dirty_buffer_stays_dirty(http):
    problem(http.get("/buffers/dirty/data"), 409, "dirty_buffer")


def test_a_key_is_remembered_and_its_buffer_can_change(http):
    repeat = http.post("/matmul-acc", **KEYED)
    assert (repeat.headers["idempotent-replayed"], result(repeat)["buffer"]["version"]) == ("true", 2)
    assert values_of(http, {"buffer": "keyed"}) == UPDATED
    undo = {"a": M, "b": M, "c": {"buffer": "keyed"}, "alpha": -1}
    result(http.post("/matmul-acc", json=undo, headers={"If-Match": '"2"'}))
    assert values_of(http, {"buffer": "keyed"}) == M


def test_a_formula_keeps_its_id(http):
    product = {"field": 17, "a": [1, 2], "b": [3, 4], "algorithm": FORMULA_ID, "threshold": 1}
    assert result(http.post("/polymul-acc", json=product))["c"] == [3, 10, 8]
    assert result(http.post("/formulas", json=FORMULA))["id"] == FORMULA_ID


def test_a_journal_beside_a_file_is_rolled_back(folder):
    journal = folder / "C.npy.mulacc-journal"
    assert journal.exists() and np.load(folder / "C.npy").tolist() != M
    np.save(folder / "A.npy", M)
    done = command("matmul-acc", "A.npy", "A.npy", "--field", 101, "--into", "C.npy", cwd=folder)
    assert done.returncode == 0, done.stderr
    assert (np.load(folder / "C.npy").tolist(), journal.exists()) == (UPDATED, False)
