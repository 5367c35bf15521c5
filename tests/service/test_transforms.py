"""ntt and intt over HTTP, through the client, and on the command line."""

import numpy as np
import pytest

import mulacc
from mulacc_service.client import View
from tests.service.checks import problem, result, values_of
from tests.service.cli.test_products import command, where  # noqa: F401
from tests.service.test_operations import client  # noqa: F401

BABYBEAR4 = "GF(babybear^4, x^4-11)"
OPTIONS = {"axis": 0, "shift": 3, "negacyclic": True, "bit_reversed": True}


def test_a_stored_buffer_is_transformed_or_left_as_it_was(http, store):
    a = store([[1, 9], [2, 9], [3, 9], [4, 9]])
    request = {"a": {**a, "cols": [0, 1]}, "axis": 0, "overwrite": True}
    problem(http.post("/ntt", json=request | {"root": 2}), 422, "invalid_value", "/root", "has order 8")
    problem(http.post("/ntt", json=request | {"size": 8}), 422, "shape_mismatch", "/a", "no view")
    problem(http.post("/ntt", json=request | {"axis": "x"}), 422, "invalid_value", "/axis")
    assert result(http.post("/ntt", json=request))["buffer"]["version"] == 2
    assert values_of(http, a) == [[10, 9], [6, 9], [15, 9], [7, 9]]
    result(http.post("/intt", json={"values": a, "axis": 0, "overwrite": True}))
    result(http.post("/ntt", json={"a": a, "size": 4, "overwrite": True}))
    assert values_of(http, a) == [[10, 16, 9, 3], [2] * 4, [3] * 4, [4] * 4]


def test_a_result_past_the_limits_is_refused(http):
    problem(http.post("/ntt", json={"field": "goldilocks", "a": [1], "size": 2**32}), 413, "too_large")


@pytest.mark.parametrize("spec", ["goldilocks", "bn254", BABYBEAR4], ids=lambda spec: spec[:10])
@pytest.mark.parametrize("n", [4, 4096])
def test_the_client_gives_what_the_library_does(client, rng, spec, n):  # noqa: F811
    field = mulacc.parse_field(spec)
    a = np.array(field.to_ints(field.random(rng, (n, 3))), object)
    values = mulacc.ntt(a, size=2 * n, field=spec, **OPTIONS)
    assert np.array_equal(client.ntt(a, size=2 * n, field=spec, verify=True, **OPTIONS), values)
    assert np.array_equal(client.intt(values, field=spec, **OPTIONS)[:n], a)


def test_the_client_takes_coefficients_and_buffers(client, store, rng):  # noqa: F811
    a, options = (
        rng.integers(2**30, size=(8, 4)),
        {"field": BABYBEAR4, "coefficients": True, "shift": [1, 2, 3, 4]},
    )
    assert np.array_equal(client.ntt(a, **options), mulacc.ntt(a, **options))
    stored = View(store([1, 2, 3, 4])["buffer"])
    assert client.ntt(stored, root=np.int64(4)).tolist() == [10, 7, 15, 6]


def test_the_command_overwrites_a_file(command, where, rng):  # noqa: F811
    np.save("T", a := rng.integers(97, size=(16, 3)))
    flags = f"--field 97 --axis 0 --shift 3 --negacyclic --bit-reversed --overwrite {where}"
    assert command(f"ntt T.npy {flags}")[:2] == (0, "")
    assert np.array_equal(np.load("T.npy"), mulacc.ntt(a, field=97, **OPTIONS))
    assert command(f"intt T.npy {flags}")[:2] == (0, "")
    status, _, err = command(f"ntt T.npy --root 5 {flags}")
    assert status == 1 and "has order 96" in err
    assert np.array_equal(np.load("T.npy"), a)
    assert command(f"ntt T.npy --size 32 {flags.replace('--negacyclic', '')}")[:2] == (0, "")
    assert np.load("T.npy").shape == (32, 3)
