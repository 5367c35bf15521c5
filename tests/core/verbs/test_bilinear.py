from fractions import Fraction

import numpy as np
import pytest

from mulacc import InvalidFormula, InvalidRequest, InvalidValue, ShapeMismatch, matmul_acc
from mulacc.verbs.bilinear import as_formula, bilinear_acc
from mulacc.verbs.linear import linear_acc
from tests.core.formulas.published import EXACT, compiled
from tests.support.oracles import FAMILIES, Oracle

SIGNS = {
    "alpha": [[1, -1], [0, 1], [0, 0]],
    "beta": [[1, 1, 0], [-1, 0, 1], [1, 0, 0]],
    "mu": [[1, -1, 1], [-1, 0, 0]],
}
RATIONAL = {
    "alpha": [[1, 3], ["1/2", 0]],
    "beta": [[1, 1, 0], [0, "-2/3", 1]],
    "mu": [[5, 0], [2, 7], [0, 0]],
}


def applied(ring, matrix, values):
    constants = np.array([[ring.element(Fraction(v)) for v in row] for row in matrix], object)
    flat = ring.matmul(constants, values.reshape(len(values), values[0, ...].size))
    return flat.reshape(len(matrix), *values.shape[1:])


def check(ring, c, a, b, formula, gamma=None, **options):
    matrices, (old, x, y) = as_formula(formula).formula, map(ring.values, (c, a, b))
    left, right = applied(ring, matrices.alpha, x), applied(ring, matrices.beta, y)
    products = np.array([ring.multiply(u, v).tolist() for u, v in zip(left, right, strict=True)], object)
    factors = np.array([ring.element(g) for g in gamma or [1] * len(old)], object)
    wanted = ring.add(ring.multiply(old.T, factors).T, applied(ring, matrices.mu, products))
    metrics = bilinear_acc(c, a, b, formula, gamma=gamma, field=ring.field, **options)
    for array, values in ((c, wanted), (a, x), (b, y)):
        assert np.array_equal(ring.values(array), values)
    return metrics


@pytest.mark.parametrize("spec", [*FAMILIES, 2])
@pytest.mark.parametrize(
    ("c", "a", "b"), [((), (), ()), ((0,),) * 3, ((7, 2),) * 3, ((3, 4), (3, 1), (4,)), ((5,), (), (5,))]
)
def test_every_ring_and_shape(spec, c, a, b, rng):
    ring = Oracle(spec)
    operands = ring.random(rng, (2, *c)), ring.random(rng, (2, *a)), ring.random(rng, (3, *b))
    assert check(ring, *operands, SIGNS, gamma=[0, -3], verify=True).verified


@pytest.mark.parametrize("threads", [1, 2])
def test_long_vectors_of_any_layout_are_only_read(threads, isa, rng):
    ring = Oracle(2**61 - 1)
    c, shared = ring.random(rng, (20_000, 3)).T, rng.integers(200, size=(3, 20_000)).astype(">u2")
    shared.flags.writeable = False
    metrics = check(
        ring, c, shared[:2], shared, RATIONAL, gamma=[2, 1, 5], workspace_bytes=0, threads=threads
    )
    assert (metrics.operations.mul, metrics.memory.workspace_bytes) == (2 * 20_000, 0)


@pytest.mark.parametrize("name", [*EXACT, "2x2x2_7_DPS-accurate"])
def test_published_formulas_run_with_their_counts(name, rng):
    ring, formula = Oracle(65521), compiled(name)
    a, b, c = (ring.random(rng, (size, 3)) for size in formula.program.blocks)
    operations, (products, additions, scalings) = check(ring, c, a, b, formula).operations, formula.counts
    assert (operations.mul, operations.add, operations.sca) == (
        3 * products,
        3 * (products + additions),
        3 * scalings,
    )


@pytest.mark.parametrize(
    ("change", "error", "pointer"),
    [
        ({"field": 3}, InvalidFormula, "/formula"),
        ({"formula": RATIONAL | {"mu": [[1, "x y"]]}}, InvalidFormula, "/formula/mu/0/1"),
        ({"formula": "unheard-of"}, InvalidFormula, "/formula"),
        ({"gamma": [1, 2]}, ShapeMismatch, "/gamma"),
        ({"gamma": [1, 2, 0.5]}, InvalidValue, "/gamma/2"),
        ({"alpha": 2}, InvalidRequest, "/alpha"),
        ({"a": np.ones((3, 4), int)}, ShapeMismatch, "/a"),
        ({"b": np.ones((3, 5), int)}, ShapeMismatch, "/b"),
        ({"b": np.diag([0, 0, 200, 0])[:3]}, InvalidValue, "/b/2/2"),
    ],
)
def test_refusals_change_nothing(change, error, pointer):
    c = np.ones((3, 4), int)
    call = {"a": np.ones((2, 4), int), "b": np.ones((3, 4), int), "formula": RATIONAL, "field": 101}
    with pytest.raises(error) as refusal:
        bilinear_acc(c, **call | change)
    assert refusal.value.pointer == pointer
    assert (c == 1).all()


