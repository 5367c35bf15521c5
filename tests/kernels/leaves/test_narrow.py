"""Matrix products whose inputs have narrow dtypes, signed or not."""

import itertools

import numpy as np
import pytest

import mulacc
from mulacc import parse_field
from mulacc._kernels import engine, matrices
from mulacc.operands.bounds import Bound
from mulacc.planner import Method, narrow_matrix_candidates
from mulacc.planner.matrix.narrow import cuts, narrow_kernel
from tests.core.planner.problems import pose
from tests.support.oracles import residues

MODULI = [2, 3, 251, 256, 3329, 65521, 2**16, 2**23 - 15, 2**32 - 5, 2**32, 2**61 - 1, 2**64 - 59, 2**64]
NARROW = [np.uint8, np.int8, np.uint16, np.int16]


def bound_of(dtype, n):
    """A dtype of None stands for elements."""
    if dtype is None:
        return Bound(0, n - 1)
    info = np.iinfo(dtype)
    return Bound(info.min, info.max if info.min else min(info.max, n - 1), info.bits // 8)


def values(rng, dtype, n, shape):
    if dtype is None:
        return residues(rng, n, shape).astype(parse_field(f"Z/{n}").dtype)
    return rng.integers(*bound_of(dtype, n)[:2], shape, dtype, endpoint=True)


def product(a, b, n):
    """Exact, by 16-bit pieces of b."""
    a, b = a.astype(np.int64), b.astype(object)
    top = (a @ (b >> 48).astype(np.int64)).astype(object) << 48
    return (top + sum((a @ (b >> s & 65535).astype(np.int64)).astype(object) << s for s in (0, 16, 32))) % n


def kernels(n, narrow, other, on_right=False):
    """One for every way to cut the other factor, whatever the planner would choose."""
    narrow = bound_of(narrow, n)
    found = cuts(n, narrow, bound_of(other, n), matrices.narrow_loops(narrow.width).digit_bytes)
    assert found
    return [(cut, narrow_kernel(parse_field(f"Z/{n}"), on_right, narrow, cut)) for cut in found]


def run(kernel, c, a, b, alpha=1, workspace=1 << 22, threads=1):
    whole = engine.Part.whole, c.shape[1]
    engine.accumulate(kernel, c, a, b, 2, False, alpha, 1, *whole, workspace, threads, mulacc.Control())


@pytest.mark.parametrize("n", MODULI)
def test_the_largest_sums_of_every_cut(isa, n):
    for narrow, other in itertools.product(NARROW, (None, np.int8, np.int32)):
        entries = np.array([*bound_of(narrow, n)[:2], 0], narrow)
        for cut, kernel in kernels(n, narrow, other):
            # Every digit at its least, and at its most. Dots spread a row over up to 16 lanes.
            halves = sum(1 << cut.bits * (i + 1) - 1 for i in range(cut.digits))
            edges = [-halves, 2 ** (cut.bits * cut.digits) - 1 - halves, -1]
            least, most, _ = bound_of(other, n)
            edges = [min(max(x, least), most) if other else x % n for x in edges]
            depth = min(16 * cut.terms + 1, 9000)
            a, b = (
                np.repeat(entries[:, None], depth, 1),
                np.tile(np.array(edges, other or np.uint64), (depth, 1)),
            )
            expected = np.outer(entries.astype(object), np.array(edges, object)) * depth % n
            for order in "CF":
                c = np.zeros((3, 3), np.uint64)
                run(kernel, c, np.asarray(a, order=order), b)
                assert np.array_equal(c.astype(object), expected), (narrow, other, cut, order)


def test_totals_are_reduced_before_they_overflow(isa):
    n, depth = 2**64 - 59, 2 * matrices.DEEPEST_NARROW + 3
    a, b = np.full((2, depth), -(2**15), np.int16), np.full((depth, 1), -128, np.int8)
    for order in "CF":
        c = np.zeros((2, 1), np.uint64)
        run(kernels(n, np.int16, np.int8)[0][1], c, np.asarray(a, order=order), b)
        assert c.tolist() == [[depth << 22]] * 2


def laid_out(rng, x):
    match rng.integers(6):
        case 0:
            return np.repeat(x, 2, 1)[:, ::2]
        case 1:
            return np.repeat(x.T, 2, 1).T[::2].astype(x.dtype.newbyteorder())
        case 2:
            return x[::-1].copy()[::-1]
        case 3:
            return np.asfortranarray(x)
    return x


@pytest.mark.parametrize("n", MODULI)
def test_any_shape_layout_and_workspace(isa, rng, n):
    shapes = [(1, 1, 1), (5, 700, 1), (600, 37, 2), (67, 130, 11), (3, 65, 40), (130, 3, 3)]
    for (m, k, r), narrow in itertools.product(shapes, NARROW):
        other, on_right = [None, None, np.uint8, np.int16, np.int32][rng.integers(5)], bool(rng.integers(2))
        a, b, c = values(rng, narrow, n, (m, k)), values(rng, other, n, (k, r)), values(rng, None, n, (m, r))
        alpha = int(residues(rng, n, 1)[0]) or 1
        expected = (c.astype(object) + alpha * product(a, b, n)) % n
        found = kernels(n, narrow, other, on_right)
        c, a, b = (laid_out(rng, x) for x in (c, a, b))
        operands = (c.T, b.T, a.T) if on_right else (c, a, b)
        workspace = [0, 100_000, 1 << 22][rng.integers(3)]
        run(found[rng.integers(len(found))][1], *operands, alpha, workspace, int(rng.integers(1, 4)))
        assert np.array_equal(c.astype(object), expected), (m, k, r, narrow, other)


def chosen(a, b, n, **options):
    """The plan of a product, which is checked, and its metrics."""
    c = parse_field(f"Z/{n}").zeros((a @ b).shape)
    prepared = mulacc.prepare_matmul(c, a, b, field=f"Z/{n}", **options)
    metrics = prepared.run()
    assert np.array_equal(c.astype(object), product(a, b, n) if a.itemsize < 8 else product(b.T, a.T, n).T)
    return prepared.work.plan, metrics


@pytest.mark.parametrize("n", MODULI)
@pytest.mark.parametrize("signed", [np.int8, np.int16])
def test_a_signed_input_is_read_where_it_lies(rng, n, signed):
    a, b = values(rng, signed, n, (70, 300)), values(rng, None, n, (300, 2))
    a.flags.writeable = False
    for left, right in ((a, b), (a, b[:, 0]), (b.T, a.T), (a, a.T), (np.stack([a, -a]), b)):
        _, metrics = chosen(left, right, n, reduce=True)
        assert "converted" not in metrics.plan
    for _ in range(2):  # the second time by a shortcut
        assert np.array_equal(mulacc.matmul(a, b, field=f"Z/{n}").astype(object), product(a, b, n))


@pytest.mark.parametrize("n", [256, 257, 3329, 2**16, 2**16 + 1, 2**23 - 15, 2**32, 2**64 - 59, 2**64])
def test_verify_reads_signs_too(isa, rng, n):
    for signed in (np.int8, np.int16)[: 1 + (n >= 2**16)]:
        a, b = values(rng, signed, n, (70, 300)), values(rng, None, n, (300, 2))
        for left, right in ((laid_out(rng, a), b), (b.T, a.T), (a, a.T), (a[:3, :5], b[:5])):
            _, metrics = chosen(left, right, n, reduce=True, verify=True)
            assert metrics.verified
            assert "converted" not in metrics.plan


@pytest.mark.parametrize("holder", ["array", "file", "fixed"])
def test_a_signed_database_is_never_copied(rng, tmp_path, holder):
    database, query = values(rng, np.int8, 2**32, (1024, 1024)), values(rng, None, 2**32, 1024)
    np.save(tmp_path / "database.npy", database)
    held = {
        "array": database,
        "file": np.load(tmp_path / "database.npy", mmap_mode="r"),
        "fixed": mulacc.fixed(database, field="Z/2^32", reduce=True),
    }[holder]
    for verify in (False, False, True):
        answer = np.zeros(1024, np.uint32)
        metrics = mulacc.matmul_acc(
            answer, held, query, field="Z/2^32", reduce=True, verify=verify, threads=1
        )
        assert np.array_equal(answer, database.astype(np.uint32) @ query)
        assert metrics.memory.workspace_bytes + metrics.memory.scratch_file_bytes < database.nbytes // 8
    assert held.nbytes == database.nbytes


@pytest.mark.parametrize("options", [{"verify": True}, {"algorithm": "strassen-winograd", "threshold": 8}])
def test_other_ways_get_elements(rng, options):
    a, b = (values(rng, np.int16, 3329, (40, 40)) for _ in "ab")
    assert Method.narrow not in chosen(a, b, 3329, reduce=True, **options)[0].kind


@pytest.mark.parametrize("n", [251, 256, 3329, 65521, 2**16])
def test_a_ring_of_narrow_elements_takes_the_narrow_leaf(rng, n):
    a, b = values(rng, None, n, (300, 600)), values(rng, None, n, 600)
    assert chosen(a, b, n)[0].kind == chosen(b, a.T, n, verify=True)[0].kind == (Method.narrow,)


def test_signs_need_reduce(rng):
    a, b, c = values(rng, np.int8, 2, (70, 300)), values(rng, None, 2**32, 300), np.zeros(70, np.uint32)
    for _ in range(2):
        mulacc.matmul_acc(c, a, b, field="Z/2^32", reduce=True)
        before = c.copy()
        with pytest.raises(mulacc.InvalidValue, match="pass reduce=True"):
            mulacc.matmul_acc(c, a, b, field="Z/2^32")
        assert np.array_equal(c, before)
    assert chosen(a & 127, b, 2**32)[0].kind == (Method.narrow,)


@pytest.mark.parametrize("n", [2**16 + 1, 2**32, 2**64 - 59])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.uint32])
def test_every_plan_for_unsigned_bounds_at_their_largest(isa, n, dtype):
    bounds = bound_of(dtype, n), bound_of(None, n)
    a, b = np.full((13, 4200), bounds[0].most, dtype), np.full((4200, 17), n - 1, np.uint64)
    for plan in narrow_matrix_candidates(pose(f"Z/{n}", (130, 4200, 170)), bounds):
        c = np.zeros((13, 17), np.uint64)
        run(plan.kernel, c, a, b, workspace=8 << 20)
        assert set(c.ravel().tolist()) == {-4200 * bounds[0].most % n}, plan.description
