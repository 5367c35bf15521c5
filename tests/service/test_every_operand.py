"""Every verb, with every kind of operand: in the library, over HTTP and on the command line.

Each must give what the library gives for the verb's own example as lists, which other tests check.
"""

import gzip
import io
import json
from pathlib import Path

import flint
import galois
import numpy as np
import pytest
import scipy.io
import scipy.sparse
import sympy

import mulacc
from mulacc.verbs import VERBS
from mulacc_service.client import Client
from tests.service.checks import integers, problem, result
from tests.service.cli.test_products import command  # noqa: F401

P = 17
EVERY = {verb.word(): verb for verb in VERBS.values()}


def example(name):
    """The inputs, reduced, and the verb's own options."""
    given = {key: value for key, value in EVERY[name].example.items() if key != "c"}
    inputs = {role: np.asarray(np.mod(given.pop(role), P)) for role in EVERY[name].inputs}
    return inputs, given


def takes_a_matrix(name):
    return EVERY[name].rank == 2 and example(name)[0]["a"].ndim == 2


def in_library(name, inputs):
    verb, (plain, options) = EVERY[name], example(name)
    call = getattr(mulacc.linalg if verb.group else mulacc, name.replace("-", "_"))
    if verb.makes:
        results = call(*inputs.values(), field=P, **options)
        results = results if isinstance(results, tuple) else (results,)
        return [
            x.coeffs[::-1].tolist() if isinstance(x, galois.Poly) else np.asarray(x).tolist() for x in results
        ]
    shape = verb(mulacc.parse_field(P), **options).result_shape(*(x.shape for x in plain.values()))
    call(c := np.zeros(shape, int), *inputs.values(), field=P, **options)
    return [c.tolist()]


def expected(name):
    return in_library(name, {role: x.tolist() for role, x in example(name)[0].items()})


def cases(kinds):
    """A kind is a function of an array, and the number of axes that it needs, or None for any."""
    return [
        pytest.param(name, make, axes, id=f"{name}, {kind}")
        for name, verb in EVERY.items()
        for kind, (make, axes) in kinds.items()
        if axes in (None, verb.rank) and (axes != 2 or takes_a_matrix(name))
    ]


def converted(name, make, axes):
    return {role: make(x) if axes in (None, x.ndim) else x.tolist() for role, x in example(name)[0].items()}


def text(x):
    return " + ".join(f"{value}x^{degree}" for degree, value in enumerate(x))


def read_only(x):
    x = x.astype(">u2")
    x.flags.writeable = False
    return x


OBJECTS = {
    "bytes": (lambda x: x.astype(np.uint8), None),
    "floats": (lambda x: x.astype(float), None),
    "Python integers": (lambda x: x.astype(object), None),
    "read-only": (read_only, None),
    "strided": (lambda x: np.flip(np.flip(x)[..., None].repeat(2, -1)[..., 0]), None),
    "galois": (lambda x: galois.GF(P, compile="python-calculate")(x), None),
    "csr": (scipy.sparse.csr_array, 2),
    "coo": (scipy.sparse.coo_matrix, 2),
    "nmod_mat": (lambda x: flint.nmod_mat(x.tolist(), P), 2),
    "SymPy": (sympy.Matrix, 2),
    "nmod_poly": (lambda x: flint.nmod_poly(x.tolist(), P), 1),
    "text": (text, 1),
}


@pytest.mark.parametrize(("name", "make", "axes"), cases(OBJECTS))
def test_in_the_library(name, make, axes):
    inputs = converted(name, make, axes)
    if name == "series-divide" and isinstance(inputs["a"], str | flint.nmod_poly):
        # Neither keeps the high zeros of a, which set the length.
        assert [mulacc.series_divide(*inputs.values(), field=P, length=5).tolist()] == expected(name)
    else:
        assert in_library(name, inputs) == expected(name)


def entries(x):
    rows, cols = x.nonzero()
    return {"shape": x.shape, "rows": rows.tolist(), "cols": cols.tolist(), "values": x[rows, cols].tolist()}


REQUESTS = {
    "numbers": (lambda x: x.tolist(), None),
    "strings": (lambda x: x.astype(str).tolist(), None),
    "buffer": (lambda x: x, None),
    "entries": (entries, 2),
    "text": (text, 1),
}


