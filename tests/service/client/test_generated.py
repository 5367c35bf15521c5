"""Clients generated from openapi.json multiply 64-bit elements, use a buffer and read an error."""

import io
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.server import running

SCHEMA = Path(__file__).parents[3] / "openapi.json"
KEY = "a-key"
FIELD, P = "GF(2^64-59)", 2**64 - 59
A, B = [[2**64 - 60, 2**53 + 1]], [[2**63 + 1], [3]]
PRODUCT = (A[0][0] * B[0][0] + A[0][1] * B[1][0]) % P
EXPECTED = {
    "product": [[str(PRODUCT)]],
    "version": 2,
    "stored": [[str(PRODUCT + 5)]],
    "error": [422, "shape_mismatch"],
}


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with running(tmp_path_factory.mktemp("data"), api_key=KEY) as server:
        yield server.url


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_python(url, tmp_path, monkeypatch):
    (tmp_path / "config.json").write_text('{"post_hooks": []}')
    options = ["--meta=none", "--output-path=generated", "--config=config.json", "--fail-on-warning"]
    run(sys.executable, "-m", "openapi_python_client", "generate", f"--path={SCHEMA}", *options, cwd=tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    from generated import AuthenticatedClient, models
    from generated.api.buffers import download_buffer, upload_buffer
    from generated.api.products import matmul_acc
    from generated.types import File

    assert [name for name in models.__all__ if name[-1].isdigit()] == [], "a type has no name of its own"
    with AuthenticatedClient(url, KEY) as client:

        def multiply(**request):
            return matmul_acc.sync(client=client, body=models.MatmulRequest(**request))

        upload_buffer.sync("from-python", client=client, field=FIELD, body=File(io.BytesIO(b"5\n")))
        error = multiply(field=FIELD, a=A, b=A)
        answers = {
            "product": multiply(field=FIELD, a=A, b=B).c,
            "version": multiply(a=A, b=B, c=models.BufferView("from-python")).buffer.version,
            "stored": download_buffer.sync("from-python", client=client),
            "error": [error.status, error.code],
        }
    assert isinstance(error, models.Problem)
    assert answers == EXPECTED


@pytest.mark.skipif(not shutil.which("npm"), reason="npm is not installed")
def test_typescript(url, tmp_path):
    shutil.copytree(Path(__file__).with_name("typescript"), tmp_path, dirs_exist_ok=True)
    run("npm", "install", "--prefer-offline", "--no-audit", "--no-fund", "--ignore-scripts", cwd=tmp_path)
    tools = tmp_path / "node_modules/.bin"
    run(tools / "openapi-typescript", SCHEMA, "--default-non-nullable=false", "-o", "mulacc.ts", cwd=tmp_path)
    run(tools / "tsc", "--strict", "--skipLibCheck", "--module", "nodenext", "main.ts", cwd=tmp_path)
    assert json.loads(run("node", "main.js", url, KEY, cwd=tmp_path)) == EXPECTED