@pytest.mark.parametrize("spec", FAMILIES)
def test_linear_calls_each_function_once_and_adds_as_the_theorem_says(spec, rng):
    ring, calls = Oracle(spec), []
    mu = (
        [[1, 0, -1, 0], [-1, 0, 1, 0], [1, -1, 0, 0]]
        if spec == "Z"
        else [[3, 0, -1, 0], ["1/5", 0, 1, 0], [5, 9, 0, 0]]
    )
    c, factors = ring.random(rng, (3, 2, 2)), [ring.random(rng, (2, 2)) for _ in range(4)]

    def square(j):
        return lambda out: calls.append(j) or matmul_acc(out, factors[j], factors[j], field=spec)

    values = np.array([ring.matmul(ring.values(x), ring.values(x)) for x in factors])
    wanted = ring.add(ring.values(c), applied(ring, mu, values))
    metrics = linear_acc(c, mu, [square(j) for j in range(4)], field=spec)
    assert np.array_equal(ring.values(c), wanted)
    assert calls == [0, 1, 2, 3]
    assert metrics.operations.add == 4 * (2 * 6 - 3)
    assert metrics.operations.sca == (0 if spec == "Z" else 4 * 2 * 4)


def test_linear_keeps_the_terms_so_far_when_a_function_raises():
    def add_forty(out):
        out += 40

    def fail(out):
        raise KeyError

    c = np.array([1, 2])
    with pytest.raises(KeyError):
        linear_acc(c, [[2, 3], [1, 5]], [add_forty, fail], field=17)
    assert c.tolist() == [81 % 17, 42 % 17]


@pytest.mark.parametrize(
    ("c", "mu", "field", "error"),
    [
        ([1, 2], [["1/2"], [2]], "Z/8", InvalidFormula),
        ([1, 2], [[1]], 17, ShapeMismatch),
        ([1, 2], [[1, 1], [1, 1]], 17, ShapeMismatch),
        ([1, 17], [[1], [1]], 17, InvalidValue),
        (1, [[1]], 17, ShapeMismatch),
    ],
)
def test_linear_refuses_before_it_calls(c, mu, field, error):
    with pytest.raises(error):
        linear_acc(np.array(c), mu, [pytest.fail], field=field)


@pytest.mark.parametrize("dtype", [int, object])
@pytest.mark.parametrize(
    ("shape", "place"), [((3, 5, 2), (1, 4, 0)), ((3, 2), (2, 1)), ((3, 5, 1), (0, 3, 0)), ((3,), (1,))]
)
def test_a_faulty_value_is_named_by_the_callers_axes(shape, place, dtype):
    b = np.ones(shape, dtype)
    b[place] = 101
    with pytest.raises(InvalidValue) as refusal:
        bilinear_acc(np.ones((3, 5, 2), int), np.ones((2, 5, 2), int), b, RATIONAL, field=101)
    assert refusal.value.pointer == "/".join(["/b", *map(str, place)])


@pytest.mark.parametrize("spec", ["Z", "Z/12", "Z/2^128", 2, "GF(2^8)", "GF(3^2)"])
@pytest.mark.parametrize("alpha", [[[1, 2], [0, -1]], [[2, 3], [6, 0]]])
@pytest.mark.parametrize("mu", [[[1, 2], [3, 1]], [[2, 4], [3, 0]]])
def test_whole_constants_need_not_be_units(spec, alpha, mu, rng):
    ring, formula = Oracle(spec), {"alpha": alpha, "beta": [[1, -1], [6, 1]], "mu": mu}
    c, a, b = (ring.random(rng, (2, 3, 3)) for _ in range(3))
    check(ring, c, a, b, formula, verify=True)

    squares = np.array([ring.matmul(ring.values(x), ring.values(x)) for x in a])
    wanted = ring.add(ring.values(c), applied(ring, alpha, squares))
    linear_acc(c, alpha, [lambda out, x=x: matmul_acc(out, x, x, field=spec) for x in a], field=spec)
    assert np.array_equal(ring.values(c), wanted)


def test_linear_over_z_is_refused_only_if_the_result_does_not_fit():
    def add_five(out):
        out += 5

    c = np.array([100, 2], np.int8)
    linear_acc(c, [[1], [4]], [add_five], field="Z")
    assert c.tolist() == [105, 22]
    with pytest.raises(InvalidValue, match=r"c\[1\] would be 172"):
        linear_acc(c, [[1, 1], [0, 30]], [add_five] * 2, field="Z")
    assert c.tolist() == [105, 22]
    limbs = np.array([[1, 0], [2, 0]], np.uint64)
    linear_acc(limbs, [[1], [2**64]], [lambda out: add_five(out[:1])], field="Z", limbs=True)
    assert limbs.tolist() == [[6, 0], [2, 5]]
