"""mulacc_service.client against the real server, with Python integers as the oracle."""

import json
import pickle

import httpx
import numpy as np
import pytest

from mulacc import errors
from mulacc.fields import parse_field
from mulacc_service.client import (
    Client,
    ServiceError,
    Unauthorized,
    Unreachable,
    View,
    connection,
    exchange,
    staging,
)
from tests.support.server import running, server  # noqa: F401

P = 2**64 - 59
GF = f"GF({P})"


class Faulty(httpx.HTTPTransport):
    """Delivers every request, and loses the first answers to those of one method."""

    def __init__(self, method, losses):
        super().__init__()
        self.method, self.losses = method, losses

    def handle_request(self, request):
        response = super().handle_request(request)
        if request.method == self.method and self.losses:
            self.losses -= 1
            response.read()
            raise httpx.ReadError("the answer was lost")
        return response


@pytest.fixture
def client(server):  # noqa: F811
    with Client(server.url) as client:
        yield client
        assert [buffer.name for buffer in client.buffers if buffer.name.startswith("tmp-")] == []


@pytest.fixture(params=["inline", "form", "buffers"])
def transfer(request, monkeypatch):
    for module in (exchange, staging) if request.param != "inline" else ():
        monkeypatch.setattr(module, "INLINE_WORDS", 0)
    for name in ("FORM_BYTES", "FIRST_PIECE_BYTES") if request.param == "buffers" else ():
        monkeypatch.setattr(exchange, name, -1)


@pytest.fixture
def no_pauses(monkeypatch):
    monkeypatch.setattr(connection, "_LONGEST_PAUSE", 0)


def integers(field, *arrays):
    return [np.array(field.to_ints(array), object).reshape(field.shape_of(array)) for array in arrays]


@pytest.mark.usefixtures("transfer")
@pytest.mark.parametrize("spelling", ["17", GF, "bn254", "Z"])
@pytest.mark.parametrize(("m", "k", "n"), [(3, 4, 5), (2, 0, 3), (0, 2, 3)])
def test_matrices(client, rng, spelling, m, k, n):
    field = parse_field(spelling)
    a, b, c = field.random(rng, (m, k)), field.random(rng, (k, n)), field.random(rng, (m, 2 * n))[:, ::2]
    x, y, z = integers(field, a, b, c)
    expected = 3 * z - x @ y
    metrics = client.matmul_acc(c, a, b, field=spelling, alpha=-1, beta=np.int64(3))
    assert field.to_ints(c) == (expected % field.order if field.order else expected).tolist()
    assert metrics.operations.classical_mul == m * k * n


@pytest.mark.usefixtures("transfer")
def test_the_other_verbs(client):
    a = np.array([[1, 2], [3, 4]])
    c, scalar, polynomial = np.zeros((2, 2), np.uint8), np.zeros((), np.int64), np.ones(4, np.int32)
    client.polymul_acc(polynomial, [1, 2, 3], [4, 5], field=17)
    assert polynomial.tolist() == [5, 14, 6, 16]
    client.polymul_acc(polynomial[:2], [0, 1], [0, 1], field=17, modulo="x^2+1")
    assert polynomial.tolist() == [4, 14, 6, 16]
    for order, x in ("ascending", [0, 1]), ("descending", [1, 0]):
        rest = np.zeros(2, int)
        client.polymul_acc(rest, x, x, field=17, modulo=np.poly1d([1, 3, 2]), order=order)
        assert rest.tolist() == ([15, 14] if order == "ascending" else [14, 15])
    client.bilinear_acc(polynomial[:3], [1, 2], [3, 4], "karatsuba", field=17)
    assert polynomial.tolist() == [7, 7, 14, 16]
    client.syrk_acc(c, a, field=97, triangle="lower")
    client.square_acc(c, a, field=97)
    assert np.array_equal(c, np.tril(a @ a.T) + a @ a)
    client.matmul_acc(scalar, a[0], a[1], field=97)
    assert scalar == 11


@pytest.mark.usefixtures("transfer")
def test_python_integers_in_a_wide_field(client):
    c, p = np.array([1], object), parse_field("bn254").order
    client.polymul_acc(c, [2**200], [-(2**100)], field="bn254")
    assert c.tolist() == [(1 - 2**300) % p]
    words, c = np.array([[1, 2], [3, 4]]), np.zeros((2, 2), object)
    client.matmul_acc(c, words, words.astype(np.uint64), field="bn254")
    assert c.tolist() == [[7, 10], [15, 22]]


