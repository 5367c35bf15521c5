"""mul_acc, mul, reciprocal, powers and polyval, against the oracle."""

import math
import pickle

import galois
import numpy as np
import pytest

import mulacc
from mulacc.planner import strips
from mulacc.verbs import evaluation
from tests.support.oracles import WORD_MODULI, Oracle

BABYBEAR4 = "GF(babybear^4, x^4-11)"
# Beside the oracle's, the ends of each kind of lanes.
MODULI = [*WORD_MODULI, 129, 3329, 8191, 8193, 12289, 2**14 - 1, 2**14 + 1, 2**30 + 1, 2**31 - 2, 2**33]
MODULI += [2**33 - 1, 2**33 + 1, 2**60 + 1, 2**61 - 1, 2**61 + 1, 2**64 - 2**32 + 1]
MODULI += [2**64 + 1, 2**104, 2**104 - 1, 2**112, 2**128 - 1, 2**128, 2**255 - 19, 3**300, 2**512 - 1, 2**512]
EXTENSIONS = ["GF(2^2)", "GF(2^8)", "GF(2^9)", "GF(2^16)", "GF(2^17)", "GF(2^64)", "GF(2^127, x^127+x+1)"]
EXTENSIONS += ["GF(2^128, x^128+x^7+x^2+x+1)", "GF(2^233, x^233+x^74+1)", "GF(7^3)", "GF(3^20)", "GF(3^33)"]
EXTENSIONS += [BABYBEAR4, "GF(goldilocks^2, x^2-7)", "GF((2^127-1)^2, x^2+1)"]
KINDS = ["GF(251)", "babybear", "GF(2^60-93)", "Z/2^64", "bn254", "GF(2^8)", "GF(7^3)"]


def extremes(oracle, rng, shape):
    """Random elements, of which every third is among the largest and the least."""
    values, order = oracle.values(oracle.random(rng, shape)), oracle.field.order
    edges = np.array([order - 1, order - 1, order - 1, order - 2, 0, 1], object)
    values.flat[::3] = rng.choice(edges, len(values.flat[::3]))
    return oracle.field.from_ints(values.flat, shape)


def units(oracle, rng, shape):
    values = oracle.values(extremes(oracle, rng, shape))
    is_unit = bool if oracle.field.is_field else lambda x: math.gcd(x, oracle.p) == 1
    return oracle.field.from_ints([x if is_unit(x) else 1 for x in values.flat], shape)


def check(oracle, c, a, b, alpha=1, beta=1, **options):
    expected = oracle.accumulate(c, oracle.multiply(a, b), alpha, beta).tolist()
    return oracle.check(mulacc.mul_acc, c, a, b, expected, alpha=alpha, beta=beta, **options)


def evaluated(oracle, a, x):
    a, x = oracle.values(a), oracle.values(x)
    total = np.zeros((*a.shape[:-1], *x.shape), object)
    for i in reversed(range(a.shape[-1])):
        total = oracle.add(oracle.multiply(total, x), a[(..., i, *[None] * x.ndim)])
    return total.tolist()


