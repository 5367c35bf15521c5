"""Operands of any dtype and strides, and the refusals that come before anything is written."""

import numpy as np
import pytest

import mulacc
from tests.support.oracles import check_matmul, check_polymul, residues


def unaligned(x):
    return np.frombuffer(bytearray(b"\0" + x.tobytes()), x.dtype, offset=1).reshape(x.shape)


def spread(x):
    wide = np.zeros([3 * size for size in x.shape], x.dtype)[(slice(1, None, 3),) * x.ndim]
    wide[...] = x
    return wide


LAYOUTS = [
    np.asfortranarray,
    lambda x: np.flip(np.flip(x).copy()),
    spread,
    unaligned,
    lambda x: x.astype(x.dtype.newbyteorder()),
    lambda x: x.astype(np.uint64),
    lambda x: x.astype(">i8") if x.itemsize < 8 else x,
    lambda x: x.astype(object),
    np.array,
]


@pytest.mark.parametrize("n", [127, 65521, 2**31 - 1, 2**64 - 59])
@pytest.mark.parametrize("first", range(len(LAYOUTS)))
def test_any_layout(isa, rng, n, first):
    def operands(*shapes):
        return (LAYOUTS[(first + 2 * i) % len(LAYOUTS)](residues(rng, n, s)) for i, s in enumerate(shapes))

    check_matmul(*operands((37, 70), (37, 45), (45, 70)), n, alpha=5, beta=-2)
    check_matmul(*operands((37, 1), (37, 45), (45, 1)), n, verify=True)
    check_matmul(*operands((21, 18), (21, 19), (19, 18)), n, algorithm="strassen-winograd", threshold=5)
    check_polymul(*operands(900, 600, 299), n, alpha=5, beta=-2, verify=True)
    check_polymul(*operands(99, 60, 40), n, algorithm="karatsuba", threshold=4)


def test_inputs_narrower_than_the_field_are_only_read(isa, rng):
    n = 2**61 - 1
    a, b = residues(rng, 256, (70, 70)), residues(rng, 2**15, (70, 70)).astype(np.int16)
    check_matmul(residues(rng, n, (70, 70)), a, b, n, alpha=-1, verify=True)
    check_polymul(residues(rng, n, 9799), a.ravel(), b.ravel(), n, alpha=-1, verify=True)
    with pytest.raises(mulacc.AlgorithmNotApplicable, match="a has dtype uint8"):
        mulacc.matmul_acc(residues(rng, n, (70, 70)), a, b, field=n, algorithm="strassen-winograd")


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ((4,), (4,)),
        ((4,), (4, 3)),
        ((2, 4), (4,)),
        ((5, 2, 4), (4,)),
        ((4,), (5, 4, 3)),
        ((5, 1, 2, 4), (6, 4, 3)),
    ],
)
def test_vectors_and_batches_as_in_numpy(rng, a, b):
    a, b = residues(rng, 101, a), residues(rng, 101, b)
    check_matmul(residues(rng, 101, np.shape(a @ b)), a, b, 101, beta=3, verify=True)


@pytest.mark.parametrize(("c", "axes"), [((), (0, 1)), ((6,), (0,)), ((5, 1), (1,)), ((1, 1), (0, 1))])
def test_products_are_summed_along_the_axes_that_c_lacks(rng, c, axes):
    c, a, b = (residues(rng, 101, shape).astype(int) for shape in ((*c, 2, 3), (5, 1, 2, 4), (6, 4, 3)))
    expected = (7 * c + (a @ b).sum(axes).reshape(c.shape)) % 101
    metrics = mulacc.matmul_acc(c, a, b, field=101, beta=7, verify=True)
    assert np.array_equal(c, expected)
    assert metrics.operations.mul == metrics.operations.classical_mul == 30 * 24


def test_an_empty_batch_only_scales():
    c = np.full((2, 2), 3)
    mulacc.matmul_acc(c, np.ones((0, 2, 2), int), np.ones((2, 2), int), field=7, beta=2, verify=True)
    assert (c == 6).all()


