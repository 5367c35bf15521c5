"""Bodies that tools change on the way, and headers and parameters that change what a body means."""

import gzip
import io
import json
import shutil
import subprocess
from contextlib import closing
from http.client import HTTPConnection

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from mulacc.errors import AmbiguousInput
from mulacc_service.client import Client
from tests.service.checks import integers, problem, result, values_of

M = [[1, 2], [3, 4]]
OLD = [7, 7]
FORM = {"Content-Type": "application/x-www-form-urlencoded"}


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


@pytest.fixture
def target(store):
    return store(OLD, 101)


@pytest.fixture
def url(target):
    return f"/buffers/{target['buffer']}/data"


@pytest.fixture
def curl(server, url, tmp_path):
    if not shutil.which("curl"):
        pytest.skip("curl is not installed")

    def send(content, *flags):
        (tmp_path / "file").write_bytes(content)
        command = ["curl", "-q", "-s", "--noproxy", "*", "-X", "PUT", *flags, server.url + url]
        return json.loads(subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout)

    return send


@pytest.mark.parametrize(
    "flags", [(), ("-H", "Content-Type: text/csv"), ("-H", "Content-Type: application/octet-stream")]
)
@pytest.mark.parametrize("content", [b"1,2\n3,4\n", b"1\r\n2\r\n", b"[1 2\n3 4]\n"])
def test_curl_d_joins_lines_and_changes_nothing(http, target, curl, content, flags):
    answer = curl(content, "-d", "@file", *flags)
    assert (answer["status"], answer["code"]) == (422, "ambiguous_input") and "curl -T" in answer["detail"]
    assert values_of(http, target) == OLD


@pytest.mark.parametrize(
    ("content", "flags", "values"),
    [
        (b"1,2\n3,4", ("--data-binary", "@file"), M),
        (b"1,2\r3,4", ("--data-binary", "@file"), M),
        (b"1,2\n", ("--data-binary", "@file"), [[1, 2]]),
        (npy(np.array(M)), ("--data-binary", "@file"), M),
        (b"[[1, 2],\n[3, 4]]\n", ("-d", "@file"), M),
        (b"A = [1 2;\n3 4]\n", ("-d", "@file"), M),
        (b"[1 2]\n[3 4]\n", ("-d", "@file"), M),
        (b"1 + 2x\n", ("-d", "@file"), [1, 2]),
        (b"1,2\n3,4\n", ("-T", "file"), M),
        (b"1,2", ("-T", "file"), [[1, 2]]),
    ],
    ids=range(10),
)
def test_a_whole_file_is_read(http, target, curl, content, flags, values):
    curl(content, *flags)
    assert values_of(http, target) == values


@pytest.mark.parametrize(
    ("flags", "says"), [(("-C", "4", "-T", "file"), "Content-Range"), (("-F", "f=@file"), "curl -T")]
)
def test_a_resumed_upload_and_a_form_change_nothing(http, target, curl, flags, says):
    answer = curl(b"1,2\n3,4\n", *flags)
    assert (answer["status"], says in answer["detail"], values_of(http, target)) == (400, True, OLD)


def test_a_line_end_counts_wherever_it_is(http, target, url):
    line = b"1," * 700_000 + b"1"
    problem(http.put(url, content=line, headers=FORM), 422, "ambiguous_input", says="curl -T")
    problem(http.patch(url, content=b"1,2", headers=FORM), 422, "ambiguous_input", says="curl -T")
    assert values_of(http, target) == OLD
    assert result(http.put(url, content=line + b"\n", headers=FORM))["shape"] == [1, 700_001]


@pytest.mark.parametrize(
    ("name", "value"), [("Content-Range", "bytes 4-30/31"), ("Content-Encoding", "gzip")]
)
def test_a_part_or_a_coding_is_refused_on_every_route(http, target, url, name, value):
    for response in (
        http.put(url, content=gzip.compress(b"[1]"), headers={name: value}),
        http.put(url.removesuffix("/data"), json={"field": 17, "values": M}, headers={name: value}),
        http.post("/polymul-acc", json={"a": [1], "b": [1], "c": target}, headers={name: value}),
    ):
        problem(response, 400, "malformed_request", says=name)
    assert values_of(http, target) == OLD


def test_a_transfer_coding_is_refused(server, http, target, url):
    with closing(HTTPConnection("127.0.0.1", server.port)) as connection:
        connection.request("PUT", url, b"3\r\n[1]\r\n0\r\n\r\n", {"Transfer-Encoding": "gzip, chunked"})
        assert connection.getresponse().status == 400
    assert values_of(http, target) == OLD


