"""A program that uses the released library."""

import numpy as np
import pytest

import mulacc
from mulacc import prepare_matmul, prepare_polymul, prepare_square, prepare_syrk
from tests.compatibility.record import FORMULA

P = 65537
OPTIONS = {"field": P, "alpha": -2, "beta": 3, "workspace_bytes": 1 << 20, "threshold": 2, "threads": 1}
OPTIONS |= {"borrow": True, "verify": True}


def prepared(prepare):
    def run(*operands, **options):
        product, control = prepare(*operands, **options), mulacc.Control()
        assert product.cost > 0 and product.writes_inputs in (True, False)
        metrics = product.run(control)
        assert (control.progress, control.cancelled) == (1, False)
        return metrics

    return run


@pytest.mark.parametrize("algorithm", ["auto", "classical", "strassen-winograd"])
@pytest.mark.parametrize("verb", [mulacc.matmul_acc, prepared(prepare_matmul)])
def test_matrices(rng, verb, algorithm):
    a, b, c = rng.integers(P, size=(3, 8, 8))
    expected = (3 * c - 2 * a @ b) % P
    metrics = verb(c, a, b, algorithm=algorithm, **OPTIONS)
    assert np.array_equal(c, expected)
    assert isinstance(metrics, mulacc.Metrics) and algorithm in ("auto", metrics.algorithm) and metrics.plan
    assert (metrics.threads, metrics.verified, metrics.workers, metrics.bytes_moved) == (1, True, None, None)
    operations, memory = metrics.operations, metrics.memory
    assert (operations.classical_mul, memory.operand_bytes, memory.journal_bytes) == (512, 3 * 512, 0)
    assert (
        min(operations.mul, operations.add, metrics.seconds)
        > 0
        <= min(operations.sca, memory.recursion_depth)
    )
    assert memory.workspace_bytes <= 1 << 20


@pytest.mark.parametrize(
    "algorithm", ["auto", "classical", "karatsuba", "toom-3", "fft", "tft", "multi-prime-fft", "block-fft"]
)
@pytest.mark.parametrize("verb", [mulacc.polymul_acc, prepared(prepare_polymul)])
def test_polynomials(rng, verb, algorithm):
    (a, b), c = rng.integers(P, size=(2, 64)), rng.integers(P, size=128)
    expected = (3 * c - 2 * np.append(np.convolve(a, b), 0)) % P
    assert algorithm in ("auto", verb(c, a, b, algorithm=algorithm, **OPTIONS).algorithm)
    assert np.array_equal(c, expected)


@pytest.mark.parametrize("modulo", ["x^2+1", [1, 0, 1]])
def test_a_batch_of_remainders(modulo):
    c = np.zeros(2, int)
    mulacc.polymul_acc(c, np.array([[1, 2], [0, 1]]), np.array([[3, 4], [0, 1]]), field=17, modulo=modulo)
    assert c.tolist() == [11, 10]


@pytest.mark.parametrize(
    ("syrk", "square"),
    [(mulacc.syrk_acc, mulacc.square_acc), (prepared(prepare_syrk), prepared(prepare_square))],
)
def test_squares(rng, syrk, square):
    a, (lower, c) = rng.integers(P, size=(6, 6)), np.zeros((2, 6, 6), int)
    syrk(lower, a, triangle="lower", **OPTIONS)
    square(c, a, **OPTIONS)
    assert np.array_equal(lower, np.tril(-2 * a @ a.T % P)) and np.array_equal(c, -2 * a @ a % P)


def test_operands_of_every_kind(tmp_path):
    import galois

    gf = galois.GF(8, compile="python-calculate")
    c = gf([0])
    mulacc.polymul_acc(c, gf([2]), gf([4]))
    assert c.tolist() == [3]

    c = np.zeros(1, object)
    mulacc.polymul_acc(c, np.array([-(10**30)], object), np.array([7]), field="Z")
    assert c.tolist() == [-7 * 10**30]

    field = mulacc.parse_field("GF(2^127-1)")
    c, a, b = (field.from_ints([value], (1, 1)) for value in (1, 2**100, 3))
    mulacc.matmul_acc(c, a, b, field=field)
    assert field.to_ints(c) == [[1 + 3 * 2**100]]

    a, b, c = (np.memmap(tmp_path / name, np.uint8, "w+", shape=(2, 2)) for name in "abc")
    a[:] = b[:] = [[1, 2], [3, 4]]
    mulacc.matmul_acc(c, a, b, field=17, algorithm="strassen-winograd", threshold=1, workspace_bytes=0)
    assert (c.tolist(), a.tolist()) == ([[7, 10], [15, 5]], [[1, 2], [3, 4]])