def test_a_huge_batch_of_empty_operands_takes_no_time():
    c, a = np.full((1, 1), 3), np.zeros((10**12, 1, 0), int)
    assert mulacc.matmul_acc(c, a, np.zeros((0, 1), int), field=7, beta=2, verify=True).verified
    assert c.tolist() == [[6]]


def test_inputs_that_may_not_be_borrowed(rng):
    n, options = 65521, {"algorithm": "strassen-winograd", "threshold": 2}
    c, a, frozen = (residues(rng, n, (8, 8)) for _ in range(3))
    frozen.flags.writeable = False
    repeated = np.lib.stride_tricks.as_strided(a.copy(), (8, 8), (0, 2))
    for b, borrow, reason in (
        (frozen, True, "b is read-only"),
        (a, True, "a and b share memory"),
        (a.T, True, "a and b share memory"),
        (repeated, True, "b overlaps itself"),
        (a.copy(), False, "borrow is false"),
    ):
        assert check_matmul(c, a, b, n, borrow=borrow, threshold=2).algorithm == "classical"
        with pytest.raises(mulacc.AlgorithmNotApplicable, match=reason):
            mulacc.matmul_acc(c, a, b, field=n, borrow=borrow, **options)


def test_disjoint_views_of_one_memmap(rng, tmp_path):
    whole = np.lib.format.open_memmap(tmp_path / "m.npy", "w+", np.uint16, (40, 40))
    whole[:] = residues(rng, 65521, (40, 40))
    c, a, b = whole[16:, 16:], whole[16:, :16], whole[:16, 16:]
    check_matmul(c, a, b, 65521, alpha=-1, algorithm="strassen-winograd", threshold=4)


def test_two_mappings_of_one_file_share_memory(rng, tmp_path):
    np.save(tmp_path / "m.npy", residues(rng, 251, (16, 8)))
    one, two = (np.load(tmp_path / "m.npy", mmap_mode="r+") for _ in range(2))
    c = residues(rng, 251, (8, 8))
    with pytest.raises(mulacc.Overlap, match="c overlaps a"):
        mulacc.matmul_acc(one[:8], two[7:15], c, field=251)
    with pytest.raises(mulacc.AlgorithmNotApplicable, match="share memory"):
        mulacc.matmul_acc(c, one[:8], two[:8], field=251, algorithm="strassen-winograd")
    check_matmul(one[:8], two[8:], c, 251)


def square(dtype=int, at=None, value=None):
    array = np.ones((3, 3), dtype)
    if at:
        array[at] = value
    return array


