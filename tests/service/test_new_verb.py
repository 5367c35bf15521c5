"""One more row in the library's table is all that a verb needs to be served everywhere."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mulacc.running.returning import make
from mulacc.running.verb import Role
from mulacc.verbs import VERBS
from mulacc_service.client import Client
from tests.service.checks import integers, problem, result
from tests.service.toy_verb import CrossProduct, Rescale
from tests.support.server import running

ROW = """
from mulacc.verbs import VERBS
from tests.service.toy_verb import CrossProduct, Rescale
VERBS[CrossProduct.name], VERBS[Rescale.name] = CrossProduct, Rescale
"""
X, Y = [[1, 2], [3, 4]], [[5, 6], [7, 8]]
LEFT, RIGHT = [[26, 30], [38, 44]], [[17, 23], [39, 53]]


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    """A server that has the row, as has every other process that starts meanwhile."""
    folder = tmp_path_factory.mktemp("toy")
    (folder / "sitecustomize.py").write_text(ROW)
    paths = [folder, Path(__file__).parents[2], *sys.path]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", os.pathsep.join(str(Path(path).resolve()) for path in paths))
        with running(folder / "data") as server:
            yield server


@pytest.mark.parametrize("field", [97, "Z"])
def test_its_route(toy, field):
    for keys, expected in (({}, LEFT), ({"turned_side": "right"}, RIGHT)):
        answer = toy.http.post("/cross-product-acc", json={"field": field, "x": X, "y": Y, **keys})
        assert integers(result(answer)["c"]) == expected
    request = {"field": field, "x": X, "y": Y}
    for key, value in (("turned_side", "up"), ("backend", "dask"), ("a", X)):
        problem(
            toy.http.post("/cross-product-acc", json={**request, key: value}),
            422,
            "invalid_request",
            f"/{key}",
        )


def test_its_description(toy):
    document = result(toy.http.get("/openapi.json"))
    operation, schemas = document["paths"]["/cross-product-acc"]["post"], document["components"]["schemas"]
    assert (operation["operationId"], operation["summary"]) == ("crossProductAcc", CrossProduct.summary)
    assert schemas["CrossProductRequest"]["required"] == ["x", "y"]
    assert schemas["TurnedSide"]["enum"] == ["left", "right"]
    (example,) = schemas["CrossProductRequest"]["examples"]
    assert result(toy.http.post("/cross-product-acc", json=example))["c"] == [[3, 4], [6, 8]]


def test_the_client(toy, monkeypatch):
    monkeypatch.setitem(VERBS, CrossProduct.name, CrossProduct)
    c = np.zeros((2, 2), np.uint8)
    with Client(toy.url) as client:
        client.accumulate("cross-product", c, X, Y, field=97)
        assert c.tolist() == LEFT
        client.buffers.upload("Y", Y, field=97)
        client.submit("cross-product", c, X, "Y", turned_side="right", beta=0).wait()
    assert c.tolist() == RIGHT


@pytest.mark.parametrize("remote", [False, True])
def test_the_command_line(toy, tmp_path, remote):
    np.save(tmp_path / "X.npy", X)
    np.save(tmp_path / "Y.npy", Y)
    line = "-m mulacc_service cross-product-acc X.npy Y.npy --field 97 --turned-side right -q"
    arguments = [sys.executable, *line.split(), *["--url", toy.url] * remote]
    done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (0, "17,23\n39,53\n", "")


def test_a_verb_that_makes_its_result(toy, tmp_path, monkeypatch):
    p = np.array([1, 50])
    assert make(Rescale, (p,), {"field": 97}).tolist() == [2, 3]
    make(Rescale, (p,), {"field": 97, "times": 3, "overwrite": True})
    assert p.tolist() == [3, 53]
    assert result(toy.http.post("/toys/rescale", json={"field": 97, "p": [1, 50]}))["result"] == [2, 3]

    monkeypatch.setitem(VERBS, Rescale.name, Rescale)
    with Client(toy.url) as client:
        client.buffers.upload("P", [1, 50], field=97)
        assert client.submit("rescale", "P", times=4).wait().tolist() == [4, 6]
        assert client.accumulate("rescale", "P", overwrite=True).version == 2
        assert client.buffers.download("P").tolist() == [2, 3]

    np.save(tmp_path / "P.npy", [1, 50])
    for line in ("toys rescale P.npy --overwrite --times 5", f"rescale P.npy --overwrite --url {toy.url}"):
        command = [sys.executable, "-m", "mulacc_service", *line.split(), "--field=97"]
        subprocess.run(command, cwd=tmp_path, check=True)
    assert np.load(tmp_path / "P.npy").tolist() == [10, 15]


def test_a_verb_adds_into_c_or_makes_its_results():
    with pytest.raises(TypeError, match="must either add into its first operand, c, or make"):
        type("Two", (CrossProduct,), {"roles": dict.fromkeys("cd", Role.ADDED_INTO)})