def test_dask_operands_give_a_lazy_result():
    da = pytest.importorskip("dask.array")
    a = da.from_array(np.array([[1, 2], [3, 4]]), chunks=1)
    lazy = mulacc.matmul_acc(da.zeros((2, 2), dtype=int, chunks=1), a, a, field=17)
    assert lazy.compute(scheduler="synchronous").tolist() == [[7, 10], [15, 5]]


def test_formulas():
    formula = mulacc.compile_formula(*FORMULA.values(), name="mine", kind="polynomial", field=None)
    assert (formula.kind, formula.shape, formula.counts[0], formula.unoptimised[0]) == (
        "polynomial",
        (2, 2),
        3,
        3,
    )
    loaded = mulacc.CompiledFormula.loads(formula.dumps())
    assert (loaded.id, loaded.listing) == (formula.id, formula.listing)
    a, b, c = np.arange(8), np.arange(8), np.zeros(15, int)
    metrics = mulacc.polymul_acc(c, a, b, field=101, algorithm=loaded, threshold=1, workspace_bytes=0)
    assert (c.tolist(), metrics.operations.mul) == ((np.convolve(a, b) % 101).tolist(), 27)
    for given in (formula, FORMULA, mulacc.compile_formula(files=[str(FORMULA).replace("'", '"')])):
        c = np.ones(3, int)
        mulacc.bilinear_acc(c, np.array([1, 2]), np.array([3, 4]), given, gamma=[0, 1, 2], field=101)
        assert c.tolist() == [3, 11, 10]
    x, c = np.array([[3]]), np.zeros((2, 1, 1), int)
    mulacc.linear_acc(c, [[1], [-2]], [lambda out: mulacc.square_acc(out, x, field=101)], field=101)
    assert c.ravel().tolist() == [9, 83]


def test_fields():
    field, wide = mulacc.parse_field("Z/17"), mulacc.parse_field("GF(2^127-1)")
    assert (field.order, field.inverse(9), field.to_ints(field.from_ints([-1, 18], (2,)))) == (17, 2, [16, 1])
    assert (wide.zeros((3,)).shape, wide.zeros((3,)).dtype) == ((3, 2), np.uint64)
    assert mulacc.parse_field("goldilocks").order == 2**64 - 2**32 + 1


@pytest.mark.parametrize(
    ("kind", "code", "change"),
    [
        (mulacc.InvalidRequest, "invalid_request", {"threads": 0}),
        (mulacc.InvalidField, "invalid_field", {"field": "GF(6)"}),
        (mulacc.InvalidValue, "invalid_value", {"a": np.array([1, 7])}),
        (mulacc.ShapeMismatch, "shape_mismatch", {"a": np.ones(3, int)}),
        (mulacc.AlgorithmNotApplicable, "algorithm_not_applicable", {"algorithm": "fft"}),
    ],
)
def test_refusals(kind, code, change):
    call = {"c": np.zeros(3, int), "a": np.ones(2, int), "b": np.ones(2, int), "field": 7} | change
    with pytest.raises(kind) as caught:
        mulacc.polymul_acc(**call)
    assert (caught.value.code, caught.value.detail, call["c"].any()) == (code, str(caught.value), False)
    assert caught.value.pointer[:1] in "/"


def test_other_failures():
    a, control = np.ones((2, 2), int), mulacc.Control()
    with pytest.raises(mulacc.Overlap):
        mulacc.matmul_acc(a, a, a, field=7)
    with pytest.raises(mulacc.InvalidFormula):
        mulacc.compile_formula([[1]], [[1]], [[2]], kind="matrix")
    control.cancel()
    with pytest.raises(mulacc.Cancelled):
        prepare_matmul(np.zeros_like(a), a, a, field=7).run(control)