@pytest.mark.parametrize(
    ("change", "error", "message", "pointer"),
    [
        ({"a": square(at=(2, 0), value=251)}, mulacc.InvalidValue, r"a\[2, 0\] is 251.* 0 to 250", "/a/2/0"),
        ({"b": square(np.int8, (0, 1), -8)}, mulacc.InvalidValue, r"b\[0, 1\] is -8", "/b/0/1"),
        ({"c": square(">u2", (1, 1), 256), "beta": 2}, mulacc.InvalidValue, r"c\[1, 1\] is 256", "/c/1/1"),
        ({"b": square(object, (1, 2), 2**70)}, mulacc.InvalidValue, r"b\[1, 2\] is 1180591", "/b/1/2"),
        ({"b": square(object, (1, 2), 1.0)}, mulacc.InvalidValue, r"b\[1, 2\] is 1.0", "/b/1/2"),
        ({"a": np.stack([square(), square(at=(1, 2), value=-1)])}, mulacc.InvalidValue, "is -1", "/a/1/1/2"),
        ({"b": np.array([1, 1, 300]), "c": np.ones(3, int)}, mulacc.InvalidValue, r"b\[2\] is 300", "/b/2"),
        ({"c": square(np.int8)}, mulacc.InvalidValue, "int8, which cannot hold", "/c"),
        ({"c": square(float)}, mulacc.InvalidValue, "integer dtype, not float64", "/c"),
        ({"a": np.ma.array(square())}, mulacc.InvalidRequest, "has a mask", "/a"),
        ({"b": None}, mulacc.InvalidRequest, "not None", "/b"),
        ({"c": np.broadcast_to(1, (3, 3))}, mulacc.InvalidRequest, "read-only", "/c"),
        ({"c": np.lib.stride_tricks.as_strided(square(), (3, 3), (8, 8))}, mulacc.Overlap, "itself", "/c"),
        ({"a": np.ones((3, 4), int)}, mulacc.ShapeMismatch, "b has 3 rows but a has 4 columns", "/b"),
        ({"a": np.array(1)}, mulacc.ShapeMismatch, "not a single number", "/a"),
        ({"c": np.ones((3, 2), int)}, mulacc.ShapeMismatch, r"c has shape \(3, 2\)", "/c"),
        ({"c": np.ones((1, 3, 3), int)}, mulacc.ShapeMismatch, "batch axes", "/c"),
        (
            {"a": np.ones((2, 3, 3), int), "b": np.ones((4, 3, 3), int)},
            mulacc.ShapeMismatch,
            "broadcast",
            "/b",
        ),
        ({"field": None}, mulacc.InvalidField, "missing", "/field"),
        ({"alpha": 0.5}, mulacc.InvalidValue, "alpha", "/alpha"),
        ({"algorithm": "strasen-winograd"}, mulacc.InvalidRequest, "mean 'strassen-winograd'", "/algorithm"),
        ({"algorithm": "fft"}, mulacc.AlgorithmNotApplicable, "multiplies polynomials", "/algorithm"),
        ({"algorithm": 7}, mulacc.InvalidRequest, "not int", "/algorithm"),
        ({"workspace_bytes": -1}, mulacc.InvalidRequest, "at least 0", "/workspace_bytes"),
        ({"threshold": 0}, mulacc.InvalidRequest, "at least 1", "/threshold"),
        ({"threads": 1.5}, mulacc.InvalidRequest, "integer", "/threads"),
        ({"borrow": "no"}, mulacc.InvalidRequest, "True or False", "/borrow"),
    ],
)
def test_a_refusal_names_the_cause_and_changes_nothing(change, error, message, pointer):
    call = {"c": square(), "a": square(), "b": square(), "field": 251, "beta": 0, **change}
    before = call["c"].copy()
    with pytest.raises(error, match=message) as caught:
        mulacc.matmul_acc(**call)
    assert isinstance(caught.value, ValueError)
    assert caught.value.pointer == pointer
    assert np.array_equal(call["c"], before)


def test_an_unknown_option_is_named():
    with pytest.raises(TypeError, match="keyword argument 'workspace'"):
        mulacc.matmul_acc(square(), square(), square(), field=7, workspace=0)


def test_polynomial_refusals():
    x = np.ones(8, int)
    with pytest.raises(mulacc.ShapeMismatch, match="c has 3 coefficients but a·b has 4"):
        mulacc.polymul_acc(np.ones(3, int), x[:3], x[:2], field=7)
    with pytest.raises(mulacc.Overlap, match="c overlaps b"):
        mulacc.polymul_acc(x[:4], x[5:], x[3:5], field=7)


def test_the_first_bad_value_is_named_on_any_number_of_threads():
    c, a, b = (np.zeros((600, 600), int) for _ in range(3))
    a[[599, 200], [0, 599]] = 7
    with pytest.raises(mulacc.InvalidValue, match=r"a\[200, 599\]"):
        mulacc.matmul_acc(c, a, b, field=7, threads=4)


def test_indices_past_32_bits():
    far = 2**32 + 64
    memory = np.zeros(2 * far + 8, np.uint8)  # never touched, but for a few pages
    a = np.lib.stride_tricks.as_strided(memory, (3, 8), (far, 1))
    a[:] = np.arange(24).reshape(3, 8)
    check_matmul(
        np.zeros((3, 8), np.uint8), a, a[:1].repeat(8, 0), 251, algorithm="strassen-winograd", threshold=1
    )
