"""The client's and the command's forms, `into` and steps."""

import json
import subprocess
import sys

import galois
import httpx
import numpy as np
import pytest

import mulacc
from mulacc.errors import InvalidRequest, ShapeMismatch
from mulacc.verbs import VERBS
from mulacc_service.client import Client, View, connection
from tests.support.server import running

P = 65521


class Watched(httpx.HTTPTransport):
    """Notes each request, and with `brittle` breaks every form."""

    def __init__(self):
        super().__init__()
        self.seen, self.brittle = [], False

    def handle_request(self, request):
        self.seen.append(request.headers.get("content-type", "").partition(";")[0])
        if self.brittle and self.seen[-1] == "multipart/form-data":
            raise httpx.WriteError("broken")
        return super().handle_request(request)


@pytest.fixture
def client(server):
    with Client(server.url, transport=(transport := Watched())) as client:
        client.transport = transport
        yield client
        names = [buffer.name for buffer in client.buffers]
        assert not [name for name in names if name.startswith("tmp-")]
        for name in (name for name in names if name.startswith("mine-")):
            client.buffers.delete(name)


def test_middling_arrays_take_one_request(client, rng, monkeypatch):
    a, b, c = rng.integers(P, size=(3, 150, 150))
    expected, wide = (c + a @ b) % P, np.tile(a, 2)[:, :151]
    client.matmul_acc(c, a, b - P, field=P)
    assert np.array_equal(c, expected)
    assert np.array_equal(a @ client.linalg.solve(a, wide, field=P) % P, wide)
    assert client.linalg.rank(a, field=P) == 150
    assert client.transport.seen == ["multipart/form-data"] * 3
    monkeypatch.setattr(connection, "_LONGEST_PAUSE", 0)
    client.transport.brittle = True
    assert np.array_equal(a @ client.linalg.solve(a, wide, field=P) % P, wide)


def test_a_form_past_the_servers_limit_goes_through_buffers(tmp_path, rng):
    a, c = rng.integers(P, size=(200, 200)), np.zeros((200, 200), np.uint16)
    with running(tmp_path, max_body_bytes=100_000) as server, Client(server.url) as client:
        client.matmul_acc(c, a, a, field=P)
        assert np.array_equal(c, a @ a % P) and not list(client.buffers)


def test_into(client, rng):
    a = rng.integers(P, size=(150, 150))
    assert client.matmul_acc(a, a, field=P, into="mine-square").operations.mul
    assert client.linalg.inv("mine-square", into="mine-inverse").shape == (150, 150)
    assert np.array_equal(a @ a % P @ client.buffers.download("mine-inverse") % P, np.eye(150))
    q, r = client.polydivmod([1, 2, 3], [1, 1], field=17, into=["mine-q", "mine-r"])
    assert [client.buffers.download(x.name).tolist() for x in (q, r)] == [[16, 3], [2]]
    with pytest.raises(InvalidRequest, match="with into, matmul takes the operands a, b"):
        client.matmul_acc(a.copy(), a, a, field=P, into="mine-square")


def test_steps(client):
    gf = galois.GF(2**8)
    a, rows = gf([[1, 2], [3, 200]]), gf.Zeros((9, 2))
    rows[0] = [5, 6]
    client.buffers.upload("mine-K", rows)
    for i in range(8):
        rows[i + 1] = rows[i] @ a
    row, following = (View("mine-K", rows=(i, i + 1), advance={"rows": 1}) for i in (0, 1))
    steps = [
        {"verb": "matmul-acc", "c": following, "a": row, "b": a, "beta": 0},
        {"verb": "matmul", "a": following, "b": a, "into": "mine-next"},
        {"verb": "linalg/rank", "a": "mine-next"},
        {"verb": "matmul", "a": "mine-next", "b": gf([1, 1])},
    ]
    (k, made, rank, total), metrics = client.steps(steps, repeat=8)
    assert (k.version, made.shape, rank, metrics.algorithm) == (2, (1, 2), 1, "steps")
    assert type(total) is gf and total[0] == (rows[8] @ a).sum()
    assert np.array_equal(client.buffers.download("mine-K"), rows)
    assert client.submit("steps", steps, repeat=2).wait().results[0].version == 3
    with pytest.raises(ShapeMismatch, match="round 8") as refusal:
        client.steps(steps, repeat=9, progress=print)
    assert refusal.value.pointer == "/steps/0/c/rows"
    assert client.steps([{"verb": "matmul", "a": [[2**70]], "b": [[-2]]}], field="Z").results[0] == -(2**71)


@pytest.mark.parametrize("field", [17, "bn254"])
@pytest.mark.parametrize("verb", [x for x in VERBS.values() if x.makes], ids=lambda x: x.name)
def test_a_step_gives_what_the_library_returns(client, verb, field):
    ring, options = mulacc.parse_field(field), {k: x for k, x in verb.example.items() if k != "field"}
    inputs = {role: ring.reduce(np.array(options.pop(role))) for role in verb.inputs}
    call = getattr(mulacc.linalg if verb.group else mulacc, verb.word().replace("-", "_"))
    expected = call(*inputs.values(), field=field, **options)
    (found,), _ = client.steps([{"verb": verb.name, **inputs, **options}], field=field)
    assert repr(found) == repr(expected)


def test_the_commands(client, server, tmp_path):
    def command(line, text=""):
        words = [sys.executable, "-m", "mulacc_service", *line.split(), "--url", server.url]
        return subprocess.run(words, cwd=tmp_path, input=text, capture_output=True, text=True, check=False)

    (tmp_path / "A.csv").write_text("1,1\n0,1\n")
    done = command("matmul-acc A.csv A.csv --field 17 --into-buffer mine-A -q")
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    step = {"verb": "square-acc", "a": {"buffer": "mine-A"}, "into": "mine-A"}
    done = command("steps - --repeat 2", json.dumps({"steps": [step]}))
    assert json.loads(done.stdout)[0]["buffer"]["version"] == 2 and "steps" in done.stderr
    assert client.buffers.download("mine-A").tolist() == [[1, 8], [0, 1]]
