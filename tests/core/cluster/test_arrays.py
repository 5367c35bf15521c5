"""The graphs that both kinds of cluster product run, through Dask arrays and in this process."""

import tracemalloc

import dask.array as da
import numpy as np
import pytest
import zarr

import mulacc
from mulacc.cluster import planning
from mulacc.cluster.planning import Request
from mulacc.errors import InvalidField, InvalidRequest, InvalidValue, Overlap, ShapeMismatch, TooLarge
from mulacc.fields import parse_field
from mulacc.verbs import VERBS
from tests.core.cluster.operands import RINGS, operands
from tests.support.oracles import Oracle


def checked(verb, arrays, **options):
    return Request.checked(VERBS[verb], dict(zip("cab", arrays, strict=True), **options))


def compute(verb, field, arrays, chunks, **options):
    chunked = [
        da.from_array(x, (*[chunks] * len(field.shape_of(x)), *[2] * bool(field.limbs))) for x in arrays
    ]
    return getattr(mulacc, f"{verb}_acc")(*chunked, field=field, **options).compute(scheduler="synchronous")


@pytest.mark.parametrize("spelling", RINGS)
@pytest.mark.parametrize(
    ("verb", "shapes", "chunks"),
    [
        ("matmul", [(7, 5), (7, 8), (8, 5)], 3),
        ("polymul", [(50,), (26,), (23,)], 3),
        ("polymul", [(46,), (8,), (39,)], 4),
    ],
)
def test_every_ring(rng, spelling, verb, shapes, chunks):
    field = parse_field(spelling)
    arrays = operands(rng, field, shapes)
    before = [array.copy() for array in arrays]
    alpha, beta = field.to_ints(field.random(rng, (2,)))
    result = compute(verb, field, arrays, chunks, alpha=alpha, beta=beta)
    assert field.to_ints(result) == Oracle(field).expected(verb, *before, alpha, beta)
    assert all(map(np.array_equal, arrays, before))


@pytest.mark.parametrize(
    ("verb", "shapes"),
    [
        ("matmul", [(), (5,), (5,)]),
        ("matmul", [(3,), (3, 5), (5,)]),
        ("matmul", [(3, 4), (5,), (3, 5, 4)]),
        ("matmul", [(3, 1, 2, 3), (3, 3, 2, 4), (3, 4, 3)]),
        ("matmul", [(3, 3), (3, 0), (0, 3)]),
        ("matmul", [(0, 3), (0, 3), (3, 3)]),
        ("matmul", [(3, 3), (0, 3, 3), (3, 3)]),
        ("polymul", [(3, 1, 9), (3, 3, 5), (3, 5)]),
        ("polymul", [(3,), (5, 2), (1, 2)]),
        ("polymul", [(40,), (1,), (2,)]),
        ("polymul", [(5,), (0,), (7,)]),
    ],
)
@pytest.mark.parametrize("beta", [0, 3])
def test_vectors_batches_and_empty_operands(rng, verb, shapes, beta):
    field = parse_field(251)
    c, a, b = operands(rng, field, shapes)
    result = compute(verb, field, (c, a, b), 2, beta=beta)
    assert (result.shape, result.tolist()) == (c.shape, Oracle(field).expected(verb, c, a, b, beta=beta))


@pytest.mark.parametrize(
    ("spelling", "products"), [("2^61-1", 7**3), ("Z/35", 5**4), ("2", 3**6), ("aes", 7**3)]
)
def test_64_blocks_take_far_fewer_than_4096_products(spelling, products):
    field = parse_field(spelling)
    request = checked("polymul", [field.zeros((n,)) for n in (1279, 640, 640)], field=field)
    assert 127 <= sum(step.chain is not None for step in request.plan(1, {"a": (10,)}).steps) <= products


@pytest.mark.parametrize("slots", [2, 3, 16, 256])
@pytest.mark.parametrize(
    ("verb", "shapes"),
    [
        ("matmul", [(64, 64)] * 3),
        ("matmul", [(), (999,), (999,)]),
        ("polymul", [(1999,), (1000,), (1000,)]),
        ("polymul", [(9001,), (2,), (9000,)]),
        ("polymul", [(3, 999), (3, 500), (500,)]),
    ],
)
def test_every_worker_gets_a_piece(verb, shapes, slots):
    request = checked(verb, [np.zeros(shape, int) for shape in shapes], field=65521)
    lanes = {step.chain % slots for step in request.plan(slots).steps if step.chain is not None}
    assert len(lanes) >= slots - slots // 32


