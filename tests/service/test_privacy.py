"""Nobody but its own user can read what the server writes, whatever the umask and the directory."""

import errno
import os
import shutil
from pathlib import Path

import pytest

from mulacc.store import Store
from mulacc_service.client import Client
from tests.compatibility.record import RELEASED
from tests.service.checks import result
from tests.support.serving import running


@pytest.fixture(autouse=True)
def _open_umask():
    before = os.umask(0)
    yield
    os.umask(before)


def exposed(root):
    return {str(path.relative_to(root)) for path in root.rglob("*") if path.stat().st_mode & 0o077}


def test_a_directory_that_exists_gets_private_files_and_so_does_its_backup(tmp_path):
    data, copy = tmp_path / "data", tmp_path / "copy"
    data.mkdir(), copy.mkdir()
    with running(data) as server, Client(server.url) as client:
        server.http.put("/buffers/C", json={"field": 17, "values": [1]}).raise_for_status()
        server.http.post("/formulas", json={"alpha": [[7]], "beta": [[1]], "mu": [[1]]}).raise_for_status()
        product = {"a": [2], "b": [3], "c": {"buffer": "C"}}
        result(server.http.post("/polymul-acc", json=product, headers={"Idempotency-Key": "k"}))
        client.backup(copy)
        assert (data / "catalogue.sqlite-wal").exists() and exposed(data) == set()
    for root in data, copy:
        assert len([*root.glob("formulas/*"), *root.glob("buffers/*")]) == 2
        assert exposed(root) == set()


def test_an_old_directory_is_made_private_and_other_files_are_left(tmp_path):
    shutil.unpack_archive(RELEASED / "stored.tar.xz", tmp_path)
    data = tmp_path / "data"
    for name in "notes.txt", "catalogue.sqlite-shm", "spare", "formulas/draft":
        (data / name).touch()
    (data / "buffers/link").symlink_to(data / "notes.txt")
    for path in data, *data.rglob("*"):
        path.chmod(0o777)
    assert {"catalogue.sqlite", "catalogue.sqlite-wal", "lock", "formulas", "journals"} < exposed(data)
    with Store(data) as store:
        assert store.page()
        assert exposed(data) == {"notes.txt", "buffers/link"}
    assert data.stat().st_mode & 0o777 == 0o777


def test_a_file_system_without_modes_still_serves_and_the_log_says_so(tmp_path, monkeypatch, caplog):
    def refuse(path, mode):
        raise PermissionError(errno.EPERM, "Operation not permitted", str(path))

    (tmp_path / "buffers").mkdir()
    monkeypatch.setattr(Path, "chmod", refuse)
    with Store(tmp_path) as store:
        assert store.page() == []
    assert "other users keep their access" in caplog.text and str(tmp_path / "buffers") in caplog.text
