"""Clients generated from openapi.json multiply 64-bit elements, read an error, and use every route."""

import importlib
import io
import json
import re
import shutil
import subprocess
import sys
import tarfile
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import Error

from tests.service.static.test_page import browser  # noqa: F401
from tests.support.server import running
from tests.support.wire import as_npy

SCHEMA = Path(__file__).parents[3] / "openapi.json"
DOCUMENT = json.loads(SCHEMA.read_text())
OPERATIONS = {
    operation["operationId"]: operation | {"path": path, "method": method.upper()}
    for path, methods in DOCUMENT["paths"].items()
    for method, operation in methods.items()
}
MODELS = {
    name: operation["requestBody"]["content"]["application/json"]["schema"]["$ref"].rpartition("/")[2]
    for name, operation in OPERATIONS.items()
    if operation["tags"] == ["products"] and "application/json" in operation["requestBody"]["content"]
}
EXAMPLES = {
    name: (model, DOCUMENT["components"]["schemas"][model]["examples"][0]) for name, model in MODELS.items()
}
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


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    tmp_path = tmp_path_factory.mktemp("python")
    (tmp_path / "config.json").write_text('{"post_hooks": []}')
    options = ["--meta=none", "--output-path=generated", "--config=config.json", "--fail-on-warning"]
    run(sys.executable, "-m", "openapi_python_client", "generate", f"--path={SCHEMA}", *options, cwd=tmp_path)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(tmp_path)
        yield


def test_python(url, generated):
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


def test_every_route_in_python(url, generated):
    from generated import AuthenticatedClient, models
    from generated.types import File

    used = set()

    def call(operation, *path, status=200, **more):
        tag, name = OPERATIONS[operation]["tags"][0], re.sub("(?=[A-Z])", "_", operation).lower()
        module = importlib.import_module(f"generated.api.{tag}.{name}")
        response = module.sync_detailed(*path, client=client, **more)
        assert response.status_code == status, response.content
        used.add(operation)
        return response.parsed

    with AuthenticatedClient(url, KEY) as client:
        for operation, (model, example) in EXAMPLES.items():
            assert call(operation, body=getattr(models, model).from_dict(example)).metrics.threads == 1
        files = {
            "a": File(io.BytesIO(b"1,2\n"), "a.csv"),
            "b": File(io.BytesIO(as_npy(np.array([[3], [4]])))),
        }
        form = models.MatmulForm(field="7", verify=True, into="R", **files)
        assert call("matmulAcc", body=form).buffer.shape == [1, 1]
        form = models.AnyForm(a=File(io.BytesIO(b'{"buffer": "R"}')))
        assert np.load(call("computeNpy", "inv", body=form).payload).tolist() == [[2]]
        call("putBuffer", "P", body=models.BufferRequest(field=7, values=[[1, 2]]), status=201)
        call("uploadBuffer", "P", body=File(io.BytesIO(b"1,2\n3,4\n")))
        call("overwriteBuffer", "P", rows="1:", body=File(io.BytesIO(b"5,6\n")))
        assert call("copyBuffer", "P", body=models.CopyRequest("Q"), status=201).name == "Q"
        assert call("getBuffer", "P").version == 3 and len(call("listBuffers").buffers) >= 2
        assert (
            call("downloadBuffer", "Q")
            == np.load(call("downloadNpy", "Q").payload).tolist()
            == [[1, 2], [5, 6]]
        )
        assert call("downloadNpy", "Q", range_="bytes=-2", status=206).payload.read() == bytes([5, 6])
        assert call("downloadCsv", "Q") == "1,2\n5,6\n"
        table = File(io.BytesIO(b"0,6\n0,0\n"))
        assert call("uploadBuffer", "Q", body=table, dtype=models.Dtype.INT8, sparse=True).entries == 1
        assert call("downloadEntries", "Q").endswith("2 2 1\n1 2 -1\n")
        call("deleteBuffer", "Q", status=204), call("probeBuffer", "P"), call("probeBuffer", "Q", status=404)
        request = models.PolymulRequest(field=7, a="1+x", b=[2])
        job = call("polymulAcc", body=request, prefer="respond-async", status=202).id
        assert call("cancelJob", job).id == call("getJob", job).id == call("listJobs").jobs[-1].id
        formula = call("createFormula", body=models.FormulaRequest([[2]], [[1]], [[1]]), status=201).id
        assert call("getFormula", formula).id == call("listFormulas").formulas[-1].id
        call("deleteFormula", formula, status=204)
        assert call("getField", "aes").degree == 8 and "aes" in call("listFields").names
        assert call("readText", body=models.ReadRequest(7, "1 9")).values == [[1, 2]]
        assert "catalogue.sqlite" in tarfile.TarFile(fileobj=call("getBackup").payload).getnames()
        assert call("health").status == call("ready").status == "ok" and "mulacc_" in call("getMetrics")
    assert used == OPERATIONS.keys()


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    """The TypeScript program, whose types are those of the schema."""
    if not shutil.which("npm"):
        pytest.skip("npm is not installed")
    folder = tmp_path_factory.mktemp("typescript")
    shutil.copytree(Path(__file__).with_name("typescript"), folder, dirs_exist_ok=True)
    run("npm", "install", "--prefer-offline", "--no-audit", "--no-fund", "--ignore-scripts", cwd=folder)
    tools = folder / "node_modules/.bin"
    run(tools / "openapi-typescript", SCHEMA, "--default-non-nullable=false", "-o", "mulacc.ts", cwd=folder)
    calls = (
        f"client.POST({OPERATIONS[x]['path']!r}, {{ body: {json.dumps(body)} }})"
        for x, (_, body) in EXAMPLES.items()
    )
    head = 'import type { Client } from "openapi-fetch";\nimport type { paths } from "./mulacc.js";\n'
    (folder / "examples.ts").write_text(
        f"{head}export const examples = (client: Client<paths>) => [{', '.join(calls)}];"
    )
    run(tools / "tsc", "--strict", "--skipLibCheck", "--module", "nodenext", "main.ts", cwd=folder)
    return folder


def check_answers(answers):
    asked = {tuple(each) for each in answers.pop("asked")}
    assert answers == EXPECTED
    assert asked == {(each["method"], each["path"]) for each in OPERATIONS.values()}


def test_typescript(url, compiled):
    script = f"import('./main.js').then(m => m.main({url!r}, {KEY!r})).then(JSON.stringify).then(console.log)"
    check_answers(json.loads(run("node", "-e", script, cwd=compiled)))


def test_typescript_in_a_page_of_another_origin(url, compiled, browser, tmp_path):  # noqa: F811
    imports = {"imports": {"openapi-fetch": "/node_modules/openapi-fetch/dist/index.mjs"}}
    (compiled / "index.html").write_text(f'<script type="importmap">{json.dumps(imports)}</script>')
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=compiled)
    ) as pages:
        threading.Thread(target=pages.serve_forever, daemon=True).start()
        origin, page = f"http://127.0.0.1:{pages.server_port}", browser.new_page()
        page.goto(origin)
        main = "async (given) => (await import('./main.js')).main(...given)"
        with running(tmp_path, api_key=KEY, cors_origin=origin) as server:
            check_answers(page.evaluate(main, [server.url, KEY]))
        with pytest.raises(Error, match="Failed to fetch"):
            page.evaluate(main, [url, KEY])
        pages.shutdown()
