"""The real server: killed, stopped, and on a disk that is really full."""

import io
import resource
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import numpy as np
import pytest

from tests.core.store.products import FIELD, P, expected, files
from tests.support import soak
from tests.support.serving import running
from tests.support.wire import download, upload

BORROWING = {
    **{role: {"buffer": role.upper()} for role in "abc"},
    "algorithm": "strassen-winograd",
}


def stock(http, rng, n):
    values = {name: FIELD.random(rng, (n, n)) for name in "ABC"}
    for name, array in values.items():
        upload(http, name, P, array)
    return values


def assert_holds(http, values):
    for name, array in values.items():
        assert np.array_equal(download(http, name)[0], array), name


def assert_no_space(answer):
    assert (answer.status_code, answer.json()["code"]) == (507, "no_space"), answer.text


def test_a_short_soak(tmp_path):
    run = soak.Soak(tmp_path, seed=1)
    run.kill_at_work()
    run.kill_in_recovery()
    run.kill_at_work()
    run.finish()
    assert run.seen[soak.KILLED] == 3


def test_sigkill_then_sigterm_while_the_inputs_are_mixed(tmp_path, rng):
    values = {}
    for stop in (subprocess.Popen.kill, subprocess.Popen.terminate):
        with running(tmp_path, shutdown_seconds=0) as server, ThreadPoolExecutor() as pool:
            http = server.http
            values = values or stock(http, rng, 1024)
            assert_holds(http, values)
            paths = {name: next(tmp_path.glob(f"buffers/{name}.*")) for name in values}
            answer = pool.submit(http.post, "/matmul-acc", json={**BORROWING, "threshold": 4})
            while any(np.array_equal(np.load(paths[name]), values[name]) for name in "ABC"):
                assert not answer.done(), answer.result().text
                time.sleep(0.01)
            stop(server.process)
            server.process.wait()
            with suppress(httpx.TransportError):
                assert answer.result().status_code == 503
    # SIGTERM rolls back before it ends, so the files are whole even without another start.
    assert (server.process.returncode, files(tmp_path)) == (0, ["A", "B", "C"])
    assert all(np.array_equal(np.load(paths[name]), values[name]) for name in values)


@pytest.fixture
def small_disk(tmp_path):
    command = ["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", tmp_path]
    if not shutil.which("mount") or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("this user may not mount a small file system")
    yield tmp_path
    subprocess.run(["umount", tmp_path], check=True)


def fill(path):
    with suppress(OSError), path.open("ab", buffering=0) as file:
        while True:
            file.write(bytes(4096))


def test_a_full_disk(small_disk, rng):
    with running(small_disk / "data") as server:
        http = server.http
        values = stock(http, rng, 300)
        upload(http, "waste", P, values["A"])
        fill(small_disk / "filler")
        assert_no_space(http.post("/matmul-acc", json=BORROWING))
        assert_no_space(http.put("/buffers/A", json={"field": P, "shape": [300, 300]}))
        table = io.BytesIO()
        np.savetxt(table, np.ones((2000, 1000)), "%d", ",")
        assert_no_space(http.put("/buffers/A/data", content=table.getvalue()))
        assert_holds(http, values)
        assert http.delete("/buffers/waste").status_code == 204
        server.process.kill()
    fill(small_disk / "filler")
    with running(small_disk / "data") as server:
        http = server.http
        assert_holds(http, values)
        (small_disk / "filler").unlink()
        http.post("/matmul-acc", json=BORROWING).raise_for_status()
        assert_holds(http, values | {"C": expected(values["C"], values["A"], values["B"])})


def test_a_kill_in_mid_product_on_a_full_disk_without_its_spare(small_disk, rng):
    root = small_disk / "data"
    with running(root) as server, ThreadPoolExecutor() as pool:
        values = stock(server.http, rng, 512)
        path = next(root.glob("buffers/C.*"))
        answer = pool.submit(server.http.post, "/matmul-acc", json={**BORROWING, "threshold": 1})
        while np.array_equal(np.load(path), values["C"]):
            assert not answer.done(), answer.result().text
            time.sleep(0.01)
        server.process.kill()
    (root / "spare").unlink()
    fill(small_disk / "filler")
    with running(root) as server:
        assert_holds(server.http, values)
        assert server.http.delete("/buffers/A").status_code == 204


def test_deletions_on_a_disk_that_is_filled_again_and_again(small_disk):
    names = [f"waste-{i}" for i in range(6)]
    with running(small_disk / "data") as server:
        for name in names:
            upload(server.http, name, P, np.ones(10, int))
    for life in (names[:3], names[3:]):
        fill(small_disk / "filler")
        with running(small_disk / "data") as server:
            for name in life:
                fill(small_disk / "filler")
                assert server.http.delete(f"/buffers/{name}").status_code == 204
                assert server.http.get(f"/buffers/{name}").status_code == 404
            assert len(server.http.get("/buffers").json()["buffers"]) == 5 - names.index(name)
            server.process.kill()
    assert not any(small_disk.glob("data/buffers/*.npy"))


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_writes_that_the_kernel_refuses(tmp_path, rng):
    """A limit on file sizes stops first the journal, and then the catalogue's log at each of its commits."""
    with running(tmp_path) as server:
        http = server.http
        values, statuses = stock(http, rng, 40), set()
        log = tmp_path / "catalogue.sqlite-wal"
        unlimited = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
        for spare in [None, *range(0, 40000, 4000)]:
            limit = 8000 if spare is None else log.stat().st_size + spare
            resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (limit, unlimited[1]))
            status = http.post("/matmul-acc", json={**BORROWING, "threshold": 8}).status_code
            resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, unlimited)
            if status == 200:
                values["C"] = expected(values["C"], values["A"], values["B"])
            assert_holds(http, values)
            statuses.add(status)
    assert statuses - {200} == {500, 507}