def test_buffers_and_views(client, rng):
    a = rng.integers(P, size=(4, 4), dtype=np.uint64)
    assert client.buffers.upload("client-A", a.T, field=GF).shape == (4, 4)
    client.buffers.create("client-C", (2, 4), field=GF)
    client.matmul_acc("client-C", View("client-A", cols=(0, 2), transpose=True), a)
    expected = a[:2].astype(object) @ a.astype(object) % P
    assert client.buffers.download("client-C").tolist() == expected.tolist()
    assert (
        client.buffers.download("client-C", rows=(1, 2), cols=(1, 3)).tolist() == expected[1:, 1:3].tolist()
    )
    with pytest.raises(ServiceError) as refusal:
        client.buffers.delete("client-C", if_version=1)
    assert (refusal.value.status, refusal.value.code) == (412, "version_conflict")
    client.buffers.delete("client-C", if_version=2)
    assert "client-C" not in [buffer.name for buffer in client.buffers]


@pytest.mark.usefixtures("transfer")
def test_refusals_are_typed_and_change_nothing(client):
    c = np.ones((2, 2), np.uint8)
    with pytest.raises(errors.ShapeMismatch) as refusal:
        client.matmul_acc(c, [[1, 2, 3], [4, 5, 6]], [[1, 2], [3, 4]], field=17)
    copy = pickle.loads(pickle.dumps(refusal.value))
    assert isinstance(copy, ServiceError)
    assert (copy.status, copy.code, copy.detail) == (422, "shape_mismatch", str(refusal.value))
    for error, a, options in [
        (errors.InvalidValue, c.copy(), {"field": 257}),
        (errors.InvalidValue, [[1.5, 2], [3, 4]], {"field": 17}),
        (errors.InvalidRequest, c.copy(), {"field": 17, "alhpa": 2}),
        (errors.InvalidField, c.copy(), {}),
        (errors.Overlap, c.T, {"field": 17}),
    ]:
        with pytest.raises(error):
            client.square_acc(c, a, **options)
    with pytest.raises(errors.ShapeMismatch):
        client.polymul_acc(c[0], [1, 2], [3, 4], field=17)
    assert (c == 1).all()


@pytest.mark.usefixtures("no_pauses", "transfer")
@pytest.mark.parametrize("method", ["POST", "PUT", "GET"])
def test_a_lost_answer_does_not_add_twice(server, method):  # noqa: F811
    with Client(server.url, transport=Faulty(method, 2)) as client:
        client.buffers.upload("client-once", [1], field=97)
        client.polymul_acc("client-once", [2], [3])
        assert client.buffers.download("client-once").tolist() == [7]


@pytest.mark.usefixtures("no_pauses")
def test_retries_end(server):  # noqa: F811
    transport = Faulty("GET", 10)
    with Client(server.url, retries=2, transport=transport) as client, pytest.raises(Unreachable):
        client.buffers.describe("any")
    assert transport.losses == 7


def test_a_busy_service_is_given_the_time_that_it_asks(monkeypatch):
    answers = iter([httpx.Response(429, headers={"Retry-After": "3"}), httpx.Response(500, text="<html>")])
    pauses = []
    monkeypatch.setattr(connection.time, "sleep", pauses.append)
    with Client(transport=httpx.MockTransport(lambda _: next(answers))) as client:
        with pytest.raises(ServiceError, match="answered 500"):
            client.buffers.describe("any")
        assert len(pauses) == 1 and pauses[0] >= 3


def test_a_job_is_waited_for_or_cancelled(client):
    c, seen = np.zeros(3, np.uint8), []
    assert client.submit("polymul", c, [1, 1], [1, 1], field=17).wait().operations.classical_mul == 4
    assert c.tolist() == [1, 2, 1]
    for name in ("client-long", "client-sum"):
        client.buffers.create(name, (1500, 1500), field=GF, fill="random", seed=1)
    job = client.submit("matmul", "client-sum", "client-long", "client-long", workspace_bytes=0, threads=1)
    with pytest.raises(TimeoutError):
        job.wait(timeout=0.05, progress=seen.append)
    job.cancel()
    with pytest.raises(errors.Cancelled):
        job.wait()
    assert seen == sorted(seen) and seen[-1] < 1
    assert np.array_equal(client.buffers.download("client-sum"), client.buffers.download("client-long"))


def test_the_key_and_a_job_across_a_restart(tmp_path):
    with running(tmp_path, api_key="secret") as first:
        with Client(first.url, "wrong") as stranger, pytest.raises(Unauthorized):
            stranger.buffers.describe("C")
        client = Client(first.url, "secret")
        client.buffers.upload("C", [1], field=97)
        job = client.submit("polymul", "C", [2], [3])
    with running(tmp_path, api_key="secret", port=first.port), client:
        job.wait()
        assert client.buffers.download("C").tolist() == [7]


