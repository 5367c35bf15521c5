"""Large arrays through a connection that keeps breaking."""

import httpx
import numpy as np
import pytest

from mulacc.fields import parse_field
from mulacc.store import VersionConflict
from mulacc_service.client import Client, Unreachable, View, connection, transfers

LIMIT = 30_000


class Brittle(httpx.HTTPTransport):
    """Breaks any request or answer after `LIMIT` bytes, and loses the first answer to a renaming."""

    def __init__(self):
        super().__init__()
        self.moved, self.renamed, self.on_break = 0, False, lambda: None

    def handle_request(self, request):
        self.moved += min(size := len(request.read()), LIMIT)
        if size > LIMIT:
            raise httpx.WriteError("broken")
        response = super().handle_request(request)
        content = response.read()
        if request.url.path.endswith("/copy") and not self.renamed:
            self.renamed = True
            raise httpx.ReadError("lost")
        self.moved += min(len(content), LIMIT)
        return httpx.Response(response.status_code, headers=response.headers, content=self._cut(content))

    def _cut(self, content):
        yield content[:LIMIT]
        if len(content) > LIMIT:
            self.on_break()
            raise httpx.ReadError("broken")


@pytest.fixture
def transport():
    return Brittle()


@pytest.fixture
def client(server, transport, monkeypatch):
    monkeypatch.setattr(connection, "_LONGEST_PAUSE", 0)
    monkeypatch.setattr(transfers, "FIRST_PIECE_BYTES", 1 << 16)
    monkeypatch.setattr(transfers, "SMALLEST_PIECE_BYTES", 1 << 10)
    with Client(server.url, transport=transport) as client:
        yield client
        assert [buffer.name for buffer in client.buffers if buffer.name.startswith("tmp-")] == []


@pytest.mark.parametrize(
    ("spec", "shape"),
    [("65521", (200_000,)), ("Z/2^64", (3, 9000)), ("bn254", (500, 4, 4)), ("251", (2, 2, 200, 300))],
)
def test_transfers_go_on_where_they_broke(client, transport, rng, spec, shape):
    array, parts = parse_field(spec).random(rng, shape), []
    buffer = client.buffers.upload("brittle", array, field=spec, progress=parts.append)
    assert buffer.shape == shape and len(parts) > 3 and parts == sorted(parts) and parts[-1] == 1
    assert np.array_equal(client.buffers.download("brittle", progress=parts.append), array)
    assert parts[-1] == 1 and transport.moved < 4 * array.nbytes
    with pytest.raises(VersionConflict):
        client.buffers.upload("brittle", array, field=spec, if_version=buffer.version + 1)
    client.buffers.delete("brittle")


def test_integers_and_a_whole_product(client, rng):
    a, seen = rng.integers(-(2**20), 2**20, (140, 140)), set()
    c = np.zeros((140, 140, 1), np.uint64)
    client.matmul_acc(c, a, a.T, field="Z", transferring=lambda what, _: seen.add(what))
    assert np.array_equal(c[..., 0].view(np.int64), a @ a.T)
    assert seen == {"sending a", "sending b", "sending c", "receiving c"}


def test_a_download_is_of_one_version(client, transport, http):
    client.buffers.create("changing", (100_000,), field=17)

    def change():
        transport.on_break = lambda: None
        http.patch("/buffers/changing/data", content=str([1] * 100_000))

    transport.on_break = change
    assert client.buffers.download("changing").all()
    client.buffers.overwrite(View("changing", slice=(0, 2)), [5, -1])
    client.buffers.copy("changing", "changed")
    assert client.buffers.download("changed", slice=(0, 3)).tolist() == [5, 16, 1]
    for name in ("changing", "changed"):
        client.buffers.delete(name)


def test_a_failed_upload_leaves_the_old_buffer(client, monkeypatch):
    client.buffers.upload("kept", [1], field=17)
    monkeypatch.setattr(transfers, "SMALLEST_PIECE_BYTES", 1 << 16)
    with pytest.raises(Unreachable):
        client.buffers.upload("kept", np.zeros(1 << 17, np.uint8), field=17)
    assert client.buffers.download("kept").tolist() == [1]
    client.buffers.delete("kept")
