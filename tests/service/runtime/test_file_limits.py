"""Reading a file stops at the limit on unpacking, by the clock, and when its sender has left."""

import gzip
import io
import socket

import numpy as np
import pytest
import scipy.sparse

from mulacc import Control, parse_field
from mulacc.errors import Cancelled
from mulacc.files import read_array
from mulacc.files.archives import FREE_BYTES
from mulacc_service.runtime import deadline
from mulacc_service.runtime.budget import Budget, Lease
from mulacc_service.runtime.file_limits import file_limits
from mulacc_service.settings import Settings
from tests.service.checks import problem, result, until, values_of
from tests.support.wire import as_npy

LINE_ENDS = gzip.compress(b"\n" * (2 * FREE_BYTES))


def test_a_gzip_of_line_ends_is_refused_on_every_route(http, store):
    path = f"/buffers/{store([1])['buffer']}/data"
    form = {"data": {"field": 7, "b": "[1]"}, "files": {"a": LINE_ENDS}}
    for answer in (
        http.put(path, content=LINE_ENDS),
        http.patch(path, content=LINE_ENDS),
        http.post("/matmul-acc", **form),
    ):
        problem(answer, 413, "too_large", says="--max-unpack-ratio")


def test_a_packed_npy_file_may_have_any_ratio(http, store):
    zeros, archive = np.zeros(FREE_BYTES // 4, np.int64), io.BytesIO()
    np.savez_compressed(archive, zeros)
    for content in (gzip.compress(as_npy(zeros)), archive.getvalue()):
        assert result(http.put(f"/buffers/{store([1])['buffer']}/data", content=content))["shape"] == [
            len(zeros)
        ]


def test_an_upload_stops_when_its_sender_has_left(server, http, store, rng):
    """Its ratio is within the limit, and it would take minutes."""
    operand, noise = store([1]), rng.integers(10, size=(1 << 14)).astype(str)
    content = gzip.compress(("\n".join(noise) + "\n" + "0\n" * (1 << 19)).encode()) * 100
    head = f"PUT /buffers/{operand['buffer']}/data HTTP/1.1\r\nHost: localhost\r\n"
    head += f"Content-Length: {len(content)}\r\n\r\n"

    def active():
        return "mulacc_active_requests 0" not in http.get("/metrics").text

    with socket.create_connection(("127.0.0.1", server.port)) as connection:
        connection.sendall(head.encode() + content)
        until(active)
    until(lambda: not active())
    assert values_of(http, operand) == [1]


def sparse_npz():
    file = io.BytesIO()
    scipy.sparse.save_npz(file, scipy.sparse.eye_array(3, format="csr"))
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        b"1\n" * 200_000,
        gzip.compress(b"# a comment\n" * 100_000),
        as_npy(np.ones(1 << 20, np.int8)),
        sparse_npz(),
    ],
    ids=["table", "gzip", "npy", "scipy"],
)
@pytest.mark.parametrize("stop", [Cancelled, deadline.Overrun])
def test_every_reader_polls_the_clock(tmp_path, monkeypatch, content, stop):
    """It has run out, or the request is cancelled, once the file has begun to arrive."""
    settings, control = Settings(data_dir=tmp_path, max_sync_seconds=1e-9), Control()

    class File(io.BytesIO):
        def read(self, size):
            if self.tell() > 100:
                control.cancel() if stop is Cancelled else monkeypatch.setattr(deadline, "GRACE_SECONDS", 0)
            return super().read(size)

    with pytest.raises(stop, match="cancelled" if stop is Cancelled else "--max-sync-seconds"):
        read_array(File(content), parse_field(7), **file_limits(settings, Lease(Budget(settings)), control))
