"""A program that uses the released service: over HTTP, through the client and from the command line."""

import io
import json

import numpy as np
import pytest
from fastapi.testclient import TestClient

from mulacc.errors import ShapeMismatch
from mulacc_service import app as application
from mulacc_service.client import Client, Job, ServiceError, Unauthorized, View
from tests.compatibility.interface import command
from tests.compatibility.record import FORMULA
from tests.service.checks import problem, result, until
from tests.support.serving import running

A, SQUARE = [[1, 2], [3, 4]], [[7, 10], [15, 5]]
OPTIONS = {
    "field": 17,
    "algorithm": "auto",
    "threshold": 1,
    "workspace_bytes": 0,
    "threads": 1,
    "verify": True,
}
SETTINGS = {
    "api_key": "key",
    "no_auth": False,
    "log_level": "info",
    "threads": 2,
    "dask_scheduler": "",
    "max_running": 2,
    "max_queue": 9,
    "max_formulas": 9,
    "max_body_bytes": 10**4,
    **{f"max_{name}_bytes": 10**8 for name in ("result", "buffer", "disk", "workspace")},
    **{
        f"{name}_seconds": 99
        for name in ("max_sync", "max_job", "lock_wait", "idle", "job", "key", "shutdown")
    },
}


@pytest.fixture(scope="module")
def keyed(tmp_path_factory):
    with running(tmp_path_factory.mktemp("data"), **SETTINGS) as server:
        yield server


@pytest.fixture
def http(keyed):
    return keyed.http


@pytest.mark.parametrize(
    ("verb", "keys", "c"),
    [
        ("matmul", {"a": A, "b": A, "c": A, "alpha": -1, "beta": 7}, [[0, 4], [6, 6]]),
        ("polymul", {"a": ["0x1", "2"], "b": [3.0, 4], "integers": "strings"}, ["3", "10", "8"]),
        ("polymul", {"a": [2, 1], "b": [4, 3], "modulo": "x^2+1", "order": "descending"}, [10, 12]),
        ("syrk", {"a": A, "triangle": "upper"}, [[5, 11], [0, 8]]),
        ("square", {"a": A, "borrow": False, "backend": "local", "durability": "journal"}, SQUARE),
        (
            "bilinear",
            {"a": [1, 2], "b": [3, 4], "c": [1, 1, 1], "formula": FORMULA, "gamma": [0, 1, 2]},
            [3, 11, 10],
        ),
    ],
)
def test_products(http, verb, keys, c):
    answer = result(http.post(f"/{verb}-acc", json=OPTIONS | keys))
    assert (answer["field"], answer["c"], answer["metrics"]["verified"]) == ("GF(17)", c, True)


def test_buffers_and_jobs(http):
    made = http.put("/buffers/c", json={"field": 17, "shape": [2, 2]}, headers={"If-None-Match": "*"})
    described = {"name": "c", "field": "GF(17)", "shape": [2, 2], "dtype": "uint8", "limbs": 0, "bytes": 4}
    assert made.status_code == 201 and made.json().items() >= (described | {"state": "clean"}).items()
    assert http.put("/buffers/a/data?field=17&header=true", content=b"x,y\n1,2\n3,4\n").status_code == 201
    product = {"a": {"buffer": "a", "if_version": 1}, "b": {"buffer": "a"}, "c": {"buffer": "c"}}
    headers = {"Prefer": "respond-async", "Idempotency-Key": "k", "If-Match": '"1"', "X-Request-Id": "mine"}
    accepted = http.post("/matmul-acc", json=product, headers=headers)
    assert (accepted.status_code, accepted.headers["x-request-id"]) == (202, "mine")
    until(lambda: result(http.get(accepted.headers["location"]))["state"] == "done")
    assert result(http.delete(accepted.headers["location"]))["result"]["buffer"]["version"] == 2
    repeat = http.post("/matmul-acc", json=product, headers={"Idempotency-Key": "k"})
    assert repeat.headers["idempotent-replayed"] == "true"

    download = http.get("/buffers/c/data", headers={"Accept": "application/x-npy"})
    assert np.load(io.BytesIO(download.content)).tolist() == SQUARE
    assert http.get("/buffers/c/data?format=csv&rows=0:2&cols=1:&transpose=true").text.split() == ["10,5"]
    for tag in (download.headers["etag"], '"2"'):
        assert http.get("/buffers/c/data?format=npy", headers={"If-None-Match": tag}).status_code == 304
    problem(http.delete("/buffers/c", headers={"If-Match": '"1"'}), 412, "version_conflict")
    problem(
        http.post("/matmul-acc", json=product | {"c": {"buffer": "c", "if_version": 1}}),
        409,
        "version_conflict",
    )
    problem(http.post("/matmul-acc", json=product | {"c": {"buffer": "a"}}), 422, "overlap")
    assert result(http.get("/buffers?limit=1"))["next"] == "a"
    assert [each["name"] for each in result(http.get("/buffers?after=a"))["buffers"]] == ["c"]
    assert [http.delete(f"/buffers/{name}").status_code for name in "acc"] == [204, 204, 404]