@pytest.mark.parametrize(
    "charset", ["utf-8", "iso-8859-1", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp037"]
)
def test_another_charset_is_read_rightly_or_refused(http, target, url, charset):
    headers = {"Content-Type": f"text/csv; charset={charset}"}
    response = http.put(url, content="1,2\n3,4\n".encode(charset), headers=headers)
    assert response.status_code in (200, 400, 422)
    assert values_of(http, target) == (M if response.status_code == 200 else OLD)


def test_the_media_type_can_say_that_there_is_a_header(http, target, url):
    table, headers = b"20,21\n1,2\n3,4\n", {"Content-Type": "text/csv; header=present"}
    result(http.put(url, content=table, headers=headers))
    assert values_of(http, target) == M
    result(http.put(url, content=table, headers=headers, params={"header": False}))
    assert values_of(http, target) == [[20, 21], *M]


def test_a_bare_file_is_read_even_under_the_type_of_a_form(http, target, url):
    result(http.put(url, content=b"1,2\n3,4\n", headers={"Content-Type": "multipart/form-data; boundary=x"}))
    assert values_of(http, target) == M


def test_no_option_in_a_query_is_ignored(http, target, url):
    product, buffer = {"a": [1], "b": [1], "c": target}, url.removesuffix("/data")
    for response, name in (
        (http.post("/polymul-acc?alpha=2", json=product), "alpha"),
        (http.put(f"{buffer}?limbs=2", json={"field": "Z", "values": [1]}), "limbs"),
        (http.delete(f"{buffer}?slice=0:1"), "slice"),
        (http.delete(f"{buffer}?if_version=9"), "if_version"),
        (http.put(f"{url}?field=17&field=19", content=b"[1]"), "twice"),
        (http.get(f"{url}?slice=0:1&slice=1:2"), "twice"),
    ):
        problem(response, 422, "invalid_request", says=name)
    assert values_of(http, target) == OLD


WORDS = np.array([[1, 2], [3, 2**64 - 1]], np.uint64)
AS_LIMBS = [1 + (2 << 64), 3 - (1 << 64)]


@pytest.mark.parametrize(
    ("limbs", "values"),
    [(2, AS_LIMBS), (3, AS_LIMBS), (True, AS_LIMBS), (0, WORDS.tolist()), (False, WORDS.tolist())],
)
def test_uint64_over_z(http, target, url, limbs, values):
    problem(http.put(f"{url}?field=Z", content=npy(WORDS)), 422, "ambiguous_input", says="limbs=")
    assert values_of(http, target) == OLD
    result(http.put(url, params={"field": "Z", "limbs": limbs}, content=npy(WORDS)))
    assert integers(values_of(http, target)) == values


@pytest.mark.parametrize(("field", "array"), [("Z", WORDS[0]), ("Z", WORDS.astype(int)), (101, WORDS)])
def test_an_array_with_one_reading_needs_no_switch(http, url, field, array):
    assert result(http.put(url, params={"field": field}, content=npy(array)))["shape"] == list(array.shape)


def test_the_client_settles_bits_and_must_be_told_of_limbs(server, http, target):
    name = target["buffer"]
    with Client(server.url, trust_env=False) as client:
        with pytest.raises(AmbiguousInput, match="limbs"):
            client.buffers.upload(name, WORDS, field="Z")
        client.buffers.upload(name, np.array([110, 101], object), field=2)
        assert values_of(http, target) == [0, 1]
        for limbs, values in ((True, AS_LIMBS), (False, WORDS.tolist()), (4, AS_LIMBS)):
            client.buffers.upload(name, WORDS, field="Z", limbs=limbs)
            assert integers(values_of(http, target)) == values


@pytest.mark.parametrize(
    ("content", "switch", "values"),
    [
        (b"110\n011\n", "bits", [[1, 1, 0], [0, 1, 1]]),
        (b"id,v\n0,7\n1,9\n", "index", [[7], [9]]),
        (b"2 2\n1 2\n3 4\n", "header", M),
    ],
)
def test_a_switch_settles_an_ambiguous_table(http, target, url, content, switch, values):
    problem(http.put(url, content=content), 422, "ambiguous_input", says=f"?{switch}=true")
    assert values_of(http, target) == OLD
    result(http.put(url, content=content, params={switch: True}))
    assert values_of(http, target) == values


def test_files_that_scipy_reads(http, target, url):
    for save in (scipy.sparse.save_npz, lambda file, matrix: scipy.io.savemat(file, {"H": matrix})):
        save(file := io.BytesIO(), scipy.sparse.csr_array(M))
        result(http.put(url, content=b"[7, 7]"))
        problem(http.put(url, content=file.getvalue()[:-9]), 400, "malformed_request", says="damaged")
        assert values_of(http, target) == OLD
        result(http.put(url, content=file.getvalue()))
        assert values_of(http, target) == M