def test_it_is_lazy_and_goes_from_zarr_to_zarr(rng, tmp_path):
    field, reads = parse_field(2**61 - 1), []
    c, a, b = (x.astype(np.int64) for x in operands(rng, field, [(9, 7), (9, 11), (11, 7)]))
    da.from_array(a, (4, 5)).to_zarr(tmp_path / "a")
    watched = da.from_array(b, ((2, 9), (6, 1))).map_blocks(lambda x: reads.append(1) or x, meta=b)
    result = mulacc.matmul_acc(c, da.from_zarr(tmp_path / "a"), watched, field=field)
    assert (reads, result.dtype) == ([], c.dtype)
    result.to_zarr(tmp_path / "c")
    assert zarr.open(tmp_path / "c")[:].tolist() == Oracle(field).expected("matmul", c, a, b)


@pytest.mark.parametrize("role", "cab")
def test_it_is_not_stored_over_an_operand(role, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ones = np.ones((4, 4), np.uint8)
    stored = {name: zarr.create_array(f"group/{name}", data=ones, chunks=(2, 2)) for name in "cab"}
    result = mulacc.matmul_acc(*(da.from_zarr(f"group/{name}").T for name in "cab"), field=7)
    for store in (
        lambda: result.to_zarr(tmp_path / "group" / role, overwrite=True),
        lambda: result.to_zarr("group", role, mode="w"),
        lambda: result.to_zarr("group", mode="w"),
        lambda: result.to_zarr(stored[role]),
        lambda: result.store(stored[role]),
    ):
        with pytest.raises(Overlap, match="new array"):
            store()
    assert (stored[role][:] == 1).all()
    result.to_zarr("group", "result")
    result.store(ones)
    assert (zarr.open("group/result")[:] == 5).all()
    assert (ones == 5).all()


@pytest.mark.parametrize(
    ("modulo", "divisor"),
    [
        ("x^16+1", [1, *[0] * 15, 1]),
        ("x^13-5", [-5, *[0] * 12, 1]),
        ("x^10", [*[0] * 10, 1]),
        ("x-2", [-2, 1]),
        ("x^90-1", [-1, *[0] * 89, 1]),
        ([3, 1, 0, 1], [3, 1, 0, 1]),
        ("1", [1]),
    ],
)
@pytest.mark.parametrize("chunks", [4, 20])
def test_remainders(rng, modulo, divisor, chunks):
    field = parse_field(251)
    c, a, b = operands(rng, field, [(len(divisor) - 1,), (33,), (27,)])
    result = compute("polymul", field, (c, a, b), chunks, modulo=modulo, alpha=2, beta=3)
    assert result.tolist() == Oracle(field).expected("polymul", c, a, b, 2, 3, divisor)


def test_a_polynomial_that_cannot_be_cut_must_fit_a_worker():
    c, a = da.zeros(3, dtype=np.uint8), da.zeros(planning.UNCUT_BYTES + 1, dtype=np.uint8)
    with pytest.raises(TooLarge, match="one worker"):
        mulacc.polymul_acc(c, a, a, field=251, modulo="x^3+x+1")


@pytest.mark.parametrize(("verb", "shapes"), [("matmul", [(3, 3)] * 3), ("polymul", [(9,), (5,), (5,)])])
def test_python_integers(rng, verb, shapes):
    field = parse_field("bn254")
    arrays = operands(rng, field, shapes)
    chunked = [da.from_array(np.array(field.to_ints(x), object), 2) for x in arrays]
    result = getattr(mulacc, f"{verb}_acc")(*chunked, field=field).compute()
    assert result.tolist() == Oracle(field).expected(verb, *arrays)


def test_refusals():
    square = da.ones((4, 4), dtype=np.uint8, chunks=2)
    for error, words, arrays, field in [
        (ShapeMismatch, "3 rows", (square, square, square[:3]), 7),
        (InvalidValue, "cannot hold", (square, square, square), 257),
        (InvalidValue, "integer dtype", (square, square / 2, square), 7),
        (InvalidRequest, "unknown shape", (square, square, square[square[0] > 0]), 7),
        (InvalidRequest, "not list", (square, square, [[1]]), 7),
        (InvalidField, "finite rings", (square, square, square), "Z"),
    ]:
        with pytest.raises(error, match=words):
            mulacc.matmul_acc(*arrays, field=field)
    with pytest.raises(InvalidValue, match="is 7"):
        mulacc.matmul_acc(square, square * 7, square, field=7).compute()


def test_a_memmap_beside_a_dask_operand_is_not_copied(tmp_path):
    a = np.memmap(tmp_path / "a", np.uint8, "w+", shape=(4096, 4096))
    a[:, 7] = 2
    c, b = da.zeros(4096, dtype="uint8", chunks=512), da.ones(4096, dtype="uint8", chunks=512)
    tracemalloc.start()
    try:
        result = mulacc.matmul_acc(c, a, b, field=251).compute(scheduler="synchronous")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (result == 2).all()
    assert peak < a.nbytes / 4
