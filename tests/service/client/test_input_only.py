"""Narrow and sparse buffers through the Python client and the command."""

from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import coo_array, random_array

from mulacc import InvalidRequest, InvalidValue
from mulacc_service.client import Client, transfers
from tests.service.cli.test_products import command  # noqa: F401

P = 2**31 - 1


@pytest.fixture
def client(server):
    with Client(server.url) as client:
        yield client
        client.buffers.delete("kind")


@pytest.mark.parametrize("field", [P, "bn254", "Z"])
@pytest.mark.parametrize("piece", [1 << 10, 1 << 20])
def test_a_narrow_array_goes_there_and_back(client, rng, monkeypatch, field, piece):
    monkeypatch.setattr(transfers, "FIRST_PIECE_BYTES", piece)
    values = rng.integers(-128, 128, (50, 40))
    assert client.buffers.upload("kind", values, field=field, dtype=np.int8).bytes == values.size
    with pytest.raises(InvalidValue, match="does not fit in uint8"):
        client.buffers.upload("kind", values, field=field, dtype="uint8")
    back = client.buffers.download("kind")
    assert back.dtype == np.int8 and np.array_equal(back, values)
    with pytest.raises(InvalidRequest, match="input only"):
        client.matmul_acc("kind", values[:, :1], values[:1])
    assert client.buffers.create("kind", (3,), field=field, dtype=np.int16).dtype == "int16"


@pytest.mark.parametrize("format", ["csr", "csc", "coo", "dense"])
def test_a_sparse_matrix_goes_there_and_back(client, rng, format):
    matrix = (random_array((60, 90), density=0.05, rng=rng) * 1000).astype(np.int64)
    given, options = (
        (matrix.toarray(), {"sparse": True}) if format == "dense" else (matrix.asformat(format), {})
    )
    assert client.buffers.upload("kind", given, field=P, **options).sparse
    assert (client.buffers.download("kind", sparse=True) != matrix).nnz == 0
    assert np.array_equal(client.buffers.download("kind", rows=(5, 9)), matrix.toarray()[5:9])
    x, y = rng.integers(1000, size=90), np.zeros(60, np.int64)
    client.matmul_acc(y, "kind", x)
    assert np.array_equal(y, matrix @ x % P)


def test_entries_in_one_place_add_up_in_the_field(client):
    matrix = coo_array((np.array([100, -7, 100, 100], np.int8), ([0, 1, 0, 0], [1, 0, 1, 1])), (2, 2))
    assert not client.buffers.upload("kind", matrix, field=257, sparse=False).sparse
    assert client.buffers.download("kind").tolist() == [[0, 43], [250, 0]]


def test_the_command_uploads_a_file(client, command, server):  # noqa: F811
    Path("H.csv").write_text("0,-1\n0,0\n")
    status, _, said = command(f"upload H.csv kind --field {P} --dtype int8 --sparse --url {server.url}")
    assert (status, client.buffers.describe("kind").entries) == (0, 1), said
    assert client.buffers.download("kind").tolist() == [[0, -1], [0, 0]]
    assert "does not fit in uint8" in command(f"upload H.csv kind --dtype uint8 --url {server.url}")[2]
