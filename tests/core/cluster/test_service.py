"""`"backend": "dask"` through the real server."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from mulacc.fields import parse_field
from tests.core.cluster.operands import operands
from tests.support.loopback import loopback_cluster
from tests.support.oracles import Oracle
from tests.support.serving import running
from tests.support.wire import download, upload

FIELD = parse_field(65521)
STORED = {"backend": "dask", **{role: {"buffer": role.upper()} for role in "abc"}}


@pytest.fixture(scope="module")
def own_cluster():
    """The last test kills its scheduler."""
    with loopback_cluster(2) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def http(own_cluster, tmp_path_factory):
    with running(tmp_path_factory.mktemp("data"), dask_scheduler=own_cluster.address) as server:
        yield server.http


@pytest.fixture
def values(http, rng):
    arrays = dict(zip("CAB", operands(rng, FIELD, [(64, 48), (64, 32), (32, 48)]), strict=True))
    for name, array in arrays.items():
        upload(http, name, FIELD, array)
    return arrays


@pytest.fixture
def job(http, own_cluster, values):
    """A job that is under way, and cannot end while the last worker is stopped."""
    worker = own_cluster.workers[-1]
    worker.send_signal(signal.SIGSTOP)
    body = {**STORED, "durability": "none"}
    location = http.post("/matmul-acc", json=body, headers={"Prefer": "respond-async"}).headers["location"]
    wait(http, location, lambda state: state["state"] != "queued")
    time.sleep(0.3)
    yield location
    worker.send_signal(signal.SIGCONT)


def wait(http, job, ready=lambda state: state["state"] not in ("queued", "running")):
    while not ready(state := http.get(job).json()):
        time.sleep(0.02)
    return state


def test_inline_operands(http, rng):
    field = parse_field("bn254")
    arrays = operands(rng, field, [(12,), (7,), (6,)])
    body = {role: field.to_ints(array[::-1]) for role, array in zip("cab", arrays, strict=True)}
    answer = http.post(
        "/polymul-acc", json={**body, "field": "bn254", "backend": "dask", "order": "descending"}
    )
    assert list(map(int, answer.json()["c"][::-1])) == Oracle(field).expected("polymul", *arrays)
    assert answer.json()["metrics"]["workers"] == 2


def test_a_cancelled_job_leaves_c_whatever_its_durability(http, values, job):
    http.delete(job)
    assert wait(http, job)["state"] == "cancelled"
    assert np.array_equal(download(http, "C")[0], values["C"])


def test_a_worker_is_killed_in_mid_product(http, own_cluster, values, job):
    version = http.get("/buffers/C").json()["version"]
    assert http.get(job).json()["state"] == "running"
    own_cluster.workers.pop().kill()
    assert wait(http, job)["result"]["buffer"]["version"] == version + 1
    c, a, b = (array.astype(np.int64) for array in values.values())
    assert np.array_equal(download(http, "C")[0], (c + a @ b) % FIELD.order)


def test_the_scheduler_is_killed_in_mid_product(http, own_cluster, values, job):
    own_cluster.scheduler.kill()
    error = wait(http, job)["error"]
    assert (error["status"], error["code"]) == (503, "backend_unavailable")
    assert np.array_equal(download(http, "C")[0], values["C"])


def test_dask_is_imported_only_when_it_is_used():
    code = "import sys, mulacc.cluster, mulacc_service.app; sys.exit('dask' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
