"""Small requests that would take much memory, on a server whose memory the kernel caps.

Each must be answered or refused. To run into the cap is a 503, or the end of the server.
"""

import gzip
import resource

import numpy as np
import psutil
import pytest

from mulacc.verbs import VERBS
from tests.service.checks import problem, result, until
from tests.support.server import running
from tests.support.wire import as_npy

pytestmark = pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")

MIB = 1 << 20
P, LONG = 998244353, 67_000_000
MARKET = "%%MatrixMarket matrix coordinate integer general\n"
WIDE = "2^4000*x^16000000"


@pytest.fixture(scope="module")
def http(tmp_path_factory):
    """The cap does not count mapped files, which are the buffers and the scratch copies."""
    limits = {"max_memory_bytes": 48 * MIB, "max_buffer_bytes": 512 * MIB, "max_sync_seconds": 0.2}
    with running(tmp_path_factory.mktemp("data"), threads=1, **limits) as server:
        http = server.http
        for name, field, shape in (("dense", P, [7000, 7000]), ("packed", "aes", [50_000_000])):
            http.put(f"/buffers/{name}", json={"field": field, "shape": shape}).raise_for_status()
        http.put(f"/buffers/sparse/data?field={P}&sparse=true", content=market(8000, 8000)).raise_for_status()
        cap = psutil.Process(server.process.pid).memory_info().data + 128 * MIB
        resource.prlimit(server.process.pid, resource.RLIMIT_DATA, (cap, cap))
        yield http


def market(rows, cols):
    return f"{MARKET}{rows} {cols} 1\n1 {cols} 1\n"


def sparse(rows, cols):
    return {"shape": [rows, cols], "rows": [0], "cols": [cols - 1], "values": [1]}


def assert_bounded(answer):
    assert answer.status_code in (200, 201, 413, 422), answer.text


@pytest.mark.parametrize("query", ["field=Z", "field=Z&dtype=int8", "field=bn254"])
def test_a_short_text_for_a_long_polynomial(http, query):
    problem(http.put(f"/buffers/f/data?{query}", content=WIDE.replace("16", "64")), 413, "too_large")
    assert_bounded(http.put(f"/buffers/f/data?{query}", content=WIDE))


def test_the_same_on_the_other_routes(http):
    for answer in (
        http.post("/read", json={"field": "Z", "text": WIDE, "vector": True}),
        http.post("/polymul-acc", json={"field": "Z", "a": WIDE, "b": [1]}),
        http.post("/polymul-acc", data={"field": "Z", "b": "[1]"}, files={"a": WIDE.encode()}),
        http.post("/polymul-acc", json={"field": "Z", "a": [1], "b": [1], "modulo": f"x^16000001+{WIDE}"}),
        http.post("/steps", json={"field": "Z", "steps": [{"verb": "polymul-acc", "a": WIDE, "b": [1]}]}),
    ):
        problem(answer, 413, "too_large")


def test_a_long_sparse_row_by_its_transpose(http):
    request = {"field": P, "a": sparse(1, LONG), "b": sparse(LONG, 1)}
    files = {"a": market(1, LONG).encode(), "b": market(LONG, 1).encode()}
    assert_bounded(http.post("/matmul-acc", json=request))
    assert_bounded(http.post("/matmul-acc", data={"field": P}, files=files))
    assert_bounded(http.post("/syrk-acc", json={"field": P, "a": request["a"]}))
    assert_bounded(http.post("/steps", json={"steps": [{"verb": "matmul-acc", **request}]}))


def test_the_rank_of_a_buffer_that_is_larger_than_the_cap(http):
    started = http.post("/linalg/rank", json={"a": {"buffer": "dense"}}, headers={"Prefer": "respond-async"})
    job = started.headers["location"]
    until(lambda: result(http.get(job))["state"] not in ("queued", "running"))
    assert result(http.get(job))["result"]["result"] == 0


LARGE = {
    "a buffer": {"buffer": "dense"},
    "a sparse buffer": {"buffer": "sparse"},
    "a sparse matrix": sparse(8000, 8000),
    "a sparse row": sparse(1, LONG),
    "a polynomial": "x^30000000",
}


@pytest.mark.parametrize("keys", [{}, {"verify": True}, {"into": "result"}], ids=str)
@pytest.mark.parametrize("verb", VERBS.values(), ids=VERBS)
def test_every_verb_on_large_operands(http, verb, keys):
    example = {key: x for key, x in verb.example.items() if key != "c"}
    for operand in LARGE.values():
        request = example | {"field": P, **dict.fromkeys(verb.inputs, operand), **keys}
        assert_bounded(http.post(verb.path(), json=request))
    for option in verb.options:
        if option.kind == "count":
            assert_bounded(http.post(verb.path(), json=example | {"field": P, option.name: 1 << 23, **keys}))


def test_a_packed_file_in_a_form(http):
    zeros = gzip.compress(as_npy(np.zeros((6000, 6000), np.int8)), 1)
    problem(http.post("/linalg/rank", data={"field": P}, files={"a": zeros}), 413, "too_large")


@pytest.mark.parametrize("path", ["packed/data?coefficients=true&", "sparse/data?"])
def test_downloads_pass_through(http, path):
    head = http.head(f"/buffers/{path}format=npy")
    assert head.status_code == 200 and int(head.headers["content-length"]) > 240 * MIB
    assert http.get(f"/buffers/{path}format=npy", headers={"Range": "bytes=-8"}).status_code == 206
    assert result(http.get("/readyz"))