def test_formulas_fields_and_status(http):
    created = http.post("/formulas", json=FORMULA | {"name": "mine", "kind": "polynomial"})
    assert (created.status_code, result(http.get(created.headers["location"]))) == (201, created.json())
    assert {"karatsuba", created.json()["id"]} < {
        each["id"] for each in result(http.get("/formulas"))["formulas"]
    }
    assert result(http.get("/fields/ml-kem"))["order"] == 3329
    for path in ("/", "/docs", "/fields", "/healthz", "/readyz"):
        assert http.get(path).status_code == 200
    result(http.post("/square-acc", json={"field": 17, "a": A}))
    figures = http.get("/metrics").text
    for name in (
        *('requests_total{method="POST",route="/square-acc",status="200"}', 'products_total{verb="square"}'),
        *('engine_seconds_total{verb="square"}', 'request_seconds_count{route="/square-acc"}'),
        *("active_requests", "unfinished_jobs", "buffers", "disk_bytes"),
    ):
        assert f"\nmulacc_{name} " in figures


def test_errors(http):
    for change, code in (
        ({"alfa": 1}, "invalid_request"),
        ({"field": "GF(6)"}, "invalid_field"),
        ({"a": [0.5]}, "invalid_value"),
        ({"a": [[1], [1, 2]]}, "shape_mismatch"),
        ({"algorithm": "fft"}, "algorithm_not_applicable"),
    ):
        problem(http.post("/polymul-acc", json={"field": 7, "a": [1, 2], "b": [3, 4]} | change), 422, code)
    problem(http.post("/formulas", json=FORMULA | {"kind": "matrix"}), 422, "invalid_formula")
    problem(http.post("/polymul-acc", content=b"{}"), 400, "malformed_request")
    problem(http.get("/buffers", headers={"Authorization": ""}), 401, "unauthorized")
    problem(http.get("/jobs/none"), 404, "not_found")
    problem(http.get("/polymul-acc"), 405, "method_not_allowed")
    problem(http.post("/polymul-acc", json=[0] * 10**4), 413, "too_large", says="MULACC_MAX_BODY_BYTES")


def test_the_application_reads_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("MULACC_DATA_DIR", str(tmp_path))
    monkeypatch.setenv("MULACC_API_KEY", "key")
    application.__getattr__.cache_clear()
    with TestClient(application.app, headers={"Authorization": "Bearer key"}) as http:
        assert result(http.post("/square-acc", json={"field": 17, "a": A}))["c"] == SQUARE
    assert (tmp_path / "catalogue.sqlite").exists()


def test_the_client(keyed):
    with Client(keyed.url, "key", retries=0, trust_env=False) as client:
        c, vector, seen = np.zeros((2, 2), np.uint8), np.zeros(3, int), []
        assert client.matmul_acc(c, A, A, **OPTIONS).verified and c.tolist() == SQUARE
        client.square_acc(c, A, field=17, alpha=-1, progress=seen.append)
        client.syrk_acc(c, A, field=17, triangle="lower")
        client.polymul_acc(vector, [1, 2], [3, 4], field=17)
        client.bilinear_acc(vector, [1, 2], [3, 4], FORMULA, field=17)
        assert (c.tolist(), vector.tolist()) == ([[5, 0], [11, 8]], [6, 3, 16])

        buffers = client.buffers
        uploaded = buffers.upload("A", A, field=17)
        assert (uploaded.name, uploaded.field, uploaded.shape, uploaded.version) == ("A", "GF(17)", (2, 2), 1)
        buffers.create("C", (2, 2), field=17, fill="random", seed=1)
        view = View("A", rows=(0, 2), cols=(0, 2), transpose=True, if_version=1)
        job = client.submit("matmul", "C", "A", view, beta=0, idempotency_key="own", durability="none")
        assert (
            isinstance(job, Job) and job.wait(timeout=60, progress=seen.append).operations.classical_mul == 8
        )
        job.cancel()
        assert (job.state, job.progress, buffers.describe("C").version) == ("done", 1, 2)
        assert buffers.download("C", rows=(1, 2), cols=(0, 2)).tolist() == [[11, 8]]
        with pytest.raises(ShapeMismatch) as caught:
            client.matmul_acc("C", "A", [[1, 2]])
        assert isinstance(caught.value, ServiceError) and caught.value.status == 422
        for buffer in list(buffers):
            buffers.delete(buffer.name, if_version=buffer.version)
        assert list(buffers) == []
    with Client(keyed.url, "wrong", trust_env=False) as client, pytest.raises(Unauthorized):
        client.buffers.describe("A")


def test_the_command_line(keyed, tmp_path, monkeypatch):
    def printed(line, **options):
        done = command(*line.split(), cwd=tmp_path, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    monkeypatch.setenv("MULACC_API_KEY", "key")
    (tmp_path / "A.csv").write_text("1,2\n3,4\n")
    (tmp_path / "f.txt").write_text("3 2 1\n")
    (tmp_path / "k.json").write_text(json.dumps(FORMULA))
    flags = "--algorithm strassen-winograd --threshold 1 --workspace-bytes 0 --threads 1 --verify --quiet"
    printed(f"matmul-acc A.csv A.csv --field 17 --c A.csv --alpha 2 --beta 0 --no-header -o C.npy {flags}")
    printed(f"matmul-acc A.csv A.csv --field 17 --into C.npy --alpha -1 --url {keyed.url}")
    assert np.load(tmp_path / "C.npy").tolist() == SQUARE
    line = "polymul-acc f.txt - --field 17 --modulo x^2+1 --order descending --format json"
    assert json.loads(printed(line, input="5 4\n")) == [15, 16]
    assert json.loads(printed("compile k.json --json --kind polynomial"))["shape"] == [2, 2]
    assert "mulacc" in printed("--version")
    assert "--field" in printed("matmul-acc --help")
    assert command("matmul-acc", "A.csv", "f.txt", "--field", 17, cwd=tmp_path).returncode == 1
    assert command("serve", "--no-such-flag").returncode == 2