def test_a_verb_and_its_operands_are_checked_first(client):
    c = np.zeros((1, 1), np.uint8)
    with pytest.raises(errors.InvalidRequest, match="the verbs are polymul, matmul"):
        client.accumulate("matmull", c, [[1]], [[1]], field=17)
    with pytest.raises(errors.InvalidRequest, match="syrk takes the operands c, a, but got 3"):
        client.submit("syrk", c, [[1]], [[1]], field=17)


@pytest.mark.usefixtures("transfer")
def test_ambiguous_input_has_the_library_s_class(client):
    c = np.zeros(3, np.uint8)
    with pytest.raises(errors.AmbiguousInput, match="constant term"):
        client.polymul_acc(c, [1, 1], [1, 1], field=2, modulo="1101")
    assert not c.any()


@pytest.mark.usefixtures("transfer")
class TestLimbsOrValues:
    A, B = np.array([[[1, 2], [3, 4]], [[5, 6], [7, 8]]], np.uint64)

    @pytest.mark.parametrize(
        ("field", "shape", "dtype"),
        [
            ("Z", (2, 2), object),
            ("Z", (2, 2), np.int64),
            ("Z", (2, 2), np.uint64),
            ("Z", (2, 2, 1), np.uint64),
            ("Z/2^128", (2, 2), object),
        ],
    )
    def test_the_shapes_decide(self, client, field, shape, dtype):
        c = np.ones(shape, dtype)
        client.matmul_acc(c, self.A, self.B, field=field)
        assert c.reshape(2, 2).tolist() == [[20, 23], [44, 51]]

    def test_where_both_fit_the_option_settles_it(self, client):
        def product(**options):
            c = np.zeros((2, 1), np.uint64)
            client.polymul_acc(c, self.A[:, :1], self.B[:1, :1], field="Z", alpha=-1, **options)
            return c.view(np.int64).tolist()

        with pytest.raises(errors.AmbiguousInput, match="limbs=True"):
            product()
        assert product(limbs=True) == [[-5], [-15]]
        with pytest.raises(errors.InvalidValue, match="does not fit"):
            product(limbs=False)
        with pytest.raises(errors.InvalidRequest, match="limbs must be"):
            product(limbs="no")

    def test_beside_a_view_of_a_buffer(self, client):
        client.buffers.upload("client-Z", [[0, 0, 0], [1, -1, 0]], field="Z")
        c = np.zeros((3, 2), object)
        client.matmul_acc(c, View("client-Z", transpose=True), self.A << np.uint64(61))
        assert c.tolist() == [[3 << 61, 4 << 61], [-3 << 61, -4 << 61], [0, 0]]

    def test_a_stored_formula_has_no_shapes_here(self, client, server):  # noqa: F811
        stored = server.http.post("/formulas", json={"alpha": [[1, 1]], "beta": [[1, -1]], "mu": [[3]]})
        c = np.zeros((1, 2), object)
        client.bilinear_acc(c, self.A, self.B, stored.json()["id"], field="Z", limbs=False)
        assert c.tolist() == [[-24, -36]]
        with pytest.raises(errors.AmbiguousInput):
            client.bilinear_acc(c[:, 0], self.A, self.B, stored.json()["id"], field="Z")


def test_borrow_none_and_the_metrics_of_any_release():
    operations = {"mul": 1, "add": 1, "sca": 0, "classical_mul": 1}
    memory = {"operand_bytes": 3, "workspace_bytes": 0, "journal_bytes": 0, "recursion_depth": 0}
    metrics = {"algorithm": "classical", "plan": "", "threads": 1, "seconds": 0, "verified": False}
    bodies, c = [], np.zeros(1, np.uint8)

    def answer(request):
        bodies.append(json.loads(request.content))
        return httpx.Response(
            200, json={"c": [6], "metrics": {**metrics, "operations": operations, "memory": memory}}
        )

    with Client(transport=httpx.MockTransport(answer)) as client:
        assert client.polymul_acc(c, [2], [3], field=17, threads=None).memory.scratch_file_bytes == 0
        memory |= {"scratch_file_bytes": 5, "of_a_later_release": 1}
        assert client.polymul_acc(c, [2], [3], field=17, borrow=None).memory.scratch_file_bytes == 5
    assert set(bodies[0]) == {"field", "a", "b", "c"} and bodies[1] == {**bodies[0], "c": [6], "borrow": None}


def test_auto_and_advice(client):
    ones, c = np.ones(20_000, np.uint32), np.zeros(39_999, np.uint32)
    assert "auto" in client.polymul_acc(c, ones, ones, field="Z/2^32", workspace_bytes=0).advice
    assert client.polymul_acc(c, ones, ones, field="Z/2^32", workspace_bytes="auto").advice is None
    assert np.array_equal(c, 2 * np.r_[1:20_000, 20_000:0:-1])