@pytest.mark.parametrize(("name", "make", "axes"), cases(REQUESTS))
def test_over_http(http, store, name, make, axes):
    verb, inputs = EVERY[name], converted(name, make, axes)
    for role, x in inputs.items():
        if isinstance(x, np.ndarray):  # A single element is no buffer.
            inputs[role] = store(x.tolist(), P) if x.ndim else x.tolist()
    options = example(name)[1] | ({"length": 5} if name == "series-divide" else {})
    answer = result(http.post(verb.path(), json={"field": P, **inputs, **options}))
    assert [integers(answer[key]) for key in verb.makes or "c" if key in answer] == expected(name)


def saved(save):
    def content(x):
        save(file := io.BytesIO(), x)
        return file.getvalue()

    return content


def sms(x):
    lines = [f"{len(x)} {x.shape[1]} M", *(f"{i + 1} {j + 1} {x[i, j]}" for i, j in np.argwhere(x)), "0 0 0"]
    return "\n".join(lines).encode()


FILES = {
    "npy": (saved(np.save), None),
    "npz": (saved(np.savez), None),
    "table": (saved(lambda file, x: np.savetxt(file, x, "%d", ",")), None),
    "gzip of a print": (lambda x: gzip.compress(repr(x).encode()), None),
    "Matrix Market": (
        saved(lambda file, x: scipy.io.mmwrite(file, scipy.sparse.coo_array(np.atleast_2d(x)))),
        None,
    ),
    "SMS": (lambda x: sms(np.atleast_2d(x)), None),
    "text": (lambda x: text(x).encode(), 1),
}


@pytest.mark.parametrize(("name", "make", "axes"), cases(FILES))
def test_on_the_command_line(command, name, make, axes):  # noqa: F811
    inputs, options = example(name)
    for role, x in inputs.items():
        fits = x.ndim == (axes or x.ndim) and 0 < x.ndim < 3  # Few formats hold any other shape.
        Path(role).write_bytes(make(x) if fits else saved(np.save)(x))
    options |= {"length": 5} if name == "series-divide" else {}
    flags = " ".join(f"--{key} {value}" for key, value in options.items())
    status, out, err = command(f"{name} {' '.join(inputs)} --field {P} --format json -q {flags}")
    assert (status, err) == (0, "")
    # A table cannot say that it is a vector, so a column gives a column.
    flat = [np.ravel(json.loads(line)).tolist() for line in out.splitlines()]
    assert flat == [np.ravel(x).tolist() for x in expected(name)]


@pytest.mark.parametrize("name", [name for name in EVERY if takes_a_matrix(name)])
def test_a_file_with_few_entries_on_the_command_line(command, name):  # noqa: F811
    matrix = np.roll(np.diag(np.arange(1, 13)), 1, 0)
    Path("sparse").write_bytes(sms(matrix))
    np.save("dense", matrix)
    count, own = len(example(name)[0]), "--n -3" * (name == "matrix-power")
    sparse, dense = (
        command(f"{name} {file * count} {own} --field {P} -q") for file in ("sparse ", "dense.npy ")
    )
    assert sparse == dense and dense[0] == 0


@pytest.mark.parametrize(("field", "det"), [(7, 6), ("GF(4)", 0), ("bn254", 6)])
def test_elimination_adds_up_the_entries_of_a_request(http, field, det):
    a = {"shape": [2, 2], "rows": [0, 0, 1], "cols": [0, 0, 1], "values": [1, 1, 3]}
    assert integers(result(http.post("/linalg/det", json={"field": field, "a": a}))["result"]) == det
    empty = {"shape": [2, 2], "rows": [], "cols": [], "values": []}
    assert result(http.post("/linalg/rank", json={"field": field, "a": empty}))["result"] == 0
    huge = http.post("/linalg/rank", json={"field": field, "a": a | {"shape": [10**6, 10**6]}})
    problem(huge, 413, "too_large")
    problem(http.post("/linalg/rank", json={"field": "Z", "a": a}), 422, "invalid_field")


def test_the_client_eliminates_a_sparse_matrix(server):
    with Client(server.url) as client:
        assert client.linalg.rank(scipy.sparse.csr_array([[1, 2], [2, 4]]), field=P) == 1