@pytest.mark.parametrize("spec", [*(f"Z/{n}" for n in MODULI), *EXTENSIONS], ids=lambda spec: spec[:30])
def test_every_arithmetic_multiplies_sums_and_inverts(spec, rng, isa):
    oracle = Oracle(spec)
    n = 150 if oracle.k == 1 else 9
    check(oracle, *(extremes(oracle, rng, (n,)) for _ in range(3)))
    a, b = extremes(oracle, rng, (19, n // 3)), extremes(oracle, rng, (19, n // 3))
    a[:, 0] = b[:, 0] = oracle.field.from_ints([oracle.field.order - 1], ())
    check(oracle, extremes(oracle, rng, (n // 3,)), a, b)
    x = units(oracle, rng, (n,))
    assert (oracle.multiply(x, mulacc.reciprocal(x, field=spec)) == 1).all()


@pytest.mark.parametrize(
    "n", [13, 3329, 2**31 - 1, 2**61 - 1, 2**64 - 59, 2**255 - 19, 2**512 - 1], ids=int.bit_length
)
def test_long_sums_of_the_largest_elements_do_not_overflow(n, isa):
    field = mulacc.parse_field(f"Z/{n}")
    for terms in (2, 7, 8, 9):
        a, c = (
            field.from_ints([n - 1] * terms * 1024, (terms, 1024)),
            field.from_ints([n - 1] * 1024, (1024,)),
        )
        mulacc.mul_acc(c, a, a, field=field)
        assert set(field.to_ints(c)) == {(terms - 1) % n}


SHAPES = [
    ((), (), ()),
    ((), (1500,), (1500,)),
    ((1,), (70,), ()),
    ((1100,), (1100,), ()),
    ((40, 16), (40, 16), (40, 1)),
    ((40, 17), (40, 1), (17,)),
    ((10,), (130, 10), (130, 1)),
    ((9, 1), (9, 150), (9, 150)),
    ((150, 1), (150, 3), (3,)),
    ((2, 1, 35), (5, 1, 4, 35), (5, 2, 4, 1)),
    ((3,), (0, 3), (3,)),
    ((0, 3), (0, 3), (3,)),
]


@pytest.mark.parametrize("spec", KINDS)
def test_it_broadcasts_and_sums(spec, rng):
    oracle = Oracle(spec)
    for shapes in SHAPES:
        for alpha, beta in ((1, 1), (5, 0), (0, 0), (-1, 3)):
            operands = (oracle.random(rng, shape) for shape in shapes)
            metrics = check(oracle, *operands, alpha=alpha, beta=beta, verify=beta == 3)
        assert (
            metrics.operations.mul
            == metrics.operations.classical_mul
            == math.prod(np.broadcast_shapes(*shapes))
        )


def layouts(array, axes):
    """The same elements in other orders, with gaps, and in other dtypes."""
    yield array
    yield np.asfortranarray(array)
    yield np.flip(np.flip(array).copy())
    yield np.repeat(array, 2, axes - 1)[(*[slice(None)] * (axes - 1), slice(None, None, 2))]
    yield np.concatenate([array, array], axes - 1)[(*map(slice, array.shape),)]
    yield array.astype(np.uint64)
    yield array.astype(array.dtype.newbyteorder())


@pytest.mark.parametrize("spec", [*KINDS[:3], "bn254", "GF(2^127-1)"])
@pytest.mark.parametrize("shape", [(37, 70), (150, 5)])
def test_any_layouts_meet(spec, shape, rng, isa):
    oracle = Oracle(spec)
    c, a, b = (oracle.random(rng, shape) for _ in range(3))
    expected = oracle.field.from_ints(oracle.accumulate(c, oracle.multiply(a, b)).flat, shape)
    for i in range(7):
        for j in (0, 1, 3):
            z, x, y = (
                [*layouts(v.copy(), 2)][k % 7] for v, k in zip((c, a, b), (i, i + j, i + 2 * j), strict=True)
            )
            mulacc.mul_acc(z, x, y, field=spec)
            assert np.array_equal(z, expected)


def test_threads_share_the_elements_and_a_long_sum(rng):
    p = 2**31 - 1
    a, b = rng.integers(1, p, size=(2, 1 << 22), dtype=np.uint32)
    products = a.astype(np.uint64) * b % np.uint64(p)
    result, metrics = mulacc.mul(a, b, field=p, threads=3, metrics=True)
    assert np.array_equal(result, products) and metrics.threads == 3
    total = np.zeros((), np.uint32)
    assert mulacc.mul_acc(total, a, b, field=p, threads=3).threads == 3
    assert total == int(products.sum()) % p
    inverses, metrics = mulacc.reciprocal(a, field=p, threads=3, metrics=True)
    assert (mulacc.mul(a, inverses, field=p) == 1).all() and metrics.threads == 3
    points = mulacc.powers(7, len(a), field=p, threads=3)
    assert [int(points[i]) for i in (0, 12345, -1)] == [pow(7, i, p) for i in (0, 12345, len(a) - 1)]
    expected = int((a.astype(np.uint64) * points % np.uint64(p)).sum()) % p
    assert [mulacc.polyval(a, 7, field=p, threads=threads) for threads in (1, 3)] == [expected] * 2


def test_over_the_integers():
    c = np.array([1, -1])
    mulacc.mul_acc(c, [[1, -2], [3, 4]], [[10], [-100]], field="Z", alpha=2, verify=True)
    assert c.tolist() == [-579, -841]
    assert mulacc.mul([2**600, -3], 2**70, field="Z").tolist() == [2**670, -3 * 2**70]
    assert mulacc.mul(6, -7, field="Z") == -42


@pytest.mark.parametrize("spec", KINDS)
def test_powers_and_values(spec, rng, isa):
    oracle = Oracle(spec)
    for points, n in (((), 0), ((), 1), ((), 2), ((), 700), ((3, 2), 35), ((100,), 3)):
        x = extremes(oracle, rng, points)
        found = np.moveaxis(oracle.values(mulacc.powers(x, n, field=spec, verify=True)), -1, 0)
        assert found.shape == (n, *points) and (found[:1] == 1).all()
        assert np.array_equal(found[1:], oracle.multiply(found[:-1].astype(object), x))
    for shape, points in (
        ((0,), (2,)),
        ((1,), ()),
        ((150,), ()),
        ((20,), (70,)),
        ((2, 3, 11), (2, 2)),
        ((90, 3), ()),
    ):
        a, x = extremes(oracle, rng, shape), extremes(oracle, rng, points)
        expected = evaluated(oracle, a, x)
        for layout in (a, np.asfortranarray(a)):
            assert oracle.values(mulacc.polyval(layout, x, field=spec, verify=True)).tolist() == expected


@pytest.mark.parametrize("shape", [(10007,), (16, 1300), (3, 5000), (700, 21)])
@pytest.mark.parametrize("points", [1, 3, 40])
def test_long_polynomials_along_either_axis(shape, points, rng):
    p = 2**31 - 1
    a, x = rng.integers(p, size=shape), rng.integers(p, size=points)
    table = np.array([[pow(int(point), i, p) for i in range(shape[-1])] for point in x[:3]])
    expected = (a[..., None, :] * table % p).sum(-1) % p
    for layout in (a.astype(np.uint32), np.asfortranarray(a, np.uint32)):
        assert np.array_equal(mulacc.polyval(layout, x, field=p)[..., :3], expected)


@pytest.mark.parametrize("workspace", [0, 40000, None])
def test_reciprocals_keep_to_the_workspace_and_may_overwrite(workspace, rng):
    p = 2**60 - 93
    a = rng.integers(1, p, size=(300, 301))
    for view in (a, a.T, a[::2, 1:]):
        before = view.copy()
        new = mulacc.reciprocal(view, field=p, workspace_bytes=workspace)
        assert np.array_equal(view, before) and (mulacc.mul(before, new, field=p) == 1).all()
        same, metrics = mulacc.reciprocal(
            view, field=p, overwrite=True, workspace_bytes=workspace, metrics=True
        )
        assert np.shares_memory(same, a) and np.array_equal(view, new)
        assert metrics.memory.workspace_bytes <= (8 << 20 if workspace is None else workspace)
        assert 3 * view.size <= metrics.operations.mul


@pytest.mark.parametrize(
    ("spec", "bad"), [("babybear", 0), ("Z/1001", 77), ("Z/2^64", 6), ("Z/3^100", 9), ("GF(7^3)", 0)]
)
@pytest.mark.parametrize("overwrite", [False, True])
def test_singular_names_the_first_element_that_is_no_unit(spec, bad, overwrite):
    field = mulacc.parse_field(spec)
    a = field.from_ints([5], (1, 1)).repeat(300, 0).repeat(300, 1).swapaxes(0, 1)
    mulacc.reciprocal(a, field=spec)
    a[270, 281] = a[271, 0] = a[299, 299] = field.from_ints([bad], ())
    before = a.copy()
    with pytest.raises(mulacc.Singular, match=rf"a\[270, 281\] is {bad}, which has no inverse") as refusal:
        mulacc.reciprocal(a, field=spec, **{"overwrite": True} if overwrite else {})
    assert refusal.value.pointer == "/a/270/281" and np.array_equal(a, before)


def test_results_come_in_the_inputs_form():
    field = mulacc.parse_field("bn254")
    limbs = field.from_ints([2, 3], (2,))
    for _ in range(2):
        assert field.to_ints(mulacc.mul(limbs, limbs, field=field)) == [4, 9]
        assert mulacc.mul(limbs, 5, field=field).dtype == np.uint64
        assert mulacc.powers(limbs[0], 3, field=field).tolist() == [[x, 0, 0, 0] for x in (1, 2, 4)]
        assert mulacc.reciprocal(limbs, field=field).shape == (2, 4)
    for _ in range(2):
        for given, shape in (([2, 3], (2,)), (np.array([2, 3], np.uint64), (2,)), (limbs, (2, 4))):
            key = mulacc.fixed(given, field=field)
            for each in (key, pickle.loads(pickle.dumps(key))):
                assert mulacc.reciprocal(each).shape == mulacc.mul(each, each).shape == shape
                assert field.to_ints(mulacc.mul(each, limbs)) == [4, 9]
    assert mulacc.mul(np.arange(3, dtype=np.uint64), [2**200], field=field).tolist() == [0, 2**200, 2**201]
    assert mulacc.reciprocal(2, field=field) == (field.order + 1) // 2
    x, polynomial = galois.GF2([1, 0, 1]), galois.Poly([1, 0, 1])
    for found, expected in ((mulacc.mul(x, x), [1, 0, 1]), (mulacc.polyval(polynomial, x), [0, 1, 0])):
        assert type(found) is galois.GF2 and found.tolist() == expected


def test_a_repeated_small_call_is_a_shortcut(monkeypatch):
    a, x = np.arange(1, 9, dtype=np.uint32).reshape(2, 4), np.array([[2, 0, 1, 0]], np.uint32)
    for options in ({"field": 17}, {"field": BABYBEAR4, "coefficients": True}):
        calls = [
            lambda o=options: mulacc.mul(a, x, **o).tolist(),
            lambda o=options: mulacc.mul_acc(a.copy(), a, x, **o).operations,
            lambda o=options: mulacc.reciprocal(a, **o).tolist(),
            lambda o=options: mulacc.powers(x, 3, **o).tolist(),
            lambda o=options: mulacc.polyval(a, x, **o).tolist(),
        ]
        first = [call() for call in calls]
        with monkeypatch.context() as patch:
            patch.setattr(strips, "_plan", None)
            assert [call() for call in calls] == first


@pytest.mark.parametrize("p", [17, 2**64 - 59])
def test_a_new_scalar_keeps_the_shortcut(p, monkeypatch):
    a = np.array([1, 2, 3], np.uint64)

    def calls(x):
        mulacc.mul_acc(c := a.copy(), a, x, field=p)
        found = c, mulacc.mul(x, a, field=p), mulacc.powers(x, 3, field=p)
        return *(y.tolist() for y in found), mulacc.polyval(a, x, field=p), mulacc.reciprocal(x, field=p)

    calls(2)
    monkeypatch.setattr(strips, "_plan", None)
    for given in (p - 2, np.uint8(5)):
        x = int(given)
        sums, products = ([y * (x + i) % p for y in (1, 2, 3)] for i in (1, 0))
        assert calls(given) == (sums, products, [1, x, x * x % p], (1 + 2 * x + 3 * x * x) % p, pow(x, -1, p))


@pytest.mark.parametrize("name", ["Products", "Horner", "Powers", "Reciprocals"])
def test_verify_finds_a_wrong_kernel(name, monkeypatch):
    other = strips.strips_of(mulacc.parse_field(103), mulacc.machine.active_isa())
    monkeypatch.setattr(strips, "strips_of", lambda *_: other)
    a = np.arange(50, 60)
    call = {
        "Products": lambda **options: mulacc.mul_acc(np.zeros((), int), a, a, **options),
        "Horner": lambda **options: mulacc.polyval(a, 2, **options),
        "Powers": lambda **options: mulacc.powers(50, 4, **options),
        "Reciprocals": lambda **options: mulacc.reciprocal(a, **options),
    }[name]
    with pytest.raises(mulacc.VerificationFailed):
        call(field=107, verify=True)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: mulacc.mul([1, 2], [1, 2, 3], field=7), mulacc.ShapeMismatch, "do not broadcast"),
        (lambda: mulacc.mul_acc(np.zeros(3, int), [1, 2], 1, field=7), mulacc.ShapeMismatch, "c has shape"),
        (lambda: mulacc.mul_acc(np.zeros(1, int), [7], 1, field=7), mulacc.InvalidValue, r"a\[0\] is 7"),
        (lambda: mulacc.mul_acc(np.zeros(1, int), [1], 7, field=7), mulacc.InvalidValue, "b is 7"),
        (lambda: mulacc.mul_acc(c := np.ones(2, int), c, 1, field=7), mulacc.Overlap, "overlaps a"),
        (lambda: mulacc.mul(1, 1, field=7, algorithm="fft"), mulacc.AlgorithmNotApplicable, "auto and"),
        (lambda: mulacc.reciprocal("1+x", field=7), mulacc.InvalidRequest, "array of elements, not str"),
        (lambda: mulacc.reciprocal(0, field=7), mulacc.Singular, "a is 0"),
        (lambda: mulacc.reciprocal(1, field="Z"), mulacc.InvalidField, "finite ring"),
        (lambda: mulacc.powers(2, -1, field=7), mulacc.InvalidRequest, "n must be"),
        (lambda: mulacc.powers(2, 10**12, field=7), mulacc.TooLarge, r"at most 2\^32"),
        (lambda: mulacc.polyval(2, 3, field=7), mulacc.ShapeMismatch, "list of coefficients"),
    ],
)
def test_refusals_name_the_cause(call, error, words):
    with pytest.raises(error, match=words):
        call()


@pytest.mark.parametrize("spec", ["GF(2^61-1)", "Z/2^32", "GF(2^8)", "GF(7^3)", "GF(2^127-1)"])
@pytest.mark.parametrize("workspace", [None, 300_000])
def test_many_polynomials_share_the_powers(rng, monkeypatch, spec, workspace):
    """One polynomial alone takes Horner's rule, which the tests above tie to the definition."""
    monkeypatch.setattr(evaluation, "WORTH_POWERS_SECONDS", 0)
    field = mulacc.parse_field(spec)
    a, x = field.random(rng, (3, 11, 301)), field.random(rng, (2, 70))
    values, metrics = mulacc.polyval(a, x, field=field, workspace_bytes=workspace, metrics=True)
    assert "matrices" in metrics.plan and metrics.memory.workspace_bytes <= (workspace or 8 << 20)
    for index in (0, 0), (2, 10):
        assert np.array_equal(values[index], mulacc.polyval(a[index], x, field=field))


@pytest.mark.parametrize("widths", [(1, 4), (4, 1), (4, 4), (1, 1)])
def test_many_polynomials_with_coefficients_apart(rng, monkeypatch, widths):
    monkeypatch.setattr(evaluation, "WORTH_POWERS_SECONDS", 0)
    options = {"field": "GF(babybear^4, x^4-11)", "coefficients": True}
    a, x = rng.integers(2**30, size=(200, 32, widths[0])), rng.integers(2**30, size=(90, widths[1]))
    values, metrics = mulacc.polyval(a.swapaxes(0, 1), x, workspace_bytes=300_000, metrics=True, **options)
    assert "matrices" in metrics.plan
    for i in 0, 31:
        assert np.array_equal(values[i], mulacc.polyval(a[:, i], x, **options))
